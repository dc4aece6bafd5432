import { cleanText } from '../domain/typed-text.js';

/**
 * One spelling for German words however they are typed: `München`, `Muenchen` and `MUNCHEN` all give `munchen`.
 * Words are separated by single spaces and punctuation is dropped.
 */
export function fold(text: string): string {
  return foldKeepingE(text).replace(/([aou])e+/g, '$1');
}

/** For a text with a slip, in which `ae` may be no umlaut: `Wiesbaen`. */
export function foldKeepingE(text: string): string {
  return cleanText(text)
    .toLowerCase()
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replaceAll('ß', 'ss')
    .replace(/[^\p{L}\p{N}]+/gu, ' ')
    .trim();
}

/** Quotes a value for an error message: short, on one line, and without control characters. */
export function quote(text: string): string {
  const shown = text.length > 60 ? `${text.slice(0, 60)}…` : text;
  return `"${shown.replace(/[\p{Cc}\p{Cs}]/gu, '\uFFFD')}"`;
}
