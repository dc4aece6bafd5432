import { runAtOnce } from '../../async/steps.js';
import { escapeAttribute, escapeText } from './characters.js';
import { DocumentError } from './problems.js';
import { XMLNS_NAMESPACE } from './xml-namespaces.js';
import { XmlParser, type Tag, type XmlHandler } from './xml-parser.js';

const XHTML_NAMESPACE = 'http://www.w3.org/1999/xhtml';

// The formatting part of HTML 4, which is all that FHIR allows in a narrative.
const ELEMENTS = new Set(
  `a abbr acronym address area b bdo big blockquote br caption cite code col colgroup dd dfn div dl dt em h1 h2 h3 h4
   h5 h6 hr i img kbd li map ol p pre q samp small span strong sub sup table tbody td tfoot th thead tr tt ul
   var`.split(/\s+/),
);
const ATTRIBUTES = new Set(
  `abbr accesskey align alt axis bgcolor border cellpadding cellspacing char charoff charset cite class colspan compact
   coords dir frame headers height href hreflang hspace id ismap lang longdesc name nohref nowrap rel rev rowspan rules
   scope shape span src start style summary tabindex title type usemap valign value vspace width
   xml:lang xml:space`.split(/\s+/),
);
const LINKS = new Set(['href', 'src', 'cite', 'longdesc', 'usemap']);
const SAFE_LINK = /^(?:(?:https?|ftp|mailto|tel|urn|cid):|data:image\/(?:png|gif|jpeg|webp)[;,]|[^:/?#]*(?:[/?#]|$))/i;

function isSafe(name: string, value: string): boolean {
  if (LINKS.has(name)) return SAFE_LINK.test(value.trim());
  return ATTRIBUTES.has(name) && !(name === 'style' && /\\|url\s*\(|expression\s*\(/i.test(value));
}

/** Rebuilds a narrative from parser events, so that only what is allowed, and properly escaped, gets into it. */
export class NarrativeBuilder implements XmlHandler {
  xhtml = '';
  /** Why something was left out, if anything was. */
  fault: string | undefined;
  private depth = 0;
  private skipped = 0;

  get isComplete(): boolean {
    return this.depth === 0 && this.skipped === 0;
  }

  open(tag: Tag): void {
    const isRoot = this.depth === 0;
    if (this.skipped > 0 || tag.uri !== XHTML_NAMESPACE || !(isRoot ? tag.local === 'div' : ELEMENTS.has(tag.local))) {
      this.skipped++;
      this.fault ??= isRoot
        ? `Expected a div in the namespace ${XHTML_NAMESPACE}.`
        : 'A narrative may hold only basic XHTML formatting: no scripts, forms, frames or objects.';
      return;
    }
    this.depth++;
    this.xhtml += isRoot ? `<div xmlns="${XHTML_NAMESPACE}"` : `<${tag.local}`;
    for (const { name, uri, value } of tag.attributes) {
      if (uri === XMLNS_NAMESPACE) continue;
      if (isSafe(name, value)) this.xhtml += ` ${name}="${escapeAttribute(value)}"`;
      else this.fault ??= 'A narrative may hold only basic XHTML attributes: no event handlers or active links.';
    }
    this.xhtml += tag.isSelfClosing ? '/>' : '>';
  }

  text(text: string): void {
    if (this.depth > 0 && this.skipped === 0) this.xhtml += escapeText(text);
  }

  close(tag: Tag): void {
    if (this.skipped > 0) {
      this.skipped--;
      return;
    }
    this.depth--;
    if (!tag.isSelfClosing) this.xhtml += `</${tag.local}>`;
  }
}

/** Always gives a safe, well-formed div. What is no XHTML div at all becomes the text of one. */
export function cleanNarrative(source: string): { xhtml: string; fault: string | undefined } {
  const builder = new NarrativeBuilder();
  const asText = (): string => `<div xmlns="${XHTML_NAMESPACE}">${escapeText(source)}</div>`;
  try {
    runAtOnce(new XmlParser(source).parse(builder));
  } catch (error) {
    if (!(error instanceof DocumentError)) throw error;
    return { xhtml: asText(), fault: `Expected XHTML. ${error.problem.message}` };
  }
  return { xhtml: builder.xhtml || asText(), fault: builder.fault };
}
