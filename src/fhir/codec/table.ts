import { readFileSync } from 'node:fs';
import { packageFile } from '../../package-files.js';
import { PRIMITIVES, type Primitive } from './primitives.js';

/**
 * data/fhir-r4.json gives each type as one line: its base type, then its elements in order. An element is a name,
 * a cardinality (`?` 0..1, `!` 1..1, `*` 0..*, `+` 1..*) and its types, as in `subject?Reference(Patient,Group)`,
 * `value[x]?string|boolean` or, with a required value set, `status!code=slotstatus`.
 */
interface TableFile {
  resources: string;
  types: Record<string, string>;
  codes: Record<string, string>;
}

export interface ElementDefinition {
  /** The name on the wire, such as `valueString`. */
  name: string;
  /** The name in the specification, such as `value[x]`, which the alternatives of a choice share. */
  label: string;
  /** Where JSON keeps the id and extensions of a primitive: `_valueString`. */
  extrasName: string;
  typeName: string;
  primitive: Primitive | undefined;
  /** XML writes an element's `id` and an extension's `url` as attributes. */
  isAttribute: boolean;
  repeats: boolean;
  required: boolean;
  /** The position in the type. The alternatives of a choice share theirs. */
  order: number;
  codes: readonly string[] | undefined;
  targets: readonly string[] | undefined;
}

export interface TypeDefinition {
  name: string;
  isResource: boolean;
  elements: ElementDefinition[];
  byName: Map<string, ElementDefinition>;
  /** The labels of the elements that must be there. */
  required: string[];
}

/** A resource or one of its complex elements, in its JSON shape. */
export type FhirNode = Record<string, unknown>;

export function isNode(value: unknown): value is FhirNode {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

let table: (TableFile & { resourceNames: Set<string> }) | undefined;
const compiled = new Map<string, TypeDefinition>();

function loadTable(): NonNullable<typeof table> {
  if (!table) {
    const file = JSON.parse(readFileSync(packageFile('data/fhir-r4.json'), 'utf8')) as TableFile;
    table = { ...file, resourceNames: new Set(file.resources.split(' ')) };
  }
  return table;
}

/** V8 finds a property faster by a string that has been a property name before. */
function interned(name: string): string {
  return Object.keys({ [name]: true })[0] ?? name;
}

function parseElement(owner: string, notation: string, order: number): ElementDefinition[] {
  const [label = '', cardinality, choices = ''] = notation.split(/([?!*+])/);
  return choices.split('|').map((choice) => {
    const [, declared = '', targets, valueSet] = /^([\w.]+)(?:\((.+)\))?(?:=(.+))?$/.exec(choice) ?? [];
    const name = label.replace('[x]', declared.charAt(0).toUpperCase() + declared.slice(1));
    const isAttribute = (owner === 'Element' && name === 'id') || (owner === 'Extension' && name === 'url');
    const attributeType = name === 'id' ? 'string' : 'uri';
    const typeName = isAttribute ? attributeType : declared;
    return {
      name: interned(name),
      label,
      extrasName: interned(`_${name}`),
      typeName: interned(typeName),
      primitive: PRIMITIVES.get(typeName),
      isAttribute,
      repeats: cardinality === '*' || cardinality === '+',
      required: cardinality === '!' || cardinality === '+',
      order,
      codes: valueSet ? loadTable().codes[valueSet]?.split(' ') : undefined,
      targets: targets?.split(','),
    };
  });
}

/** A type that the table names: a resource, a data type or a path such as `Bundle.entry`. Compiled on first use. */
export function typeNamed(name: string): TypeDefinition {
  return compiled.get(name) ?? compile(name);
}

function compile(name: string): TypeDefinition {
  const line = loadTable().types[name];
  if (line === undefined) throw new Error(`The FHIR element table has no type ${name}.`);
  const [base = '-', ...own] = line.split(' ');
  const inherited = base === '-' ? [] : typeNamed(base).elements;
  const elements = [
    ...inherited,
    ...own.flatMap((notation, index) => parseElement(name, notation, inherited.length + index)),
  ];
  const byName = new Map(elements.map((element) => [element.name, element]));
  const required = [...new Set(elements.filter((element) => element.required).map(({ label }) => label))];
  const type = { name, isResource: resourceNames().has(name), elements, byName, required };
  compiled.set(name, type);
  return type;
}

export function resourceNames(): ReadonlySet<string> {
  return loadTable().resourceNames;
}

/** The resource type of that name, if R4 has one. */
export function resourceTypeNamed(name: unknown): TypeDefinition | undefined {
  return typeof name === 'string' && resourceNames().has(name) ? typeNamed(name) : undefined;
}
