import type { Place } from '../domain/types.js';
import { isWithinEdits } from '../text/edits.js';
import { foldKeepingE } from '../text/fold.js';
import { NearNames } from './near-names.js';
import { type DetailsOf, entriesOf, type Entry, type PostalArea, spellingOf } from './place-entries.js';
import { abbreviates, coreOf, isAbroad, phraseOf, splitState, withoutLastLink } from './place-words.js';

export type PlaceIndex = (query: string, limit: number) => Place[];

type Step = (entries: Entry[]) => Entry[];

/** Entries that a slip may hide, with its likelihood. */
type Slips = Map<Entry, number>;

interface Attempt {
  /** Rules out most entries before the steps see them. */
  admits: (entry: Entry) => boolean;
  steps: Step[];
}

const MAX_QUERY_LENGTH = 100;
/** A town with a slip comes before those whose name merely begins so, if it is this many times as large. */
const SLIP_ODDS = 4;
/** In thousands. */
const MIN_TOWN = 20;

/** Finds places by leading digits, by name, or by both: `803`, `Muenchen`, `80331 München`. */
export function placeIndex(areas: readonly PostalArea[], detailsOf: DetailsOf): PlaceIndex {
  const entries = entriesOf(areas, detailsOf);
  const bigFirst = entries.toSorted(
    (a, b) => b.size - a.size || Number(a.isExclave) - Number(b.isExclave) || b.thousands - a.thousands,
  );
  const byCode = new Map<string, Entry[]>(areas.map(({ postalCode }) => [postalCode, []]));
  for (const entry of entries) byCode.get(entry.place.postalCode)?.push(entry);
  const near = new NearNames<Entry>();
  for (const entry of entries) {
    const { key, core, short } = entry;
    near.add(key, entry);
    if (core !== key) near.add(core, entry);
    if (key.includes(' st ')) near.add(key.replace(' st ', ' sankt '), entry);
    if (short !== core) near.add(short, entry);
  }

  return (query, limit) => {
    if (query.length > MAX_QUERY_LENGTH) return [];
    const words = phraseOf(query.replace(/^\s*DE?\s*\p{Pd}?\s*(?=\d)/iu, '')).split(' ');
    const digits = words.find((word) => /^\d{5}$/.test(word)) ?? words.find(isStartOfCode) ?? '';
    const phrase = words.filter((word) => !/^\d*$/.test(word)).join(' ');
    if (digits === '' && phrase === '') return [];

    const all = byCode.get(digits) ?? (phrase ? bigFirst : entries);
    const inRange = digits ? all.filter(({ place }) => place.postalCode.startsWith(digits)) : all;
    if (/^(deutschland|germany)?$/.test(phrase)) return digits ? collect(inRange, [(some) => some], limit) : [];
    for (const { admits, steps } of attemptsFor(phrase, foldKeepingE(query.replace(/\d/g, '')), near)) {
      const found = collect(inRange.filter(admits), steps, limit);
      if (found.length > 0) return found;
    }
    return [];
  };
}

/** One or two digits behind a word are a house number. */
function isStartOfCode(word: string, index: number): boolean {
  return /^\d+$/.test(word) && (index === 0 || word.length > 2);
}

function collect(entries: Entry[], steps: Step[], limit: number): Place[] {
  const found = new Map<string, Place>();
  for (const step of steps) {
    for (const { place } of step(entries)) {
      if (found.size < limit && !found.has(place.postalCode)) found.set(place.postalCode, place);
    }
    if (found.size >= limit) break;
  }
  return [...found.values()];
}

/** An attempt is made only if those before it found nothing. `letters` are those typed, with each `ae` as it is. */
function* attemptsFor(phrase: string, letters: string, near: NearNames<Entry>): Generator<Attempt> {
  const { place, state } = splitState(phrase);
  const inState = ({ admits, steps }: Attempt): Attempt => ({
    admits: (entry) => entry.states.includes(state ?? '') && admits(entry),
    steps,
  });
  // A state's letters are no slip: Linden HE is in Hesse.
  yield byName(phrase, near, state ? [] : [phrase, coreOf(phrase), letters]);
  if (isAbroad(phrase)) return;
  const withoutState = state && byName(place, near);
  if (withoutState) yield inState(withoutState);
  if (withoutState && place.length > 3) yield withoutState;
  // The state may be part of a mistyped name: Neustad in Holstein.
  const slipped = near.slipped(state ? [phrase, coreOf(phrase)] : []);
  if (slipped.size > 0) yield { admits: isTown, steps: [likeliest(slipped)] };
  // The other attempts match word by word, or drop words.
  if (!phrase.includes(' ')) return;
  yield wordByWord(place, (name, typed) => name.startsWith(typed));
  yield wordByWord(place, isSlip);
  const partly = partlyKnown(phrase);
  if (state) yield inState(partly);
  yield partly;
  yield slipBesideOtherWords(phrase, near);
}

function isTown({ isDistrict }: Entry): boolean {
  return !isDistrict;
}

function isSlip(name: string, typed: string): boolean {
  return typed.length > 3 && isWithinEdits(name, typed, 1);
}

/** Its steps go from the best kind of match to the worst: whole names, then guesses. */
function byName(phrase: string, near: NearNames<Entry>, mistyped = [phrase, coreOf(phrase)]): Attempt {
  const { key, core } = spellingOf(phrase);
  const joined = new Set([key, core].flatMap((form) => near.joined(form)));
  // A single letter at the end begins a word: Halle W is not Halle.
  const slipped = near.slipped(/ .$/.test(phrase) ? [] : mistyped);
  const [keyWord, coreWord, spa] = [`${key} `, `${core} `, ` bad${core}`];
  // The longest word rules out most names.
  const starts = core.split(/(?= )/).sort((a, b) => b.length - a.length);
  const beforeLink = ` ${withoutLastLink(phrase)}`;
  const towns =
    (test: (entry: Entry) => boolean): Step =>
    (entries) =>
      entries.filter((entry) => isTown(entry) && test(entry));
  const districts =
    (test: (entry: Entry) => boolean): Step =>
    (entries) =>
      entries.filter((entry) => !isTown(entry) && test(entry));
  const isWhole = (entry: Entry): boolean => entry.key === key || entry.core === core;
  const isCalled = (entry: Entry): boolean => entry.short === core || entry.short === spa || joined.has(entry);
  const begins = (entry: Entry): boolean => entry.key.startsWith(key) || entry.core.startsWith(core);
  const hasWords = (entry: Entry): boolean =>
    starts.every((start) => entry.core.includes(start) || entry.key.includes(start));
  const wholeWords = towns(
    (entry) => isWhole(entry) || entry.key.startsWith(keyWord) || entry.core.startsWith(coreWord),
  );
  // Few letters are more likely the start of a city than all of a village.
  const isLong = phrase.length > 3;
  // Buer has four letters, though it is folded to three.
  const typedLength = Math.max(phrase.length, ...mistyped.map(({ length }) => length));
  const hasSpace = phrase.includes(' ');
  const written = key.trim();
  const isNear = slipped.size + joined.size > 0;
  const admits = (entry: Entry): boolean =>
    hasWords(entry) ||
    entry.key.includes(written) ||
    entry.short === beforeLink ||
    (isNear && (slipped.has(entry) || joined.has(entry)));
  const steps: Step[] = [
    ...(hasSpace ? [towns((entry) => entry.key === key), towns(isWhole), districts(isWhole)] : []),
    (entries) => {
      const exact = towns((entry) => entry.key === key)(entries);
      if (!isLong) return exact.length > 0 ? [...towns(begins)(entries).slice(0, 1), ...exact] : [];
      const found = wholeWords(entries);
      return eachPlaceFirst([...found.filter(({ size }) => size > 1), ...exact, ...found]);
    },
    towns((entry) => isLong && isCalled(entry)),
    districts((entry) => isCalled(entry) && typedLength > (entry.size > 9 ? 3 : 4)),
    (entries) => {
      const [begun, slips] = [towns(begins)(entries), likeliest(slipped)(entries).filter(isTown)];
      const largest = begun.reduce((most, { thousands }) => Math.max(most, thousands), 1);
      const likelier = slips.filter(
        (entry) => entry.thousands >= Math.max(SLIP_ODDS * largest, MIN_TOWN) && (isLong || slipped.get(entry) === 1),
      );
      return [...firstOfEachPlace(likelier), ...begun];
    },
    // Frankfurt (Oder) does not say with which words it is spoken.
    towns((entry) => beforeLink !== key && entry.short === beforeLink && /[(/]/.test(entry.place.name)),
    districts((entry) => entry.short === core || (hasSpace && begins(entry))),
    towns(hasWords),
    districts((entry) => hasWords(entry) && starts.some((start) => entry.short.includes(start))),
    towns((entry) => entry.key.includes(phrase)),
    (entries) => (isLong && !entries.some(isCalled) ? eachPlaceFirst(likeliest(slipped)(entries)) : []),
  ];
  return { admits, steps };
}

/** Towns before districts, and then by size and by the kind of slip. */
function likeliest(slipped: Slips): Step {
  const odds = (entry: Entry): number => (entry.thousands + 1) * (slipped.get(entry) ?? 0);
  // Another letter in a small place's short name more likely makes another place: Basel is not Bösel.
  const isPlausible = (entry: Entry): boolean =>
    slipped.get(entry) === 1 || entry.thousands >= MIN_TOWN || entry.short.trim().length > 5;
  return (entries) =>
    entries
      .filter((entry) => slipped.has(entry) && isPlausible(entry))
      .sort((a, b) => Number(a.isDistrict) - Number(b.isDistrict) || odds(b) - odds(a));
}

/** A city's many codes must not hide its namesakes. */
function eachPlaceFirst(entries: Entry[]): Entry[] {
  return [...firstOfEachPlace(entries), ...entries];
}

function firstOfEachPlace(entries: Entry[]): Entry[] {
  const seen = new Set<string>();
  return entries.filter(({ identity }) => !seen.has(identity) && seen.add(identity));
}

/** `Freiburg i. Brsg.`, `Mühlheim a. d. Rur`: each word stands for the name's word in that place. */
function wordByWord(phrase: string, fitsFirst: (name: string, typed: string) => boolean): Attempt {
  const [first = '', ...more] = coreOf(phrase).split(' ');
  const fits = ({ core }: Entry): boolean => {
    const end = core.indexOf(' ', 1);
    if (more.length === 0 || end < 0 || !fitsFirst(core.slice(1, end), first)) return false;
    const words = core.slice(end + 1).split(' ');
    return more.every((word, index) => abbreviates(word, words[index] ?? '') || isSlip(words[index] ?? '', word));
  };
  return { admits: (entry) => isTown(entry) && fits(entry), steps: [(entries) => entries] };
}

/** A place's whole name with words that we do not know behind or before it, such as a district or a street. */
function partlyKnown(phrase: string): Attempt {
  const words = coreOf(phrase).split(' ');
  const cuts = words.slice(1).map((_, index) => index + 1);
  const parts = [...cuts.map((cut) => words.slice(0, -cut)), ...cuts.map((cut) => words.slice(cut))];
  const ranks = new Map(parts.map((part, rank) => [` ${part.join(' ')}`, rank]));
  const rankOf = ({ core, short }: Entry): number =>
    Math.min(ranks.get(core) ?? Infinity, ranks.get(short) ?? Infinity);
  const longest: Step = (found) => {
    const best = Math.min(...found.map(rankOf));
    return found.filter((entry) => rankOf(entry) === best);
  };
  return { admits: (entry) => isTown(entry) && (ranks.has(entry.core) || ranks.has(entry.short)), steps: [longest] };
}

/** `Stutgart Mitte`. Two guesses at once are made only for a town of some size. */
function slipBesideOtherWords(phrase: string, near: NearNames<Entry>): Attempt {
  const words = phrase.split(' ');
  const ends = [words[0] ?? '', words.at(-1) ?? ''].filter((word) => word.length > 5);
  const slipped = near.slipped(ends);
  return { admits: (entry) => entry.thousands >= MIN_TOWN && isTown(entry), steps: [likeliest(slipped)] };
}
