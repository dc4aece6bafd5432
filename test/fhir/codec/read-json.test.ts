import { describe, expect, it } from 'vitest';
import { readResource } from '../../../src/fhir/codec/index.js';
import { parseJson } from '../../../src/fhir/codec/json-parser.js';
import { MAX_JSON_DEPTH } from '../../../src/fhir/codec/outline.js';
import { readJson, refusalOf } from './documents.js';

const slot = (members: string) => `{"resourceType": "Slot",\n${members}\n}`;

describe('reading JSON', () => {
  it('reads it with a byte-order mark, in UTF-16 and with resourceType last', () => {
    const json = '\ufeff{"name": "S\\u00fcd \\"Ä\\"",\r\n"resourceType": "Organization"}';
    const expected = { resourceType: 'Organization', name: 'Süd "Ä"' };
    expect(readJson(json)).toStrictEqual(expected);
    expect(readResource(Buffer.from(json, 'utf16le'), 'json')).toStrictEqual(expected);
  });

  it('lines up extensions of a repeated primitive that has no values', () => {
    const patient = { resourceType: 'Patient', name: [{ _given: [{ id: 'a' }] }] };
    expect(readJson(patient).name).toStrictEqual([{ given: [null], _given: [{ id: 'a' }] }]);
  });

  it('lets an empty array pass as none', () => {
    expect(readJson(slot('"specialty": []'))).toStrictEqual({ resourceType: 'Slot' });
  });

  it.each([
    ['a misspelt element', slot('"stauts": "free"'), /^Line 2, Slot.stauts: .*Did you mean "status"/],
    ['extensions beside a complex element', slot('"_schedule": {}'), /^Line 2, Slot._schedule: Unknown/],
    ['a number for a string', slot('"comment": 1097'), /^Line 2, Slot.comment: Expected a JSON string/],
    ['a string for a boolean', slot('"overbooked": "true"'), /^Line 2, Slot.overbooked: Expected a JSON boolean/],
    ['a string for an object', slot('"schedule": "a"'), /^Line 2, Slot.schedule: Expected a JSON object/],
    ['an object for an array', slot('"specialty": {"text": "a"}'), /^Line 2, Slot.specialty: Expected an array/],
    ['an array for one value', slot('"status": ["free"]'), /^Line 2, Slot.status: Expected a single/],
    ['null', slot('"status": null'), /^Line 2, Slot.status/],
    [
      'a fault in a later repeat',
      slot('"specialty": [{"text": "a"},\n{"text":\n 2}]'),
      /^Line 4, Slot.specialty\[1\].text/,
    ],
    ['two alternatives', slot('"extension": [{"valueId": "a", "valueUri": "b"}]'), /value\[x\] only once/],
    ['a bad instant', slot('"start": "2027-01-31 09:00"'), /^Line 2, Slot.start: .*offset/],
    ['NUL', slot('"comment": "a\\u0000"'), /^Line 2, Slot.comment: .*control characters/],
    ['a lone surrogate', slot('"comment": "a\\ud800"'), /^Line 2, Slot.comment: .*broken Unicode/],
    ['a fraction for an integer', '{"resourceType": "Bundle", "total": 1.5}', /Bundle.total: .*whole number/],
    ['a number beyond a double', slot('"extension": [{"valueDecimal": 1e999}]'), /valueDecimal: Expected a decimal/],
    ['a repeated key', slot('"status": "free",\n"status": "busy"'), /^Line 3: .*appears twice/],
    ['a prototype', slot('"__proto__": {"status": "free"}'), /^Line 2: .*reserved/],
    ['a trailing comma', slot('"status": "free",'), /^Line 3: .*expected a property name/],
    ['half a document', slot('"status": "fr').slice(0, -2), /^Line 2: .*ends too early/],
    ['no resourceType', '{"status": "free"}', /^Line 1: .*"resourceType"/],
    ['an abstract type', '{"resourceType": "Resource"}', /not a FHIR R4 resource type/],
    ['an array', '[]', /^Line 1: Expected a FHIR resource/],
    ['XML', '<Slot/>', /this is XML/],
  ])('refuses %s with line and cause', (_title, json, message) => {
    expect(refusalOf(() => readJson(json))).toMatchObject({
      code: 'BAD_USER_INPUT',
      message: expect.stringMatching(message),
    });
  });

  it("names the operation's parameter", () => {
    const parameters = { resourceType: 'Parameters', parameter: [{ valueInteger: '10', name: 'radius' }] };
    expect(refusalOf(() => readJson(parameters)).message).toContain('parameter "radius"');
  });

  it.each(['"start": "#"', '"#": 1', '"status": #', '"contained": [{"resourceType": "#"}]', '"#": 1, "#": 2'])(
    'does not repeat a referral code sent as %s',
    (pattern) => {
      for (const code of ['XN6P-F4HP-Z5KX', 'XNAP-FBHP-ZCKX']) {
        expect(refusalOf(() => readJson(slot(pattern.replaceAll('#', code)))).message).not.toContain(code.slice(0, 4));
      }
    },
  );

  it('stops at the depth limit', () => {
    const nested = (depth: number) => '['.repeat(depth) + ']'.repeat(depth);
    expect(parseJson(nested(MAX_JSON_DEPTH))).toHaveLength(1);
    expect(refusalOf(() => parseJson(nested(MAX_JSON_DEPTH + 1))).code).toBe('LIMIT_EXCEEDED');
    expect(refusalOf(() => readJson(nested(500_000), { tolerant: true })).code).toBe('LIMIT_EXCEEDED');
  });

  it('repairs what it can and leaves out the rest when tolerant', () => {
    const resource = { resourceType: 'Slot', novel: 1, status: ['free'], start: 'soon', comment: 'a\0' };
    expect(readJson({ resourceType: 'Bundle', total: '1', entry: { resource } }, { tolerant: true })).toStrictEqual({
      resourceType: 'Bundle',
      total: 1,
      entry: [{ resource: { resourceType: 'Slot', status: 'free', comment: 'a\ufffd' } }],
    });
  });
});
