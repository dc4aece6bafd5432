import type { Coding } from '../domain/types.js';
import { fold } from '../text/fold.js';
import { englishName } from './english-names.js';

const EVERYDAY_WORDS: [RegExp, german: string][] = [
  [/^(gp|family)\b/, 'Hausarzt'],
  [/^eyes?\b/, 'Augenarzt'],
  [/^(pediat|children)/, 'Kinderarzt'],
  [/^(gynec|women)/, 'Frauenarzt'],
  [/^skin\b/, 'Hautarzt'],
  [/^ent\b/, 'HNO'],
  [/^heart\b/, 'Kardiologie'],
  [/^orthoped/, 'Orthopädie'],
];

/** `Hausarzt` for `GP`; undefined unless the text is an everyday or American word that no English name has. */
export function germanFor(text: string): string | undefined {
  return EVERYDAY_WORDS.find(([words]) => words.test(fold(text)))?.[1];
}

/** Those whose English name has a word for each typed one, the shortest name first. */
export function withEnglishName(codings: Coding[], text: string): Coding[] {
  const nameOf = (coding: Coding): string => englishName(coding) ?? '';
  const typed = stemsOf(text);
  return codings
    .filter((coding) => typed.every((stem) => stemsOf(nameOf(coding)).some((word) => word.startsWith(stem))))
    .sort((a, b) => nameOf(a).length - nameOf(b).length);
}

/** Urology and urologist share a stem, as do paediatrics and paediatrician. */
function stemsOf(name: string): string[] {
  return fold(name)
    .split(' ')
    .map((word) => word.replace(/(?<=.{4})(?:y|ists?|ics|icians?)$/, ''));
}
