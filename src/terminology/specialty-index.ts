import { tokenOf } from '../domain/coding.js';
import { cleanCode } from '../domain/typed-text.js';
import type { Coding } from '../domain/types.js';
import { BUILT_IN, type Concept } from './built-in.js';
import { englishNamesOf, englishWords } from './specialty-english.js';
import { holds, isSame, isTypoOf, partsOf, type SpecialtyName, specialtyName } from './specialty-names.js';
import { SPECIALTY_SYSTEMS, WBO_SYSTEM } from './systems.js';

interface Entry {
  coding: Coding;
  names: SpecialtyName[];
  english: SpecialtyName[];
  /** The name of a built-in WBO code, which outranks the same words as another's everyday name. */
  own?: SpecialtyName;
}

/** `341` for `W341` and `WBO 341`; other codes in upper case. */
export function bareCode(text: string): string {
  return cleanCode(text)
    .toUpperCase()
    .replace(/^W(?:BO)?[ :-]*(?=\d)/, '');
}

/** Finds specialties by what people call them. */
export class SpecialtyIndex {
  private readonly entries: Entry[];

  constructor(concepts: readonly Concept[] = BUILT_IN) {
    const wbo = BUILT_IN.filter(({ coding }) => coding.system === WBO_SYSTEM);
    const builtIn = new Map(wbo.map(({ coding }) => [tokenOf(coding), specialtyName(coding.display)]));
    this.entries = concepts
      .filter(({ coding }) => SPECIALTY_SYSTEMS.includes(coding.system))
      .map(({ coding, names }) => ({
        coding,
        names: names.map(specialtyName),
        english: englishNamesOf(coding),
        own: builtIn.get(tokenOf(coding)),
      }));
  }

  /** The specialty with this very name, whatever the title, gender and number. */
  named(text: string): Coding | undefined {
    return this.ranked(exactTests(specialtyName(text)))[0];
  }

  /** What a refused text may have meant: a name with a typo, or the start of one specialty's name alone. */
  closeTo(text: string): Coding | undefined {
    const typed = specialtyName(text);
    const start = typed.words.join('');
    const begun = this.ranked([({ names }) => names.some(({ words }) => words.join('').startsWith(start))]);
    return (
      this.named(text) ?? this.mistyped(typed)[0] ?? (start.length >= 3 && begun.length === 1 ? begun[0] : undefined)
    );
  }

  /** Best match first. A query that finds nothing as a whole may hold a name: `Termin Hautarzt`. */
  search(query: string): Coding[] {
    const found = this.matching(query);
    if (found.length > 0) return found;
    const { request, runs } = partsOf(query);
    const asked = request ? this.matching(request) : [];
    if (asked.length > 0) return asked;
    return this.ranked(runs.flatMap((run) => [...exactTests(specialtyName(run)), isCalled(englishWords(run))])).slice(
      0,
      1,
    );
  }

  /** A code, a whole name, the starts of words, parts of compounds, or else a typo. German comes before English. */
  private matching(query: string): Coding[] {
    const [typed, inEnglish] = [specialtyName(query), englishWords(query)];
    const code = bareCode(query);
    const found = this.ranked([
      ({ coding }) => coding.code === code || tokenOf(coding) === query.trim(),
      ...exactTests(typed),
      isCalled(inEnglish),
      ({ coding, names }) => coding.code.startsWith(code) || names.some((name) => holds(name, typed)),
      ({ names }) => names.some((name) => holds(name, typed, true)),
      ({ coding }) => coding.code === code.padStart(3, '0'),
    ]);
    if (found.length > 0) return found;
    const begun = this.ranked([
      ({ english }) => english.some((name) => holds(name, inEnglish) || isBegun(name, inEnglish)),
    ]);
    if (begun.length > 0) return begun;
    const mistyped = this.ranked([({ english }) => english.some((name) => isTypoOf(name, inEnglish))]);
    return [...new Set([...this.mistyped(typed), ...mistyped])];
  }

  private mistyped(typed: SpecialtyName): Coding[] {
    return this.ranked([({ names }) => names.some((name) => isTypoOf(name, typed))]);
  }

  private ranked(tests: ((entry: Entry) => boolean)[]): Coding[] {
    return [...new Set(tests.flatMap((test) => this.entries.filter(test)))].map(({ coding }) => coding);
  }
}

function isCalled(typed: SpecialtyName): (entry: Entry) => boolean {
  return ({ english }) => english.some((name) => isSame(name, typed));
}

/** `pediatrici` is on the way to another ending than the one that is listed. */
function isBegun({ stems }: SpecialtyName, { words }: SpecialtyName): boolean {
  const [stem, typed] = [stems.join(''), words.join('')];
  return stem.length > 5 && typed.startsWith(stem) && typed.length <= stem.length + 5;
}

function exactTests(typed: SpecialtyName): ((entry: Entry) => boolean)[] {
  return [
    ({ own }) => own !== undefined && isSame(own, typed),
    ({ names }) => names.some((name) => isSame(name, typed)),
  ];
}
