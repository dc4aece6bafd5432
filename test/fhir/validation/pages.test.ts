import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { typeNamed } from '../../../src/fhir/codec/table.js';
import { validateDocument } from '../../../src/fhir/validation/index.js';
import { profilesOf, type Rule } from '../../../src/fhir/validation/profiles.js';
import { loadWire } from '../../../src/fhir/wire.js';
import { referenceDir } from '../../support/environment.js';

const wire = loadWire();
const profiles = [...profilesOf(wire).values()].filter(({ partial }) => !partial);

/** Our name for each slice on the pages. */
const SLICES = {
  abgesagtDurch: 'cancelledBy',
  buchbarDurch: 'role',
  buchbareDringlichkeit: 'urgency',
  dataAbsentReason: 'absent',
  diagnosefremdsprachen: 'languages',
  entfernungZumSuchmittelpunkt: 'distance',
  gebuchtDurch: 'bookedBy',
  gebuchteDringlichkeit: 'urgency',
  practitionerRole: 'practice',
  statusLeistungsmerkmalzuweisung: 'assignment',
  terminprofilname: 'name',
  weitereParameter: 'parameters',
};

/** Rules that follow from a profile that the page only names: an extension's, or the KVen Identifier's. */
const BEYOND_THE_PAGES = /xtension:\w+\.|^identifier\.(system|value)$/;

/** The cardinality and fixed value of each element in a page's details, which come in several layouts. */
function elementsOn(page: string, type: string) {
  const elements = new Map<string, { count?: string; fixed?: string }>();
  const lines = page.split('\n').map((line) => line.replace(/^\| |[ |]*$/g, ''));
  let current;
  lines.forEach((line, index) => {
    const id = new RegExp(`^${type}\\.([\\w.:[\\]]+)$`).exec(line)?.[1];
    const [, label, value] = /^(Cardinality|Fixed Value|Pattern)(?: \| )?(.*)/.exec(line) ?? [];
    if (id) {
      const ours = id.replace(/:(\w+)/g, (_all, slice) => `:${SLICES[slice] ?? slice}`);
      current = elements.get(ours) ?? elements.set(ours, {}).get(ours);
    } else if (current && label === 'Cardinality') current.count = value.replace('...', '..');
    else if (current && label) current.fixed = value || lines.slice(index + 1).find(Boolean);
  });
  return elements;
}

function flatten(rules: Rule[]): Rule[] {
  return rules.flatMap((rule) => [rule, ...flatten(rule.children)]);
}

function baseElement(type: string, id: string) {
  let element;
  for (const step of id.split('.')) {
    const owner = element?.primitive ? 'Element' : (element?.typeName ?? type);
    element = typeNamed(owner).elements.find(({ label, name }) => [label, name].includes(step.replace(/:.*/, '')));
    if (!element) return undefined;
  }
  return element;
}

function effectiveCount(element, rule?: Rule) {
  const min = Math.max(rule?.min ?? 0, element.required && !rule?.where ? 1 : 0);
  const max = Math.min(rule?.max ?? Infinity, element.repeats ? Infinity : 1);
  return `${min}..${max === Infinity ? '*' : max}`;
}

describe.skipIf(!referenceDir)("kv.digital's profile pages", () => {
  it('each have their rules', () => {
    const pages = readdirSync(join(referenceDir, 'profiles')).map((file) => file.replace('.txt', ''));
    expect(profiles.map(({ name }) => name).sort()).toEqual(pages.sort());
  });

  it.each(profiles)('give the cardinalities and fixed values of $name, and no others', ({ name, type, url, rules }) => {
    const page = readFileSync(join(referenceDir, 'profiles', `${name}.txt`), 'utf8');
    const elements = elementsOn(page, type);
    const all = flatten(rules);
    const forbidden = all.filter(({ max }) => max === 0).map(({ id }) => `${id}.`);
    const choiceFree = (id: string) => id.replace(/\.value([A-Z]\w+|\[x\])/, '.value[x]');
    const byId = new Map(all.map((rule) => [choiceFree(rule.id), rule]));
    const theirs = {};
    const ours = {};
    for (const [id, { count, fixed }] of elements) {
      const rule = byId.get(id);
      const choice = all.find((one) => id.startsWith(`${choiceFree(one.id)}.`) && /\.value[A-Z]\w+$/.test(one.id));
      const element = rule?.element ?? baseElement(type, choice ? id.replace(choiceFree(choice.id), choice.id) : id);
      // The validator demands meta.profile of every resource, and a primitive's value is no element of its own.
      const isImplied = id === 'meta' || id.startsWith('meta.profile') || (!element && id.endsWith('.value'));
      if (!count || isImplied || forbidden.some((prefix) => id.startsWith(prefix))) continue;
      const [slice, path] = id.split(/(?<=:\w+)\./);
      const isDiscriminator = Object.keys(byId.get(slice)?.where ?? {}).some((key) => `${key}.`.startsWith(`${path}.`));
      theirs[id] = { count, fixed };
      ours[id] = {
        count: isDiscriminator ? '1..1' : effectiveCount(element, rule),
        fixed: fixed && (rule?.oneOf?.join() ?? byId.get(slice)?.where?.[path]),
      };
    }
    expect(Object.keys(theirs).length).toBeGreaterThan(7);
    expect(ours).toEqual(theirs);
    expect([...byId.keys()].filter((id) => !elements.has(id) && !BEYOND_THE_PAGES.test(id))).toEqual([]);
    expect(page).toContain(type === 'Identifier' ? url.split('|')[0] : url);
  });
});

describe.skipIf(!referenceDir)('the reference examples', () => {
  function errorsIn(folder: string) {
    const files = readdirSync(join(referenceDir, folder));
    expect(files.length).toBeGreaterThan(10);
    return files.flatMap((file) =>
      validateDocument(readFileSync(join(referenceDir, folder, file)), file.endsWith('.xml') ? 'xml' : 'json', { wire })
        .filter(({ severity }) => severity === 'error')
        .map(({ message }) => `${file}: ${message}`),
    );
  }

  it("of kv.digital pass, but for the Appointment whose participants lack their actor's type", () => {
    expect(errorsIn('examples')).toEqual([
      'tvs-appointment.xml: Expected exactly 1 participant with actor.type PractitionerRole; found 0.',
      'tvs-appointment.xml: Expected exactly 1 participant with actor.type Patient; found 0.',
    ]);
  });

  it('of HL7 pass', () => {
    expect(errorsIn('reference/fhir-examples')).toEqual([]);
  });
});
