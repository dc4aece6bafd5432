import { describe, expect, it } from 'vitest';
import { writeResource } from '../../../src/fhir/codec/index.js';
import { MAX_XML_DEPTH } from '../../../src/fhir/codec/outline.js';
import { NAMESPACE, readXml, refusalOf, through, xmlOf } from './documents.js';

const extension = '<extension url="urn:test:e"><valueBoolean value="true"/></extension>';
const extras = { extension: [{ url: 'urn:test:e', valueBoolean: true }] };

describe('reading XML', () => {
  it('gives an array of one for a single repeating child', () => {
    expect(readXml(xmlOf('Slot', '<specialty><coding><code value="010"/></coding></specialty>'))).toStrictEqual({
      resourceType: 'Slot',
      specialty: [{ coding: [{ code: '010' }] }],
    });
  });

  it('gives decimals, integers and booleans their JSON types, and leaves numeric strings alone', () => {
    const content = '<name value="01097"/><position><longitude value="8"/><latitude value="49.872775"/></position>';
    expect(readXml(xmlOf('Location', extension + content))).toMatchObject({
      ...extras,
      name: '01097',
      position: { longitude: 8, latitude: 49.872775 },
    });
  });

  it.each([
    ['Appointment', `<priority>${extension}</priority>`, { _priority: extras }],
    ['Patient', `<address><line>${extension}</line></address>`, { address: [{ line: [null], _line: [extras] }] }],
    [
      'Patient',
      `<address><line value="a"/><line>${extension}</line><line value="c"/></address>`,
      { address: [{ line: ['a', null, 'c'], _line: [null, extras, null] }] },
    ],
    ['Patient', '<gender value="other" id="g"/>', { gender: 'other', _gender: { id: 'g' } }],
  ])('keeps an extension on a primitive from XML to JSON and back: %s %s', (resourceType, content, json) => {
    const resource = readXml(xmlOf(resourceType, content));
    expect(JSON.parse(writeResource(resource, 'json'))).toStrictEqual({ resourceType, ...json });
    expect(writeResource(through('json', resource), 'xml')).toBe(xmlOf(resourceType, content));
  });

  it('accepts what has one clear meaning: elements out of order, a padded date, a bare UUID', () => {
    const id = 'AAAAAAAA-0000-4000-8000-000000000001';
    const content = `<parameter><valueUuid value="${id}"/><name value="a"/></parameter>
      <parameter><name value="b"/><valueDate value=" 2027-01-31 "/></parameter>`;
    expect(readXml(xmlOf('Parameters', content)).parameter).toEqual([
      { name: 'a', valueUuid: `urn:uuid:${id.toLowerCase()}` },
      { name: 'b', valueDate: '2027-01-31' },
    ]);
  });
});

describe('XML as people save it', () => {
  const clean = xmlOf('Organization', '\n  <name value="Ärzte – Süd"/>\n');
  const declared = (encoding: string, xml = clean) => `<?xml version="1.0" encoding="${encoding}"?>\n${xml}`;
  const legacy = clean.replace('–', '\x96');

  it.each([
    ['a byte-order mark', `\ufeff${declared('UTF-8')}`],
    ['UTF-16', Buffer.from(`\ufeff${declared('UTF-16')}`, 'utf16le')],
    ['UTF-16 big-endian without a mark', Buffer.from(clean, 'utf16le').swap16()],
    ['UTF-8 that still declares UTF-16', declared('utf-16')],
    ['ISO-8859-1 declared', Buffer.from(declared('ISO-8859-1', clean.replace('–', '&#x2013;')), 'latin1')],
    ['Windows-1252 declared', Buffer.from(declared('windows-1252', legacy), 'latin1')],
    ['CRLF', clean.replaceAll('\n', '\r\n')],
    ['an empty line before the declaration', `\n${declared('UTF-8')}`],
    ['comments and instructions', `<!-- a --><?b c?>${clean.replace('\n', '<!-- <d/> -->')}`],
    ['a namespace prefix', clean.replace(/<(\/?)/g, '<$1f:').replace('xmlns', 'xmlns:f')],
    ['character references', clean.replace('Ä', '&#196;').replace('ü', '&#xFC;')],
    [
      'a schema location',
      clean.replace('>', ' xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="a b">'),
    ],
  ])('reads %s like clean UTF-8', (_title, saved) => {
    expect(readXml(saved)).toStrictEqual({ resourceType: 'Organization', name: 'Ärzte – Süd' });
  });

  it('follows the charset of the media type, unless that says UTF-8 of bytes that declare otherwise', () => {
    expect(readXml(Buffer.from(legacy, 'latin1'), { charset: 'windows-1252' }).name).toBe('Ärzte – Süd');
    const bytes = Buffer.from(declared('windows-1252', legacy), 'latin1');
    expect(readXml(bytes, { charset: 'utf-8' }).name).toBe('Ärzte – Süd');
  });

  it('does not guess an undeclared encoding in a request', () => {
    expect(refusalOf(() => readXml(Buffer.from(legacy, 'latin1'))).message).toMatch(/^Line 2: .*not valid UTF-8/);
  });
});

describe('XML that must be refused', () => {
  const slot = (content: string) => xmlOf('Slot', `\n${content}\n`);

  it.each([
    ['a DOCTYPE', `\n<!DOCTYPE Slot [\n<!ENTITY a "b">]>${slot('<comment value="&a;"/>')}`, /^Line 2: A DOCTYPE/],
    ['an entity', slot('<comment value="&nbsp;"/>'), /^Line 2: .*undefined entity/],
    ['a misspelt element', slot('<stauts\n value="free"/>'), /^Line 2, Slot.stauts: .*Did you mean "status"/],
    ['a missing namespace', '<Slot/>', /^Line 1, Slot: .*namespace/],
    ['a child in another namespace', slot('<status xmlns="urn:x" value="free"/>'), /^Line 2, .*namespace/],
    ['an unknown resource', `<Slott ${NAMESPACE}/>`, /^Line 1: .*Did you mean "Slot"/],
    ['an unknown attribute', slot('<status valeu="free"/>'), /^Line 2, Slot.status: Unknown attribute "valeu"/],
    ['a value as text', slot('<status>free</status>'), /^Line 2, Slot.status: .*attribute "value"/],
    ['a value on a complex element', slot('<schedule value="a"/>'), /^Line 2, Slot.schedule: Expected child/],
    ['an empty primitive', slot('<status/>'), /^Line 2, Slot.status: .*empty/],
    ['an empty value', slot('<comment value=""/>'), /^Line 2, Slot.comment: .*not empty/],
    ['a single element twice', slot('<comment value="a"/>\n<comment value="b"/>'), /^Line 3, .*only once/],
    ['two alternatives', slot(extension.replace('/>', '/><valueId value="a"/>')), /value\[x\] only once/],
    ['two resources in one place', slot('<contained><Basic/><Basic/></contained>'), /only one resource/],
    ['a time without offset', slot('<start value="2027-01-31T09:00:00"/>'), /^Line 2, Slot.start: .*offset/],
    ['a day that does not exist', slot('<start value="2027-02-29T09:00:00Z"/>'), /^Line 2, Slot.start/],
    ['a huge integer', xmlOf('Bundle', '<total value="2147483648"/>'), /Bundle.total: .*whole number/],
    ['a decimal comma', xmlOf('Location', '<position><latitude value="49,8"/></position>'), /with a point/],
    ['a control character', `<?xml version="1.1"?>${slot('<comment value="&#1;"/>')}`, /^Line 2: .*not well-formed/],
    ['half a document', slot('<status value="free"/>').slice(0, -7), /^Line 3: .*unclosed tag/],
    ['JSON', '{}', /this is JSON/],
    ['nothing', ' \n', /empty/],
  ])('refuses %s with line and cause', (_title, xml, message) => {
    expect(refusalOf(() => readXml(xml))).toMatchObject({
      code: 'BAD_USER_INPUT',
      message: expect.stringMatching(message),
    });
  });

  it("names the operation's parameter", () => {
    const xml = xmlOf('Parameters', '<parameter><name value="radius"/><valueInteger value="far"/></parameter>');
    expect(refusalOf(() => readXml(xml))).toMatchObject({
      field: 'Parameters.parameter[0].valueInteger',
      message: expect.stringContaining('parameter "radius"'),
    });
  });

  it.each([
    '<start value="#"/>',
    '<#/>',
    '<status #="a"/>',
    '<status>#</status>',
    '<comment value="&#;"/>',
    '</#>',
    '<#:a/>',
  ])('does not repeat a referral code sent as %s', (pattern) => {
    for (const code of ['XN6P-F4HP-Z5KX', 'xnapfbhpzckx']) {
      expect(refusalOf(() => readXml(slot(pattern.replace('#', code)))).message).not.toContain(code.slice(0, 4));
    }
  });

  it('stops at the depth limit, tolerant or not', () => {
    const nested = (depth: number) =>
      xmlOf('Basic', '<extension url="a">'.repeat(depth - 1) + '</extension>'.repeat(depth - 1));
    expect(readXml(nested(MAX_XML_DEPTH)).resourceType).toBe('Basic');
    expect(refusalOf(() => readXml(nested(MAX_XML_DEPTH + 1))).code).toBe('LIMIT_EXCEEDED');
    expect(refusalOf(() => readXml(xmlOf('Basic', '<a>'.repeat(300_000)), { tolerant: true })).code).toBe(
      'LIMIT_EXCEEDED',
    );
  });
});

describe('reading XML tolerantly', () => {
  it('leaves out unknown elements, unknown resources and bad values, and keeps the rest', () => {
    const entry = (resource: string) => `<entry><resource>${resource}</resource></entry>`;
    const slot = '<Slot><novel><status value="busy"/></novel><status value="free" x="y"/><start value="soon"/></Slot>';
    const xml = xmlOf('Bundle', entry('<Novelty><id value="a"/></Novelty>') + entry(slot));
    expect(readXml(xml, { tolerant: true }).entry).toEqual([
      {},
      { resource: { resourceType: 'Slot', status: 'free' } },
    ]);
  });

  it('still refuses an HTML page and half a document', () => {
    expect(refusalOf(() => readXml('<html><body>502</body></html>', { tolerant: true })).message).toMatch(
      /resource type/,
    );
    expect(refusalOf(() => readXml(`<Bundle ${NAMESPACE}><entry>`, { tolerant: true })).message).toMatch(/unclosed/);
  });
});
