import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { resourceNames, typeNamed } from '../../../src/fhir/codec/table.js';
import { referenceDir } from '../../support/environment.js';

/** The elements of each type in HL7's XML Schema, inherited ones first. */
function readSchema() {
  const xsd = readFileSync(join(referenceDir, 'reference/fhir-xsd/fhir-single.xsd'), 'utf8');
  const bodies = new Map(
    [...xsd.matchAll(/<xs:complexType name="(.+?)">(.*?)<\/xs:complexType>/gs)].map(([, name, body]) => [name, body]),
  );
  const elementsOf = (type: string) => {
    const body = bodies.get(type);
    const base = /<xs:extension base="(.+?)"/.exec(body)?.[1];
    const own = [...body.matchAll(/<xs:element (.*?)>/gs)].map(([, attributes]) =>
      Object.fromEntries([...attributes.matchAll(/(\w+)="(.*?)"/g)].map(([, name, value]) => [name, value])),
    );
    return [...(base ? elementsOf(base) : []), ...own];
  };
  return elementsOf;
}

describe.skipIf(!referenceDir)('the element table', () => {
  it("has the elements of HL7's XML Schema, in the same order and with the same cardinality", () => {
    const elementsOf = readSchema();
    const schemaTypes = new Map([...resourceNames()].map((name) => [name, name]));
    for (const [name, schemaType] of schemaTypes) {
      const type = typeNamed(name);
      const ours = type.elements.filter(({ isAttribute }) => !isAttribute);
      // The schema alone allows modifiers in the nested parts of data types.
      const theirs = elementsOf(schemaType).filter(
        (one) => one.name !== 'modifierExtension' || type.byName.has(one.name),
      );
      expect(
        ours.map((one) => [one.name, one.repeats, one.required && one.label === one.name]),
        name,
      ).toEqual(theirs.map((one) => [one.name ?? 'div', one.maxOccurs === 'unbounded', one.minOccurs === '1']));
      ours.forEach(({ primitive, typeName }, index) => {
        if (!primitive && typeName !== 'Resource' && typeName !== 'xhtml')
          schemaTypes.set(typeName, theirs[index].type);
      });
    }
    expect(schemaTypes.size).toBeGreaterThan(600);
  });
});
