import { describe, expect, it } from 'vitest';
import { writeResource } from '../../../src/fhir/codec/index.js';
import { readJson, readXml, refusalOf, through, XHTML, xmlOf } from './documents.js';

const formats = ['xml', 'json'] as const;

describe('writing', () => {
  it('orders elements as R4 does, whatever the order of the keys', () => {
    const slot = { comment: 'c', _status: { id: 's' }, resourceType: 'Slot', status: 'free', id: 'a' };
    expect(writeResource(slot, 'xml')).toBe(
      xmlOf('Slot', '<id value="a"/><status value="free" id="s"/><comment value="c"/>'),
    );
    expect(writeResource(slot, 'json')).toBe(
      '{"resourceType":"Slot","id":"a","status":"free","_status":{"id":"s"},"comment":"c"}',
    );
  });

  it('leaves out what is empty, but not false or zero', () => {
    const empty = { id: undefined, identifier: [], name: [{ given: [''] }], meta: {}, gender: null };
    const patient = { resourceType: 'Patient', ...empty, active: false, multipleBirthInteger: 0 };
    expect(writeResource(patient, 'json')).toBe('{"resourceType":"Patient","active":false,"multipleBirthInteger":0}');
    expect(writeResource(patient, 'xml')).toBe(
      xmlOf('Patient', '<active value="false"/><multipleBirthInteger value="0"/>'),
    );
  });

  it.each(formats)('keeps text as text in %s', (format) => {
    const name = 'Müller & <Söhne> "Mitte" \'x\' \\ ]]> &amp; 😀\r\n\tzweite Zeile ';
    const organization = { resourceType: 'Organization', name, address: [{ id: name }] };
    expect(through(format, organization)).toStrictEqual(organization);
  });

  it.each(formats)('replaces characters that FHIR cannot hold in %s', (format) => {
    expect(through(format, { resourceType: 'Organization', name: 'a\0b\vc\ud800d\uffff' }).name).toBe(
      'a\ufffdb\ufffdc\ufffdd\ufffd',
    );
  });

  it.each(formats)('throws in %s rather than drop an element that R4 lacks, or write NaN', (format) => {
    expect(() => writeResource({ resourceType: 'Slot', stauts: 'free' }, format)).toThrow('Slot.stauts');
    expect(() => writeResource({ resourceType: 'Bundle', total: NaN }, format)).toThrow('total');
  });

  it('keeps the precision of a decimal through both formats, until it is changed', () => {
    const xml = xmlOf(
      'Location',
      '<position><longitude value="8.50"/><latitude value="49.12345678901234567890"/></position>',
    );
    const location = through('json', readXml(xml));
    expect(writeResource(location, 'xml')).toBe(xml);
    location.position.longitude = 9;
    expect(writeResource(location, 'json')).toContain('"longitude":9,');
  });

  it('indents on request', () => {
    const slot = { resourceType: 'Slot', meta: { profile: ['a', 'b'] }, specialty: [{ text: 'c' }] };
    expect(writeResource(slot, 'json', { pretty: true })).toBe(JSON.stringify(slot, null, 2));
    expect(writeResource({ resourceType: 'Slot', meta: { profile: ['a'] } }, 'xml', { pretty: true })).toBe(
      xmlOf('Slot', '\n  <meta>\n    <profile value="a"/>\n  </meta>\n'),
    );
  });
});

describe('a narrative', () => {
  const div = (content: string) => `<div ${XHTML}>${content}</div>`;
  const withDiv = (xhtml: string) => ({ resourceType: 'Basic', text: { status: 'generated', div: xhtml } });
  const inXml = (xhtml: string) => xmlOf('Basic', `<text><status value="generated"/>${xhtml}</text>`);

  it.each(formats)('survives %s with its markup and white space', (format) => {
    const resource = withDiv(div('<p class="a">b &amp; <a href="https://example.org/?c&amp;d">e</a><br/>\n  f</p>'));
    expect(through(format, resource, { pretty: true })).toStrictEqual(resource);
  });

  it('loses its prefix, comments and CDATA markers', () => {
    const prefixed = `<h:div xmlns:h="http://www.w3.org/1999/xhtml"><h:b><!-- a --><![CDATA[<b>]]></h:b></h:div>`;
    expect(readXml(inXml(prefixed))).toStrictEqual(withDiv(div('<b>&lt;b&gt;</b>')));
  });

  it.each([
    ['a script', 'a<script>b()</script>', 'a'],
    ['an event handler', '<p onclick="b()">a</p>', '<p>a</p>'],
    ['a script link', '<a href=" Java&#9;Script:b()">a</a>', '<a>a</a>'],
    ['a data link', '<a href="data:text/html,b">a</a>', '<a>a</a>'],
    ['a style that loads something', '<p style="background: url(b)">a</p>', '<p>a</p>'],
    ['foreign markup', 'a<svg xmlns="http://www.w3.org/2000/svg"><a>b</a></svg>', 'a'],
  ])('with %s is refused in a request, and cleaned otherwise', (_title, content, cleaned) => {
    expect(refusalOf(() => readXml(inXml(div(content)))).field).toBe('Basic.text.div');
    expect(refusalOf(() => readJson(withDiv(div(content)))).field).toBe('Basic.text.div');
    expect(readXml(inXml(div(content)), { tolerant: true })).toStrictEqual(withDiv(div(cleaned)));
    for (const format of formats) expect(through(format, withDiv(div(content)))).toStrictEqual(withDiv(div(cleaned)));
  });

  it.each([`${div('a')}</text><id value="b"/><text>`, '<div>a</div>', 'a < b', `<!DOCTYPE a>${div('a')}`])(
    'that is no XHTML div cannot break out of its place: %s',
    (source) => {
      expect(refusalOf(() => readJson(withDiv(source))).field).toBe('Basic.text.div');
      const escaped = source.replaceAll('<', '&lt;').replaceAll('>', '&gt;').replaceAll('"', '&quot;');
      expect(through('xml', withDiv(source))).toStrictEqual(withDiv(div(escaped)));
    },
  );
});
