import { spellingOf } from './decimals.js';
import { resourceTypeNamed, type ElementDefinition, type FhirNode, type TypeDefinition } from './table.js';

// What both writers need. They throw plain errors: a resource that does not fit the table is our own mistake.

export function typeOfResource(resource: FhirNode): TypeDefinition {
  const type = resourceTypeNamed(resource.resourceType);
  if (!type) throw new Error('Cannot write a resource without a FHIR R4 resourceType.');
  return type;
}

/** The elements that a node has, each once and in the order of the specification. */
export function membersOf(node: FhirNode, type: TypeDefinition): ElementDefinition[] {
  const members: ElementDefinition[] = [];
  for (const key in node) {
    if (node[key] == null || (key === 'resourceType' && !type.byName.has(key))) continue;
    let element = type.byName.get(key);
    if (!element) {
      element = key.startsWith('_') ? type.byName.get(key.slice(1)) : undefined;
      if (!element?.primitive) throw new Error(`Cannot write ${type.name}.${key}: FHIR R4 has no such element.`);
      if (node[element.name] != null) continue;
    }
    // An insertion sort, as the keys are few and nearly always in order.
    let place = members.length;
    while (place > 0 && (members[place - 1]?.order ?? 0) > element.order) place--;
    if (place === members.length) members.push(element);
    else members.splice(place, 0, element);
  }
  return members;
}

/** The repeats of an element. */
export function listOf(value: unknown): readonly unknown[] {
  if (value == null) return [];
  return Array.isArray(value) ? value : [value];
}

/** A primitive as text, not yet escaped; empty if there is no value. */
export function textOf(value: unknown, holder: object, key: string | number): string {
  if (typeof value === 'string') return value;
  if (value == null) return '';
  if (typeof value === 'boolean') return String(value);
  if (typeof value === 'number' && Number.isFinite(value)) return spellingOf(holder, key, value);
  throw new Error(`Cannot write ${key}: it is no string, boolean or finite number.`);
}
