import { isWithinEdits } from '../text/edits.js';
import { fold } from '../text/fold.js';

/** A specialty's name as it is compared: folded, and without titles and filler words. */
export interface SpecialtyName {
  words: string[];
  /** The words without the endings of person, gender and number: Urologie, Urologe and Urologinnen share one. */
  stems: string[];
}

const MAX_LENGTH = 200;
const GENDER_MARK = /[*:_/(]-?(?:in|inn|innen)\b\)?(?:en\b)?|\/-?(?:ä|ae)rztin(?:nen)?\b|\(m\/w(?:\/d)?\)/gi;
const FILLER = /^(?:arzt|fa|fain|f|fur|sp|schwerpunkt|(?:fach)?praxis|und|u|mit)$/;
const ENDINGS: [RegExp, string][] = [
  [/(?:fach)?arzt(?:in(?:nen)?|en?|lich(?:e[rns]?)?)?(?:praxis|praxen)?$/, 'arzt'],
  [/(log|pad)(?:ie|en?|in(?:nen)?|isch(?:e[rns]?)?)$/, '$1'],
  [/(ist|eut|ater|iker|iner|urg)(?:in(?:nen)?|e?n)$/, '$1'],
  [/ische[rns]?$/, 'isch'],
];

export function specialtyName(text: string): SpecialtyName {
  const all = fold(text.slice(0, MAX_LENGTH).replace(GENDER_MARK, '')).split(' ');
  const telling = all.filter((word) => !FILLER.test(stemOf(word)));
  const byStem = new Map((telling.length > 0 ? telling : all.slice(0, 1)).map((word) => [stemOf(word), word]));
  return { words: [...byStem.values()], stems: [...byStem.keys()] };
}

const REQUEST =
  /^(?:(?:arzt|facharzt)?termine?|sprechstunde|buchen|suchen?|brauche|ich|bitte|ein(?:en?|em|er)?|beim?|zu[mr]|appointments?|book|find|need|see|i|an?|the|to|with|for)$/;
/** Words that make a name another specialty's: a pediatric dentist is no pediatrician. */
const QUALIFIER =
  /zahn|kiefer|tier|kind|jugend|chirurg|physio|ergo|logo|dent|^vet|child|pa?e?diatr|surg|physical|speech|occupational/;
const MAX_WORDS = 12;

/** A query without the words of a request, if it has any, and its runs of words that may be a name, the longest first. */
export function partsOf(query: string): { request?: string; runs: string[] } {
  const all = query
    .split(/[\s,]+/)
    .filter(Boolean)
    .slice(0, MAX_WORDS);
  const words = all.filter((word) => !REQUEST.test(fold(word)));
  const runs: string[] = [];
  for (let length = words.length - 1; length > 0; length--) {
    for (let start = 0; start + length <= words.length; start++) {
      const dropped = words.toSpliced(start, length);
      if (!dropped.some((word) => QUALIFIER.test(fold(word)))) runs.push(words.slice(start, start + length).join(' '));
    }
  }
  return { request: words.length < all.length ? words.join(' ') : undefined, runs };
}

function stemOf(word: string): string {
  return ENDINGS.reduce((stem, [ending, rest]) => stem.replace(ending, rest), word);
}

/** Hyphens and spaces do not count. */
export function isSame(name: SpecialtyName, typed: SpecialtyName): boolean {
  return name.stems.join('') === typed.stems.join('');
}

/** Each typed word begins a word of the name or, with `inner`, a later part of a compound. */
export function holds(name: SpecialtyName, typed: SpecialtyName, inner = false): boolean {
  // A compound's first part has three letters at least, so Neurologie does not hold Urologie.
  const has = (word: string, part: string): boolean => (inner && word.includes(part, 3)) || word.startsWith(part);
  return typed.words.every(
    (word, index) =>
      name.words.some((own) => has(own, word)) || name.stems.some((own) => has(own, typed.stems[index] ?? word)),
  );
}

/** A slip of the finger: one wrong letter, or two in a long name, and not the first, which makes Virologie Urologie. */
export function isTypoOf(name: SpecialtyName, typed: SpecialtyName): boolean {
  return (['words', 'stems'] as const).some((form) => {
    const [right, given] = [name[form].join(''), typed[form].join('')];
    return given.length >= 5 && right[0] === given[0] && isWithinEdits(right, given, given.length < 12 ? 1 : 2);
  });
}
