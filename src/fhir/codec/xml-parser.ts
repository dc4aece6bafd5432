import { SaxesParser, type SaxesTagNS } from 'saxes';
import { CHARACTERS_A_STEP, type Steps } from '../../async/steps.js';
import { MAX_XML_DEPTH, tooDeep } from './outline.js';
import { DocumentError } from './problems.js';

export type Tag = SaxesTagNS;

export interface XmlHandler {
  open(tag: Tag): void;
  text(text: string): void;
  close(tag: Tag): void;
}

/** saxes puts the place before its cause and names from the document after it. */
function causeOf(error: Error): string {
  const cause = /^\d+:\d+: ([^:.]*)/.exec(error.message)?.[1] ?? 'syntax error';
  return cause.includes('entity') ? `${cause} (write & as &amp;)` : cause;
}

/** Well-formed XML 1.0 with namespaces, of bounded depth and without a DOCTYPE, so no entity is ever resolved. */
export class XmlParser {
  private readonly saxes = new SaxesParser({ xmlns: true, defaultXMLVersion: '1.0', forceXMLVersion: true });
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
    saxes.on('opentag', (tag) => {
      if (++depth > MAX_XML_DEPTH) throw tooDeep('xml', saxes.line);
      handler.open(tag);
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
    saxes.on('error', (error) => {
      throw new DocumentError({
        path: '',
        line: saxes.line,
        message: `The XML is not well-formed: ${causeOf(error)}.`,
      });
    });
    for (let at = 0; at < source.length; at += CHARACTERS_A_STEP) {
      saxes.write(source.slice(at, at + CHARACTERS_A_STEP));
      yield;
    }
    saxes.close();
  }
}
