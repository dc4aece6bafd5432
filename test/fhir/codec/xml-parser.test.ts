import fc from 'fast-check';
import { SaxesParser } from 'saxes';
import { expect, it } from 'vitest';
import { runAtOnce } from '../../../src/async/steps.js';
import { DocumentError } from '../../../src/fhir/codec/problems.js';
import { XmlParser } from '../../../src/fhir/codec/xml-parser.js';
import { runs } from '../../support/runs.js';

/** The events of a parser in one spelling. Text is joined, since parsers may cut it anywhere. */
function recorder() {
  const events = [];
  let depth = 0;
  return {
    events,
    open({ local, uri, isSelfClosing, attributes }) {
      depth++;
      events.push([
        local,
        uri,
        isSelfClosing,
        Object.values(attributes).map(({ name, uri, value }) => [name, uri, value]),
      ]);
    },
    text(text) {
      if (depth > 0 && text) events.push(typeof events.at(-1) === 'string' ? events.pop() + text : text);
    },
    close({ local }) {
      depth--;
      events.push([local]);
    },
  };
}

function ours(xml: string) {
  const handler = recorder();
  try {
    runAtOnce(new XmlParser(xml).parse(handler));
  } catch (error) {
    if (!(error instanceof DocumentError)) throw error;
    return 'refused';
  }
  return handler.events;
}

function bySaxes(xml: string) {
  const { events, open, text, close } = recorder();
  const saxes = new SaxesParser({ xmlns: true, defaultXMLVersion: '1.0', forceXMLVersion: true });
  saxes.on('opentag', open);
  saxes.on('closetag', close);
  saxes.on('text', text);
  saxes.on('cdata', text);
  saxes.on('doctype', () => saxes.fail('a DOCTYPE'));
  try {
    saxes.write(xml).close();
  } catch {
    return 'refused';
  }
  return events;
}

const DOCUMENTS = [
  '<a/>',
  '<a><b value="x"/>text</a>',
  '\ufeff<?xml version="1.0" encoding="UTF-8" standalone=\'yes\' ?>\r\n<!-- c - d --><?pi a?b?><a\n/>\n<!---->',
  '<a xmlns="u" xmlns:p=" v "><p:b p:c="1" c=\'"2\' xml:lang="de"><c xmlns=""/></p:b ><p:d xmlns:p="w"/></a>',
  '<a xmlns:p="u" xmlns:q="v" p:c="1" q:c="2" xmlns:xml="http://www.w3.org/XML/1998/namespace"/>',
  '<ä.-1 b = "&lt;&#10;\r\n\t&#x1F600;>" value="&amp;amp;">&quot;&apos;&gt;\r\r\n]]<![CDATA[<&\r\n]]]>😀</ä.-1>',
];
const PIECES = [
  ...'<>/="\'&;:!?-[] \t\r\n#xapqu1.ä×\u0001\u00b7\u0300\ufffe\ufeff😀',
  ...['<a>', '</a>', '<b/>', '<!--', '-->', '--', '<![CDATA[', ']]>', '<?', '?>', '<?xml version="1.0"?>', '<?XML ?>'],
  ...['<!DOCTYPE a>', '&amp;', '&nbsp;', '&#0;', '&#xD800;', '&#x110000;', '&#X41;', '&#65;', '&constructor;'],
  ...[' c="1"', ' value="1"', ' p:c="1"', ' xmlns:q="u"', ' xmlns:p=""', ' xmlns=""', 'xmlns:', 'xml:', 'p:'],
  ...[' xmlns:xml="u"', ' xmlns:xmlns="u"', ' xmlns="http://www.w3.org/2000/xmlns/"'],
  ' xmlns:r="http://www.w3.org/XML/1998/namespace"',
  '',
];

it.each(DOCUMENTS)('reads %j as saxes does', (xml) => {
  expect(ours(xml)).toEqual(bySaxes(xml));
  expect(ours(xml)).not.toBe('refused');
});

it('takes and refuses what saxes does, however a document is damaged', () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.constantFrom(...PIECES)), { minLength: 1, maxLength: 3 });
  const property = fc.property(fc.constantFrom(...DOCUMENTS), edits, (document, changes) => {
    const characters = [...document];
    for (const [at, removed, piece] of changes) characters.splice(at % (characters.length + 1), removed, piece);
    const xml = characters.join('');
    expect(ours(xml), JSON.stringify(xml)).toEqual(bySaxes(xml));
  });
  fc.assert(property, { seed: 1, numRuns: runs(2000) });
});

it('refuses half a surrogate pair', () => {
  expect([ours('<a>\ud83d</a>'), ours('<a b="\ude00"/>')]).toEqual(['refused', 'refused']);
});

it('limits the attributes of a tag and the length of a namespace, whose product is its cost', () => {
  const parse = (attributes: number, namespaceLength: number) => () => {
    const others = Array.from({ length: attributes - 1 }, (_, number) => ` p:a${number}=""`).join('');
    runAtOnce(new XmlParser(`<a xmlns:p="${'u'.repeat(namespaceLength)}"${others}/>`).parse(recorder()));
  };
  expect(parse(200, 500)).not.toThrow();
  expect(parse(201, 500)).toThrow('200 attributes');
  expect(parse(200, 501)).toThrow('500 characters');
});
