import { SaxesParser, type SaxesAttributeNS, type SaxesTagNS } from 'saxes';
import { CHARACTERS_A_STEP, type Steps } from '../../async/steps.js';
import { MAX_XML_DEPTH, tooDeep } from './outline.js';
import { DocumentError } from './problems.js';

export type Tag = Pick<SaxesTagNS, 'local' | 'uri' | 'isSelfClosing'>;
export type Attribute = SaxesAttributeNS;

export interface XmlHandler {
  open(tag: Tag, attributes: readonly Attribute[]): void;
  text(text: string): void;
  close(tag: Tag): void;
}

/**
 * saxes throws what `makeError` gives. A handler for errors would do as well, but it would be the seventh, and with
 * that many V8 keeps the parser as a dictionary, which makes it several times slower.
 */
class Tokeniser extends SaxesParser<{ xmlns: true; defaultXMLVersion: '1.0'; forceXMLVersion: true }> {
  override makeError(message: string): Error {
    // Names from the document follow the cause.
    const cause = /^[^:.]*/.exec(message)?.[0] ?? '';
    const hint = cause.includes('entity') ? ' (write & as &amp;)' : '';
    return new DocumentError({ path: '', line: this.line, message: `The XML is not well-formed: ${cause}${hint}.` });
  }
}

/** Well-formed XML 1.0 with namespaces, of bounded depth and without a DOCTYPE, so no entity is ever resolved. */
export class XmlParser {
  private readonly saxes = new Tokeniser({ xmlns: true, defaultXMLVersion: '1.0', forceXMLVersion: true });
  private counted = { position: 0, line: 1 };

  constructor(private readonly source: string) {}

  /** The line on which the latest tag began. */
  get line(): number {
    const { line, position } = this.saxes;
    if (position !== this.counted.position) {
      const tag = this.source.slice(this.source.lastIndexOf('<', position - 2), position);
      this.counted = { position, line: line - (tag.match(/\r\n?|\n/g)?.length ?? 0) };
    }
    return this.counted.line;
  }

  *parse(handler: XmlHandler): Steps<void> {
    const { saxes, source } = this;
    let depth = 0;
    // A tag's own `attributes` is a dictionary, which is slow to list. saxes adds each `uri` before the tag opens.
    let attributes: Attribute[] = [];
    saxes.on('attribute', (attribute) => {
      // The first `push` would reserve room for seventeen.
      if (attributes.length === 0) attributes = [attribute as Attribute];
      else attributes.push(attribute as Attribute);
    });
    saxes.on('opentag', (tag) => {
      if (++depth > MAX_XML_DEPTH) throw tooDeep('xml', saxes.line);
      handler.open(tag, attributes);
      attributes = [];
    });
    saxes.on('closetag', (tag) => {
      depth--;
      handler.close(tag);
    });
    saxes.on('text', (text) => handler.text(text));
    saxes.on('cdata', (text) => handler.text(text));
    saxes.on('doctype', (doctype) => {
      const line = saxes.line - (doctype.split('\n').length - 1);
      throw new DocumentError({ path: '', line, message: 'A DOCTYPE is not allowed in FHIR XML.' });
    });
    for (let at = 0; at < source.length; at += CHARACTERS_A_STEP) {
      saxes.write(source.slice(at, at + CHARACTERS_A_STEP));
      yield;
    }
    saxes.close();
  }
}
