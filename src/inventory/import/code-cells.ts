import { distinctCodings } from '../../domain/coding.js';
import { hasCode } from '../../domain/errors.js';
import type { Terminology } from '../../domain/lookups.js';
import { MAX_LIST_LENGTH } from '../../domain/search.js';
import type { Coding, Practice } from '../../domain/types.js';
import { SpecialtyIndex } from '../../terminology/specialty-index.js';
import { ACCESSIBILITY_SYSTEM, BCP47_SYSTEM, LANGUAGE_SYSTEMS, SPECIALTY_SYSTEMS } from '../../terminology/systems.js';
import { badCsv } from '../../text/csv.js';
import { quote } from '../../text/fold.js';
import { parseText } from './cells.js';

export type Access = Pick<Practice, 'accessibility' | 'accessibilityNotes'>;

const BUILT_IN_SPECIALTIES = new SpecialtyIndex();

/** A code, with or without its leading zeros, a token, a name or an everyday word, or a code with its name. */
export function findSpecialty(cell: string, terminology: Terminology): Coding | undefined {
  const byCode = (text: string): Coding | undefined =>
    attempt(() =>
      terminology.parseSpecialty(
        text.replace(/^(\d{1,3})(?:[.,]0+)?$/, (_, n: string) => n.padStart(3, '0')),
        '',
      ),
    );
  const coding = byCode(cell) ?? terminology.named(SPECIALTY_SYSTEMS, cell);
  if (coding) return coding;
  const [code = ''] = /\bW?\d{3}\b/i.exec(cell) ?? [];
  const labelled = byCode(code);
  const called = terminology.specialties(cell.replace(code, '')).map((specialty) => specialty.coding);
  return labelled && called.includes(labelled) ? labelled : undefined;
}

export function parseSpecialtyCell(cell: string, terminology: Terminology): Coding {
  const coding = findSpecialty(cell, terminology);
  if (coding) return coding;
  const close = BUILT_IN_SPECIALTIES.closeTo(cell);
  const hint = close
    ? `Did you mean ${close.display}?`
    : 'Give one WBO code such as 010, or its name. TERMINOLOGY_DIR adds codes that are not built in.';
  throw badCsv(`${quote(cell)} is not a known specialty. ${hint}`);
}

/** The languages besides German, by name, tag, KBV number or token. */
export function parseLanguagesCell(cell: string, terminology: Terminology): Coding[] {
  const languages = itemsOf(cell, /[|/]|\s(?:und|and|&)\s/).map((item) => {
    const coding = attempt(() => terminology.parseLanguage(item, '')) ?? terminology.named(LANGUAGE_SYSTEMS, item);
    if (coding) return coding;
    throw badCsv(`${quote(item)} is not a known language. Give a name such as Englisch, or a tag such as en.`);
  });
  return distinctCodings(languages.filter(({ system, code }) => system !== BCP47_SYSTEM || code !== 'de'));
}

/** Features by KBV number, token or name. Any other words become remarks. */
export function parseAccessibilityCell(cell: string, terminology: Terminology): Access {
  const codings: Coding[] = [];
  const notes = new Set<string>();
  for (const item of itemsOf(cell, /\|/)) {
    const coding =
      attempt(() => terminology.parseAccessibility(item, '')) ?? terminology.named([ACCESSIBILITY_SYSTEM], item);
    if (coding) codings.push(coding);
    else if (/\p{L}/u.test(item) && !/^(ja|nein|yes|no|x)$/i.test(item)) notes.add(parseText(item));
    else throw badCsv(`${quote(item)} names no feature. Give a KBV number such as 02, or describe it in words.`);
  }
  return { accessibility: distinctCodings(codings), accessibilityNotes: [...notes] };
}

/** Splits at commas, semicolons and line breaks and, outside tokens, at `separator` too. */
function itemsOf(cell: string, separator: RegExp): string[] {
  const items = cell
    .replace(/^(\d+)[.,]00?$/, '$1')
    .split(/[,;\r\n]/)
    .flatMap((part) => (/:\S+\|/.test(part) ? part : part.split(/^[\d\s]+$/.test(part) ? /\s/ : separator)))
    .map((item) => item.trim())
    .filter((item) => item !== '');
  if (items.length > MAX_LIST_LENGTH) throw badCsv(`A list holds at most ${MAX_LIST_LENGTH} values.`);
  return items;
}

function attempt(parse: () => Coding): Coding | undefined {
  try {
    return parse();
  } catch (error) {
    if (hasCode(error, 'BAD_USER_INPUT')) return undefined;
    throw error;
  }
}
