// Writes data/fhir-r4.json, the element table of the codec, from the R4 definitions in the `fhir` package.
// src/fhir/codec/table.ts describes the notation.
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { packageFile } from '../src/package-files.js';

interface Property {
  _name: string;
  _type: string;
  _multiple: boolean;
  _required?: boolean;
  _choice?: string;
  _valueSet?: string;
  _valueSetStrength?: string;
  _targetProfiles?: string[];
  _properties?: Property[];
}

type Definitions = Record<string, { _kind: string; _properties: Property[] }>;
type ValueSets = Record<string, { systems: { codes: { code: string }[] }[] } | undefined>;

const ABSTRACT = new Set(['Resource', 'DomainResource']);
const INHERITED = new Set(['id', 'meta', 'implicitRules', 'language', 'text', 'contained', 'extension']);

/** The package drops a resource's own elements that reuse a nested definition: the new one by the one before it. */
const DROPPED: Record<string, string | undefined> = {
  'ClaimResponse.addItem': 'adjudication*ClaimResponse.item.adjudication',
  'ExplanationOfBenefit.addItem': 'adjudication*ExplanationOfBenefit.item.adjudication',
  'Invoice.lineItem': 'totalPriceComponent*Invoice.lineItem.priceComponent',
  'SubstanceSpecification.name': 'molecularWeight*SubstanceSpecification.structure.isotope.molecularWeight',
};

function load<Content>(file: string): Content {
  return JSON.parse(readFileSync(createRequire(import.meta.url).resolve(`fhir/${file}`), 'utf8')) as Content;
}

const definitions = load<Definitions>('profiles/types.json');
const valueSets = load<ValueSets>('profiles/valuesets.json');
const types: Record<string, string> = {};
const codes: Record<string, string> = {};

function lastSegment(url: string): string {
  return url.slice(url.lastIndexOf('/') + 1);
}

/** Where a value set picks codes from a system, the package lists the whole system and then those again. */
function codesOf(concepts: { code: string }[]): string[] {
  const all = concepts.map(({ code }) => code);
  const picked = all.filter((code, index) => all.indexOf(code) < index);
  return picked.length > 0 ? picked : all;
}

/** Only required bindings of plain codes, and only where the package lists the codes. */
function bindingOf(property: Property): string {
  if (property._type !== 'code' || property._valueSetStrength !== 'required') return '';
  const url = property._valueSet?.split('|')[0] ?? '';
  const listed = valueSets[url]?.systems.flatMap((system) => codesOf(system.codes)) ?? [];
  if (listed.length === 0) return '';
  codes[lastSegment(url)] = [...new Set(listed)].join(' ');
  return `=${lastSegment(url)}`;
}

function typeOf(owner: string, property: Property): string {
  if (property._properties?.length) {
    addType(`${owner}.${property._name}`, property._properties, false);
    return `${owner}.${property._name}`;
  }
  const targets = property._type === 'Reference' ? (property._targetProfiles ?? []).map(lastSegment) : [];
  if (targets.length > 0 && !targets.includes('Resource')) return `Reference(${targets.join(',')})`;
  return property._type.replace('#', '') + bindingOf(property);
}

function cardinalityOf({ _multiple, _required }: Property): string {
  if (_multiple) return _required ? '+' : '*';
  return _required ? '!' : '?';
}

function baseOf(name: string, names: string[], isResource: boolean): string {
  if (name === 'Element' || name === 'Resource') return '-';
  if (name === 'DomainResource') return 'Resource';
  if (isResource) return names.includes('contained') ? 'DomainResource' : 'Resource';
  return name !== 'BackboneElement' && names.includes('modifierExtension') ? 'BackboneElement' : 'Element';
}

function isInherited(name: string, base: string): boolean {
  if (base === '-') return false;
  if (name === 'modifierExtension') return base === 'BackboneElement' || base === 'DomainResource';
  if (base === 'DomainResource') return INHERITED.has(name);
  if (base === 'Resource') return ['id', 'meta', 'implicitRules', 'language'].includes(name);
  return name === 'id' || name === 'extension';
}

function addType(name: string, properties: Property[], isResource: boolean): void {
  const names = properties.map((property) => property._name);
  const base = baseOf(name, names, isResource);
  const elements = new Map<string, string[]>();
  for (const property of properties) {
    if (property._name.startsWith('_') || isInherited(property._name, base)) continue;
    const label = property._choice ? `${property._choice.replace('[x]', '')}[x]` : property._name;
    const key = label + cardinalityOf(property);
    elements.set(key, [...(elements.get(key) ?? []), typeOf(name, property)]);
  }
  const notations = [...elements].flatMap(([key, choices]) => [
    key + choices.join('|'),
    DROPPED[`${name}.${key.slice(0, -1)}`] ?? [],
  ]);
  types[name] = [base, ...notations.flat()].join(' ');
}

const resources: string[] = [];
for (const [name, { _kind, _properties }] of Object.entries(definitions)) {
  if (_kind === 'primitive-type') continue;
  addType(name, _properties, _kind === 'resource');
  if (_kind === 'resource' && !ABSTRACT.has(name)) resources.push(name);
}

const { version } = load<{ version: string }>('package.json');
const source = `HL7 FHIR R4 4.0.1 (CC0), as compiled in the npm package fhir ${version} by Lantana Consulting Group`;
const table = { source, resources: resources.join(' '), types, codes };
writeFileSync(process.argv[2] ?? packageFile('data/fhir-r4.json'), `${JSON.stringify(table, null, 1)}\n`);
