import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { writeResource } from '../../../src/fhir/codec/index.js';
import { MAX_JSON_DEPTH, MAX_XML_DEPTH, outlineOf } from '../../../src/fhir/codec/outline.js';

const markup = fc.constantFrom('<entry>', '/>', '>', '"', "'", '\\', '[{', '}]', ',', '<!--', 'a');
const text = fc.array(markup, { minLength: 1 }).map((parts) => parts.join(''));

describe('the outline of a document', () => {
  it.each(['xml', 'json'] as const)('counts the entries of a bundle in %s, whatever they hold', (format) => {
    const counted = fc.property(fc.array(text), fc.boolean(), (names, pretty) => {
      const inner = (name: string) => ({
        resourceType: 'Bundle',
        entry: [{ resource: { resourceType: 'Organization', name } }],
      });
      const entry = names.map((name) => ({ resource: inner(name) }));
      const bundle = { resourceType: 'Bundle', meta: { profile: ['a:b'], tag: [{ code: 'a' }] }, entry };
      expect(outlineOf(writeResource(bundle, format, { pretty }), format).items).toBe(names.length);
    });
    fc.assert(counted, { seed: 5 });
  });

  it('takes nothing in a comment, CDATA, an instruction or an attribute for a tag', () => {
    const xml = `<?xml version="1.0"?><f:Bundle><!--> <entry> --><![CDATA[<entry>]]><?a <entry> ?>
      <f:entry a='/>"'></f:entry><entry a=">"/><entryway/><entry/></f:Bundle>`;
    expect(outlineOf(xml, 'xml')).toEqual({ values: 5, items: 3 });
  });

  it.each([
    ['xml', '<a>', MAX_XML_DEPTH],
    ['json', '[', MAX_JSON_DEPTH],
  ] as const)('allows %s as deep as its parser does', (format, opening, depth) => {
    expect(outlineOf(opening.repeat(depth), format).values).toBe(depth);
    expect(() => outlineOf(`${opening.repeat(depth)}\r\n${opening}`, format)).toThrow(/^Line 2: .* nested/);
  });
});
