import { CHARACTERS_A_STEP, type Steps } from '../../async/steps.js';
import { indexOfForbidden } from './characters.js';
import { linesBetween, MAX_XML_DEPTH, tooDeep } from './outline.js';
import { DocumentError } from './problems.js';
import { Scope, type Attribute } from './xml-namespaces.js';

export interface Tag {
  /** With its prefix, and `local` without. */
  name: string;
  local: string;
  uri: string;
  attributes: readonly Attribute[];
  isSelfClosing: boolean;
  scope: Scope;
}

export interface XmlHandler {
  open(tag: Tag): void;
  text(text: string): void;
  close(tag: Tag): void;
}

// A tag is read in one step, and each attribute is compared with the others together with its whole namespace.
const MAX_ATTRIBUTES = 200;
const MAX_NAMESPACE_LENGTH = 500;

// The productions of XML 1.0 and of Namespaces in XML 1.0.
const S = '[ \\t\\r\\n]';
const NAME_START = String.raw`A-Za-z_\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u200c\u200d\u2070-\u218f\u2c00-\u2fef\u3001-\udb7f\udc00-\udfff\uf900-\ufdcf\ufdf0-\ufffd`;
const NAME_CHARACTER = String.raw`[\u0300-\u036f${NAME_START}\d.\xb7\u203f\u2040-]`;
const PLAIN_NAME = `[${NAME_START}]${NAME_CHARACTER}*`;
const QUALIFIED_NAME = `${PLAIN_NAME}(?::${NAME_CHARACTER}+)?`;
const setting = (name: string, value: string): string => `${S}+${name}${S}*=${S}*(?:"${value}"|'${value}')`;
const sticky = (pattern: string): RegExp => new RegExp(pattern, 'y');

const DECLARATION = sticky(
  `<\\?xml${setting('version', '1\\.\\d+')}(?:${setting('encoding', '[A-Za-z][\\w.-]*')})?` +
    `(?:${setting('standalone', '(?:yes|no)')})?${S}*\\?>`,
);
const INSTRUCTION = sticky(`<\\?(?![Xx][Mm][Ll](?:${S}|\\?))${PLAIN_NAME}(?=${S}|\\?)`);
const NAME = sticky(QUALIFIED_NAME);
/** The usual end of a tag in FHIR, with nothing to decode. */
const ONLY_A_VALUE = / value="[^"<&\t\r\n]*"(?=\/>)/y;
const ATTRIBUTE = sticky(`${S}+(${QUALIFIED_NAME})${S}*=${S}*(?:"([^"<]*)"|'([^'<]*)')`);
const NO_ATTRIBUTES: readonly Attribute[] = [];
const SPACE = sticky(`${S}*`);
const REFERENCE = /&(?:#x([\da-fA-F]+);|#(\d+);|(amp|lt|gt|quot|apos);|)/g;
const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

/**
 * Well-formed XML 1.0 with namespaces, of bounded depth and without a DOCTYPE, so no entity is ever resolved. saxes
 * makes a kilobyte of garbage for each element, and reading answers is most of an upstream gateway's work. A test holds this
 * parser to the same verdicts and events.
 */
export class XmlParser {
  private position = 0;
  private tagStart = 0;
  private hasRoot = false;
  private readonly open: Tag[] = [];
  private readonly outermost = new Scope((cause) => this.fail(cause));
  private counted = { position: 0, line: 1 };

  constructor(private readonly source: string) {}

  /** The line on which the latest tag began. */
  get line(): number {
    return this.lineAt(this.tagStart);
  }

  *parse(handler: XmlHandler): Steps<void> {
    const { source } = this;
    const forbidden = indexOfForbidden(source);
    if (forbidden >= 0) this.fail('disallowed character', forbidden);
    if (source.startsWith('\ufeff')) this.position++;
    this.skip(DECLARATION);
    while (this.position < source.length) {
      yield;
      this.readUpTo(Math.min(this.position + CHARACTERS_A_STEP, source.length), handler);
    }
    if (!this.hasRoot) this.fail('document must contain a root element');
    if (this.open.length > 0) this.fail('unclosed tag');
  }

  private readUpTo(end: number, handler: XmlHandler): void {
    const { source } = this;
    while (this.position < end) {
      const next = source[this.position + 1];
      if (source[this.position] !== '<') this.readText(handler);
      else if (next === '/') this.readEndTag(handler);
      else if (next === '!' || next === '?') this.readSection(handler);
      else this.readStartTag(handler);
    }
  }

  private readStartTag(handler: XmlHandler): void {
    const { source, open } = this;
    this.tagStart = this.position++;
    if (this.hasRoot && open.length === 0) this.fail('documents may contain only one root');
    if (!this.skip(NAME)) this.fail('disallowed character in tag name');
    const name = source.slice(this.tagStart + 1, this.position);
    const attributes = this.readAttributes();
    const isSelfClosing = this.take('/');
    if (!this.take('>'))
      this.fail('expected the end of the tag, or an attribute such as name="text" without a < in it');
    if (open.length === MAX_XML_DEPTH) throw tooDeep('xml', this.line);

    const scope = (open[open.length - 1]?.scope ?? this.outermost).enter(attributes);
    const colon = name.indexOf(':');
    const prefix = colon > 0 ? name.slice(0, colon) : '';
    if (prefix === 'xmlns') this.fail('tags may not have "xmlns" as prefix');
    const local = colon > 0 ? name.slice(colon + 1) : name;
    const tag = { name, local, uri: scope.uriOf(prefix), attributes, isSelfClosing, scope };
    this.hasRoot = true;
    handler.open(tag);
    if (isSelfClosing) handler.close(tag);
    else open.push(tag);
  }

  private readAttributes(): readonly Attribute[] {
    const { source, position } = this;
    if (source[position] === '>') return NO_ATTRIBUTES;
    if (this.skip(ONLY_A_VALUE)) {
      return [{ name: 'value', uri: '', value: source.slice(position + ' value="'.length, this.position - 1) }];
    }
    const attributes: Attribute[] = [];
    while (source[this.position] !== '>' && source[this.position] !== '/') {
      ATTRIBUTE.lastIndex = this.position;
      const match = ATTRIBUTE.exec(source);
      if (!match) {
        this.skip(SPACE);
        break;
      }
      const value = this.decoded((match[2] ?? match[3] ?? '').replace(/\r\n|[\t\r\n]/g, ' '));
      const name = match[1] ?? '';
      if (attributes.length === MAX_ATTRIBUTES || (name.startsWith('xmlns') && value.length > MAX_NAMESPACE_LENGTH)) {
        const message = `A tag may have ${MAX_ATTRIBUTES} attributes, and a namespace ${MAX_NAMESPACE_LENGTH} characters.`;
        throw new DocumentError({ path: '', line: this.line, message }, 'LIMIT_EXCEEDED');
      }
      attributes.push({ name, uri: '', value });
      this.position = ATTRIBUTE.lastIndex;
    }
    return attributes;
  }

  private readEndTag(handler: XmlHandler): void {
    this.tagStart = this.position;
    const tag = this.open.pop() ?? this.fail('unexpected close tag');
    const end = this.tagStart + 2 + tag.name.length;
    // Much quicker than `startsWith`.
    if (this.source.slice(this.tagStart + 2, end) !== tag.name) this.fail('unexpected close tag');
    this.position = end;
    if (!this.take('>') && !(this.skip(SPACE) && this.take('>'))) this.fail('unexpected close tag');
    handler.close(tag);
  }

  private readText(handler: XmlHandler): void {
    const { source, position: start } = this;
    const next = source.indexOf('<', start);
    const end = next < 0 ? source.length : next;
    if (this.open.length === 0) {
      if (this.skip(SPACE) && this.position < end) this.fail('text data outside of root node');
      return;
    }
    const text = source.slice(start, end);
    if (text.includes(']]>')) this.fail('the string "]]>" is disallowed in char data');
    handler.text(this.decoded(withLineFeeds(text)));
    this.position = end;
  }

  private readSection(handler: XmlHandler): void {
    const { source, position: start } = this;
    if (source.startsWith('<!--', start)) {
      this.skipPast('--', start + 4);
      if (!this.take('>')) this.fail('malformed comment');
    } else if (source.startsWith('<![CDATA[', start) && this.open.length > 0) {
      this.skipPast(']]>', start + 9);
      handler.text(withLineFeeds(source.slice(start + 9, this.position - 3)));
    } else if (source.startsWith('<!DOCTYPE', start)) {
      throw new DocumentError({ path: '', line: this.lineAt(start), message: 'A DOCTYPE is not allowed in FHIR XML.' });
    } else if (this.skip(INSTRUCTION)) this.skipPast('?>', this.position);
    else this.fail(source[start + 1] === '?' ? 'a wrong or misplaced XML declaration' : 'incorrect syntax');
  }

  private decoded(text: string): string {
    if (!text.includes('&')) return text;
    return text.replace(REFERENCE, (_, hex?: string, decimal?: string, entity?: string) => {
      if (!hex && !decimal) return ENTITIES[entity ?? ''] ?? this.fail('undefined entity (write & as &amp;)');
      const code = hex ? parseInt(hex, 16) : Number(decimal);
      const character = code <= 0x10ffff ? String.fromCodePoint(code) : '\0';
      return indexOfForbidden(character) < 0 ? character : this.fail('malformed character entity');
    });
  }

  private take(character: string): boolean {
    if (this.source[this.position] !== character) return false;
    this.position++;
    return true;
  }

  private skip(pattern: RegExp): boolean {
    pattern.lastIndex = this.position;
    if (!pattern.test(this.source)) return false;
    this.position = pattern.lastIndex;
    return true;
  }

  private skipPast(ending: string, from: number): void {
    const at = this.source.indexOf(ending, from);
    if (at < 0) this.fail('unexpected end');
    this.position = at + ending.length;
  }

  /** Counts on from the last place asked for, so that many problems still take one pass. */
  private lineAt(position: number): number {
    const from = position >= this.counted.position ? this.counted : { position: 0, line: 1 };
    this.counted = { position, line: from.line + linesBetween(this.source, from.position, position) };
    return this.counted.line;
  }

  /** The cause never quotes the document. */
  private fail(cause: string, at = this.position): never {
    throw new DocumentError({ path: '', line: this.lineAt(at), message: `The XML is not well-formed: ${cause}.` });
  }
}

function withLineFeeds(text: string): string {
  return text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text;
}
