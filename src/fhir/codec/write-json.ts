import type { Steps } from '../../async/steps.js';
import { quoteJson } from './characters.js';
import { listOf, membersOf, textOf, typeOfResource } from './members.js';
import { cleanNarrative } from './narrative.js';
import { typeNamed, type ElementDefinition, type FhirNode, type TypeDefinition } from './table.js';

// Each function gives '' for what would be empty, which FHIR forbids. `margin` is what precedes a closing bracket:
// nothing, or a line break and the indentation.

/** The lists that make a document large. */
const LONG_LISTS: Record<string, string> = { Bundle: 'entry', Parameters: 'parameter' };

/** Stands in for a child whose JSON is finished. */
class Written {
  constructor(readonly json: string) {}
}

function deeper(margin: string): string {
  return margin && `${margin}  `;
}

function member(key: string, json: string, margin: string): string {
  return json && `,${margin}"${key}":${margin && ' '}${json}`;
}

function array(items: string[], margin: string): string {
  const inner = deeper(margin);
  return items.length === 0 ? '' : `[${inner}${items.join(`,${inner}`)}${margin}]`;
}

function object(node: FhirNode, type: TypeDefinition, margin: string): string {
  const inner = deeper(margin);
  let json = type.isResource ? member('resourceType', `"${type.name}"`, inner) : '';
  for (const element of membersOf(node, type)) {
    const { name, typeName } = element;
    if (element.primitive) json += primitives(element, node, inner);
    else if (!element.repeats) json += member(name, child(typeName, node[name], inner), inner);
    else {
      const items = listOf(node[name]).map((item) => child(typeName, item, deeper(inner)));
      json += member(name, array(items.filter(Boolean), inner), inner);
    }
  }
  return json && `{${json.slice(1)}${margin}}`;
}

function child(typeName: string, value: unknown, margin: string): string {
  if (!value) return '';
  if (value instanceof Written) return value.json;
  if (typeName === 'xhtml') return quoteJson(cleanNarrative(value as string).xhtml);
  const node = value as FhirNode;
  return object(node, typeName === 'Resource' ? typeOfResource(node) : typeNamed(typeName), margin);
}

function scalar(value: unknown, holder: object, key: string | number): string {
  const text = textOf(value, holder, key);
  return text && typeof value === 'string' ? quoteJson(text) : text;
}

function primitives({ name, extrasName, repeats }: ElementDefinition, node: FhirNode, margin: string): string {
  if (!repeats) {
    const extras = child('Element', node[extrasName], margin);
    return member(name, scalar(node[name], node, name), margin) + member(extrasName, extras, margin);
  }
  const values = listOf(node[name]);
  const extras = listOf(node[extrasName]);
  const pairs = Array.from({ length: Math.max(values.length, extras.length) }, (_, index) => ({
    value: scalar(values[index], values, index),
    extra: child('Element', extras[index], deeper(margin)),
  })).filter(({ value, extra }) => value || extra);
  const column = (key: string, items: string[]): string => {
    const lined = items.map((item) => item || 'null');
    return member(key, array(lined, margin), margin);
  };
  const [valueColumn, extraColumn] = [pairs.map(({ value }) => value), pairs.map(({ extra }) => extra)];
  return column(name, valueColumn) + (extraColumn.some(Boolean) ? column(extrasName, extraColumn) : '');
}

export function writeJson(resource: FhirNode, pretty: boolean): string {
  return object(resource, typeOfResource(resource), pretty ? '\n' : '');
}

/** The same without margins, in one step for each entry or parameter. */
export function* writeJsonInSteps(resource: FhirNode): Steps<string> {
  const type = typeOfResource(resource);
  const list = LONG_LISTS[type.name];
  if (!list) return object(resource, type, '');
  const items: Written[] = [];
  for (const item of listOf(resource[list]) as FhirNode[]) {
    const inner = item.resource && new Written(yield* writeJsonInSteps(item.resource as FhirNode));
    items.push(new Written(child(`${type.name}.${list}`, inner ? { ...item, resource: inner } : item, '')));
    yield;
  }
  return object({ ...resource, [list]: items }, type, '');
}
