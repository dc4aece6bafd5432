import { listOf } from '../codec/members.js';
import { isNode, type ElementDefinition, type FhirNode } from '../codec/table.js';

/** One occurrence of an element. */
export interface Item {
  path: string;
  /** A primitive's value, if it has one. */
  value: unknown;
  /** The children; for a primitive, its id and extensions. */
  node: FhirNode;
}

const NO_CHILDREN: FhirNode = Object.freeze({});

export function itemsOf(parent: FhirNode, element: ElementDefinition, parentPath: string): Item[] {
  const values = listOf(parent[element.name]);
  const nodes = element.primitive ? listOf(parent[element.extrasName]) : values;
  const items: Item[] = [];
  for (let index = 0; index < values.length || index < nodes.length; index++) {
    const node = nodes[index];
    items.push({
      path: element.repeats ? `${parentPath}.${element.name}[${index}]` : `${parentPath}.${element.name}`,
      value: element.primitive ? (values[index] ?? undefined) : undefined,
      node: isNode(node) ? node : NO_CHILDREN,
    });
  }
  return items;
}

/** Whether an element is there, be it only as an extension on a primitive. */
export function has(node: object, name: string): boolean {
  return name in node || `_${name}` in node;
}
