import { DocumentError } from './problems.js';

export const MAX_XML_DEPTH = 64;
/** Objects and arrays both count, so this allows what the limit for XML does. */
export const MAX_JSON_DEPTH = 128;

/**
 * What one quick pass over a document shows, so that a large one can be refused without being parsed. The figures are
 * exact for a well-formed document; what is wrong with any other is for its parser to say.
 */
export interface Outline {
  /** The elements of XML, or the members and items of JSON, in which an empty object or array counts as one. */
  values: number;
  /** The entries of a Bundle, or the parameters of a Parameters resource. */
  items: number;
}

const ITEM_TAG = /<(?:[\w.-]{1,100}:)?(?:entry|parameter)[\s/>]/y;
const SECTIONS = Object.entries({ '<!--': '-->', '<![CDATA[': ']]>', '<?': '?>' });

export function tooDeep(format: 'xml' | 'json', line: number): DocumentError {
  const message =
    format === 'xml'
      ? `The XML is nested more than ${MAX_XML_DEPTH} elements deep.`
      : `The JSON is nested more than ${MAX_JSON_DEPTH} levels deep.`;
  return new DocumentError({ path: '', line, message }, 'LIMIT_EXCEEDED');
}

/** Throws if the document is nested too deeply. */
export function outlineOf(text: string, format: 'xml' | 'json'): Outline {
  return format === 'xml' ? outlineOfXml(text) : outlineOfJson(text);
}

function outlineOfXml(text: string): Outline {
  const outline = { values: 0, items: 0 };
  let depth = 0;
  for (let at = text.indexOf('<'); at >= 0; at = text.indexOf('<', at + 1)) {
    const next = text[at + 1];
    if (next === '/') depth--;
    else if (next === '!' || next === '?') at = endOfSection(text, at);
    else {
      if (depth >= MAX_XML_DEPTH) throw tooDeep('xml', 1 + linesBetween(text, 0, at));
      outline.values++;
      ITEM_TAG.lastIndex = at;
      if (depth === 1 && ITEM_TAG.test(text)) outline.items++;
      at = endOfTag(text, at);
      if (text[at - 1] !== '/') depth++;
    }
  }
  return outline;
}

/** A DOCTYPE has no end here, as the parser goes no further either. */
function endOfSection(text: string, start: number): number {
  const section = SECTIONS.find(([opening]) => text.startsWith(opening, start));
  return section ? indexOrEnd(text, section[1], start + section[0].length) : text.length;
}

function endOfTag(text: string, start: number): number {
  let at = start;
  for (; at < text.length && text[at] !== '>'; at++) {
    const character = text[at];
    if (character === '"' || character === "'") at = indexOrEnd(text, character, at + 1);
  }
  return at;
}

function outlineOfJson(text: string): Outline {
  const outline = { values: 0, items: 0 };
  let depth = 0;
  let inTopList = false;
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (character === '"') {
      for (at++; at < text.length && text[at] !== '"'; at++) if (text[at] === '\\') at++;
    } else if (character === '{' || character === '[') {
      if (++depth > MAX_JSON_DEPTH) throw tooDeep('json', 1 + linesBetween(text, 0, at));
      outline.values++;
      if (depth === 2) inTopList = character === '[';
      else if (depth === 3 && inTopList) outline.items++;
    } else if (character === '}' || character === ']') depth--;
    else if (character === ',') outline.values++;
  }
  return outline;
}

function indexOrEnd(text: string, wanted: string, from: number): number {
  const at = text.indexOf(wanted, from);
  return at < 0 ? text.length : at;
}

export function linesBetween(text: string, start: number, end: number): number {
  let lines = 0;
  for (let at = start; at < end; at++) if (text[at] === '\n' || (text[at] === '\r' && text[at + 1] !== '\n')) lines++;
  return lines;
}
