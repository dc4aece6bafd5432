/* eslint-disable no-control-regex -- control characters are the subject of this file */

// With the `u` flag the surrogate range matches lone surrogates only.
const FORBIDDEN = /[\0-\x08\v\f\x0e-\x1f\ud800-\udfff\ufffe\uffff]/gu;
const NEEDS_CARE = /[\0-\x1f"&<>\\\ud800-\udfff\ufffe\uffff]/;
const REFERENCES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\t': '&#9;',
  '\n': '&#10;',
  '\r': '&#13;',
};

function reference(character: string): string {
  return REFERENCES[character] ?? character;
}

export function indexOfForbidden(text: string): number {
  return text.search(FORBIDDEN);
}

/** Puts U+FFFD in place of each character that XML, and so FHIR, cannot hold. */
export function replaceForbidden(text: string): string {
  return NEEDS_CARE.test(text) ? text.replace(FORBIDDEN, '\ufffd') : text;
}

/** Line breaks and tabs become references, since a parser turns literal ones in an attribute into spaces. */
export function escapeAttribute(text: string): string {
  return NEEDS_CARE.test(text) ? replaceForbidden(text).replace(/[&<>"\t\n\r]/g, reference) : text;
}

export function escapeText(text: string): string {
  return replaceForbidden(text).replace(/[&<>"\r]/g, reference);
}

export function quoteJson(text: string): string {
  return NEEDS_CARE.test(text) ? JSON.stringify(replaceForbidden(text)) : `"${text}"`;
}
