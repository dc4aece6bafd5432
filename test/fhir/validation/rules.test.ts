import { describe, expect, it } from 'vitest';
import { validateResource } from '../../../src/fhir/validation/index.js';
import { profilesOf, type Rule } from '../../../src/fhir/validation/profiles.js';
import { loadWire } from '../../../src/fhir/wire.js';
import { validSamples } from './samples.js';

const wire = loadWire();

const FILLERS = {
  boolean: true,
  instant: '2027-01-04T09:00:00Z',
  decimal: 1,
  unsignedInt: 1,
  positiveInt: 1,
  Resource: { resourceType: 'Basic' },
};

function fillerFor({ element }: Rule) {
  return element.codes?.[0] ?? FILLERS[element.typeName] ?? (element.primitive ? 'a' : { id: 'a' });
}

function isInSlice(item, { where = {} }: Rule) {
  return Object.entries(where).every(
    ([path, value]) => path.split('.').reduce((at, name) => at?.[name], item) === value,
  );
}

/** The first occurrence of a rule's element below `parent`. */
function occurrence(parent, path: string, rule: Rule) {
  const { name, repeats, primitive, extrasName } = rule.element;
  const index = repeats ? (parent[name]?.findIndex((item) => isInSlice(item, rule)) ?? -1) : 0;
  const value = repeats ? parent[name]?.[index] : parent[name];
  if (value === undefined) return undefined;
  return {
    value,
    children: primitive ? parent[extrasName] : value,
    path: `${path}.${name}${repeats ? `[${index}]` : ''}`,
    set: (other) => (repeats ? (parent[name][index] = other) : (parent[name] = other)),
  };
}

/** Each way to break one rule: changes `parent`, and returns the finding that must follow. */
function breaches(rule: Rule) {
  const { name, repeats, extrasName, codes } = rule.element;
  const replace = (value, finding) => (parent, path) => {
    const found = occurrence(parent, path, rule);
    found.set(typeof value === 'function' ? value(found.value) : value);
    return { severity: 'error', path: found.path, ...finding };
  };
  const remove = (parent, path) => {
    parent[name] = repeats ? parent[name].filter((item) => !isInSlice(item, rule)) : undefined;
    delete parent[extrasName];
    return { severity: 'error', code: 'required', path: `${path}.${name}` };
  };
  const add = (parent, path) => {
    const item = rule.max === 0 ? fillerFor(rule) : occurrence(parent, path, rule).value;
    parent[name] = repeats ? [...(parent[name] ?? []), item] : item;
    const at = repeats ? `[${parent[name].length - 1}]` : '';
    return { severity: 'error', code: 'structure', path: `${path}.${name}${at}` };
  };
  // Where R4 allows a code that the profile does not, only the profile can object to it.
  const otherCode = codes?.find((code) => !rule.oneOf?.includes(code)) ?? 'other';
  return Object.entries({
    'is missing': rule.min > 0 && remove,
    'is there too often': (rule.max === 0 || (repeats && rule.max < Infinity)) && add,
    'has another value': rule.oneOf && replace(otherCode, { code: 'value' }),
    'has an unusual value': rule.usually && replace('urn:test:other', { severity: 'warning', code: 'code-invalid' }),
    'has the wrong form': rule.pattern && replace((value) => `${value.slice(0, -1)}O`, { code: 'value' }),
    'is too long': rule.maxLength && replace('a'.repeat(rule.maxLength + 1), { code: 'too-long' }),
    'refers to the wrong type':
      rule.targets && replace((value) => ({ ...value, reference: 'Device/1' }), { code: 'structure' }),
    'is of the wrong type': rule.profiles && replace({ resourceType: 'Basic' }, { code: 'structure' }),
  }).filter(([, breach]) => breach);
}

function casesOf(rules: Rule[], ancestors: Rule[] = []) {
  return rules.flatMap((rule) => [
    ...breaches(rule).map(([fault, breach]) => ({ id: rule.id, fault, breach, rule, ancestors })),
    ...casesOf(rule.children, [...ancestors, rule]),
  ]);
}

/** The first place in the resource where the rule applies. */
function parentOf(node, path: string, [step, ...rest]: Rule[], rule: Rule) {
  if (!step) return rule.max === 0 || occurrence(node, path, rule) ? { node, path } : undefined;
  const { name, repeats } = step.element;
  if (!repeats) {
    const found = occurrence(node, path, step);
    return found && parentOf(found.children, found.path, rest, rule);
  }
  return node[name]
    .map((item, index) => isInSlice(item, step) && parentOf(item, `${path}.${name}[${index}]`, rest, rule))
    .find(Boolean);
}

describe.each([...profilesOf(wire).values()])('the profile $name', ({ name, url, type, rules }) => {
  const sample = () => validSamples(wire)[name];

  it('finds no error in a valid resource', () => {
    expect(validateResource(sample(), { wire }).filter(({ severity }) => severity === 'error')).toEqual([]);
  });

  if (type !== 'Identifier') {
    it('objects when it is demanded and not declared', () => {
      expect(validateResource({ ...sample(), meta: undefined }, { wire, profile: url })).toContainEqual(
        expect.objectContaining({ severity: 'error', path: `${type}.meta.profile` }),
      );
    });
  }

  it.each(casesOf(rules))('objects when $id $fault', ({ breach, rule, ancestors }) => {
    const resource = sample();
    const { node, path } = parentOf(resource, type, ancestors, rule);
    const expected = breach(node, path);
    expect(validateResource(resource, { wire })).toContainEqual(expect.objectContaining(expected));
  });
});
