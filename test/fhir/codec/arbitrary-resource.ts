import fc from 'fast-check';
import { resourceNames, typeNamed } from '../../../src/fhir/codec/table.js';

const characters = [...'aZ09 äß€😀<>&"\'\\/\n\r\t]', '&amp;', '\u00a0', '\u0085', '\u2028'];
const text = fc.string({ unit: fc.constantFrom(...characters), minLength: 1, maxLength: 12 });
const instant = fc.constantFrom('2027-01-31T09:00:00+01:00', '2028-02-29T23:59:59.999Z');
const uri = fc.constantFrom('urn:test:a', 'https://example.org/?a=1&b=2');

const PRIMITIVE_VALUES = {
  string: text,
  markdown: text,
  code: fc.constantFrom('a', '010', 'b c'),
  id: fc.constantFrom('a', 'B-1.2'),
  uri,
  url: uri,
  canonical: uri,
  oid: fc.constant('urn:oid:1.2.3'),
  uuid: fc.uuid().map((id) => `urn:uuid:${id}`),
  base64Binary: fc.uint8Array({ minLength: 1 }).map((bytes) => Buffer.from(bytes).toString('base64')),
  date: fc.constantFrom('2027', '2027-01', '2027-01-31'),
  dateTime: fc.oneof(instant, fc.constant('2027-01')),
  instant,
  time: fc.constant('09:00:00'),
  boolean: fc.boolean(),
  integer: fc.integer(),
  unsignedInt: fc.nat(),
  positiveInt: fc.integer({ min: 1 }),
  decimal: fc.integer().map((number) => number / 1000),
};

type Draw = fc.GeneratorValue;
const below = (draw: Draw, limit: number): number => draw(fc.nat, limit - 1);
const pick = (draw: Draw, list) => list[below(draw, list.length)];
const primitiveOf = (typeName: string) => PRIMITIVE_VALUES[typeName];

/** Where HL7's schema is narrower than the element table. */
const FIXED = {
  'Composition.confidentiality': 'N',
  'Expression.language': 'text/fhirpath',
  'MedicationStatement.status': 'active',
  'Questionnaire.item.type': 'string',
  'SampledData.data': '1 2',
};

function valueOf(draw: Draw, element, depth: number) {
  if (element.codes) return pick(draw, element.codes);
  if (element.primitive) return draw(primitiveOf, element.typeName);
  if (element.typeName === 'xhtml') return '<div xmlns="http://www.w3.org/1999/xhtml">a &lt; <b>b</b></div>';
  if (element.typeName === 'Resource') return resourceOf(draw, depth);
  const node = nodeOf(draw, element.typeName, depth);
  return Object.keys(node).length > 0 ? node : { extension: [{ url: 'urn:test:e', valueBoolean: true }] };
}

function nodeOf(draw: Draw, typeName: string, depth: number) {
  const { elements, required } = typeNamed(typeName);
  const labels = [...new Set(elements.map(({ label }) => label))];
  const optional = Array.from({ length: Math.max(depth * 2, 0) }, () => pick(draw, labels));
  const node = {};
  for (const label of new Set([...optional, ...required])) {
    const element = pick(
      draw,
      elements.filter((one) => one.label === label),
    );
    const values = Array.from(
      { length: element.repeats ? 1 + below(draw, 2) : 1 },
      () => FIXED[`${typeName}.${label}`] ?? valueOf(draw, element, depth - 1),
    );
    const mayExtend = element.primitive && !element.isAttribute;
    const extras = values.map(() => (mayExtend && below(draw, 5) === 4 ? { id: draw(primitiveOf, 'id') } : null));
    node[element.name] = element.repeats ? values : values[0];
    if (extras.some(Boolean)) node[element.extrasName] = element.repeats ? extras : extras[0];
  }
  return node;
}

function resourceOf(draw: Draw, depth: number, resourceType = pick(draw, [...resourceNames()])) {
  return { ...nodeOf(draw, resourceType, depth), resourceType };
}

/** Resources that fit the element table, with their keys in any order. */
export function arbitraryResource(resourceType?: string) {
  return fc.noBias(fc.gen()).map((draw) => resourceOf(draw, 3, resourceType));
}
