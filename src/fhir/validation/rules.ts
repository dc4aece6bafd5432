import { isNode, type FhirNode } from '../codec/table.js';
import { error, oneOf, warning, type Note } from './findings.js';
import { itemsOf, type Item } from './items.js';
import type { Rule } from './profiles.js';

/** Where findings go, and what a profile demands of things that are checked later. */
export interface RuleContext {
  note: Note;
  /** The resource types that a reference may lead to. */
  targets: Map<FhirNode, readonly string[]>;
  /** The profile that a nested resource must follow. */
  demanded: Map<FhirNode, string>;
}

function isInSlice({ node }: Item, { url, where = {} }: Rule): boolean {
  if (url !== undefined) return node.url === url;
  return Object.entries(where).every(
    ([path, value]) =>
      path.split('.').reduce<unknown>((at, name) => (isNode(at) ? at[name] : undefined), node) === value,
  );
}

function countMessage({ element, where = {}, min, max }: Rule, found: number): string {
  if (max === 0) return `Expected no ${element.name}: the profile forbids it.`;
  const slice = Object.entries(where).map(([path, value]) => ` with ${path} ${value}`);
  const bound = min === max ? `exactly ${min}` : found < min ? `at least ${min}` : `at most ${max}`;
  return `Expected ${bound} ${element.name}${slice.join(' and')}; found ${found}.`;
}

function checkValue({ value, path }: Item, rule: Rule, note: Note): void {
  const text = typeof value === 'string' ? value : undefined;
  if (rule.oneOf && !rule.oneOf.includes(text ?? '')) note(error('value', path, `Expected ${oneOf(rule.oneOf)}.`));
  if (rule.regex && !rule.regex.test(text ?? '')) note(error('value', path, `Expected ${rule.expected}.`));
  if (text === undefined) return;
  if (rule.usually && !rule.usually.includes(text)) {
    note(warning('code-invalid', path, `Expected ${oneOf(rule.usually)}; the profile may allow others.`));
  }
  if (rule.maxLength !== undefined && text.length > rule.maxLength && [...text].length > rule.maxLength) {
    note(error('too-long', path, `Expected at most ${rule.maxLength} characters.`));
  }
}

function checkItem(item: Item, rule: Rule, context: RuleContext): void {
  const { node, path } = item;
  if (rule.element.primitive) checkValue(item, rule, context.note);
  if (rule.targets) context.targets.set(node, rule.targets);
  if (rule.profiles) {
    const profile = rule.profiles[String(node.resourceType)];
    if (profile) context.demanded.set(node, profile);
    else context.note(error('structure', path, `Expected ${oneOf(Object.keys(rule.profiles))} as the resource.`));
  }
  checkRules(node, path, rule.children, context);
}

export function checkRules(node: FhirNode, path: string, rules: Rule[], context: RuleContext): void {
  for (const rule of rules) {
    const { element, min, max } = rule;
    const all = itemsOf(node, element, path);
    const items = rule.where ? all.filter((item) => isInSlice(item, rule)) : all;
    const surplus = items[max];
    if (surplus) context.note(error('structure', surplus.path, countMessage(rule, items.length)));
    if (items.length < min) {
      const missing = error('required', `${path}.${element.name}`, countMessage(rule, items.length));
      // A code says all that its display does.
      context.note({ ...missing, harmless: element.name === 'display' });
    }
    if (max > 0) for (const item of items) checkItem(item, rule, context);
  }
}
