import { distinctCodings, tokenOf } from './coding.js';
import { badInput, GatewayError } from './errors.js';
import type { Terminology } from './lookups.js';
import { parsePostalCode } from './postal-code.js';
import { parseReferralCode } from './referral-code.js';
import type { AppointmentKind, Coding, Day, ReferralCode, Urgency } from './types.js';

export type SlotSort = 'EARLIEST' | 'NEAREST';

export const MAX_RADIUS_KM: Record<AppointmentKind, number> = { PRESENCE: 150, VIDEO: 1000 };
export const DEFAULT_PRESENCE_RADIUS_KM = 20;
/** A video search without a radius takes the first of these that holds `ENOUGH_VIDEO_SLOTS`, else the last. */
export const VIDEO_RADII_KM = [25, 50, 100, 250, 1000] as const;
export const ENOUGH_VIDEO_SLOTS = 10;
export const MAX_LIST_LENGTH = 100;

/** A checked search. Lists are sorted and distinct, and an empty list filters nothing. */
export interface SlotSearch {
  kind: AppointmentKind;
  postalCode: string;
  /** Null only for a video search that widens. */
  radiusKm: number | null;
  referralCode: ReferralCode | null;
  specialties: Coding[];
  /** Null with a code, which brings its own. */
  urgency: Urgency | null;
  from: Day | null;
  until: Day | null;
  /** 1 is Monday and 7 is Sunday. */
  weekdays: number[];
  /** Minutes after midnight in Berlin, inclusive. */
  notBefore: number | null;
  notAfter: number | null;
  /** Tokens, of which a slot needs one. */
  languages: string[];
  /** Tokens, of which a practice needs all. */
  accessibility: string[];
  /** Absent, not null, so that the cursors of searches without it stay as they were released. */
  practiceId?: string;
  sort: SlotSort;
}

/** A search as a caller spelt it. */
export interface SearchInput {
  kind: AppointmentKind;
  postalCode: string;
  radiusKm?: number | null;
  referralCode?: string | null;
  specialties?: readonly string[] | null;
  urgency?: Urgency | null;
  from?: Day | null;
  until?: Day | null;
  weekdays?: readonly number[] | null;
  notBefore?: number | null;
  notAfter?: number | null;
  languages?: readonly string[] | null;
  accessibility?: readonly string[] | null;
  practiceId?: string | null;
  sort?: SlotSort | null;
}

/** Checks a search and spells it one way. Errors name the field as GraphQL does: `search.postalCode`. */
export function parseSearch(input: SearchInput, terminology: Terminology): SlotSearch {
  const referralCode = input.referralCode == null ? null : parseReferralCode(input.referralCode, 'search.referralCode');
  const weekdays = [...new Set(bounded(input.weekdays, 'search.weekdays'))].sort();
  const search: SlotSearch = {
    kind: input.kind,
    postalCode: parsePostalCode(input.postalCode, 'search.postalCode'),
    radiusKm: parseRadius(input),
    referralCode,
    specialties: parseSpecialties(input.specialties, 'search.specialties', terminology),
    urgency: referralCode ? null : (input.urgency ?? null),
    from: wholeDay(input.from, 'search.from'),
    until: wholeDay(input.until, 'search.until'),
    weekdays: weekdays.length === 7 ? [] : weekdays,
    notBefore: input.notBefore ?? null,
    notAfter: input.notAfter ?? null,
    languages: parseCodings(input.languages, 'search.languages', (text, field) =>
      terminology.parseLanguage(text, field),
    ).map(tokenOf),
    accessibility: parseCodings(input.accessibility, 'search.accessibility', (text, field) =>
      terminology.parseAccessibility(text, field),
    ).map(tokenOf),
    sort: input.sort ?? 'EARLIEST',
  };
  if (input.practiceId != null) search.practiceId = parsePracticeId(input.practiceId);
  if (!referralCode && search.specialties.length === 0) {
    throw badInput(
      'search.specialties',
      'Name a specialty, such as "010", or give a referral code that has one.',
      'REQUIRED',
    );
  }
  if (search.from !== null && search.until !== null && search.until < search.from) {
    throw badInput(
      'search.until',
      `The last day, ${search.until}, lies before the first, ${search.from}.`,
      'OUT_OF_RANGE',
    );
  }
  if (search.notBefore !== null && search.notAfter !== null && search.notAfter < search.notBefore) {
    throw badInput('search.notAfter', 'The latest start lies before the earliest.', 'OUT_OF_RANGE');
  }
  return search;
}

export function parseSpecialties(
  texts: readonly string[] | null | undefined,
  field: string,
  terminology: Terminology,
): Coding[] {
  return parseCodings(texts, field, (text) => terminology.parseSpecialty(text, field));
}

/** The same text for equal searches. It holds the referral code, so hash it before it leaves the process. */
export function searchIdentity(search: SlotSearch): string {
  const fields = Object.entries({ ...search, specialties: search.specialties.map(tokenOf) });
  return JSON.stringify(fields.sort(([a], [b]) => (a < b ? -1 : 1)));
}

function parseRadius({ kind, radiusKm }: SearchInput): number | null {
  if (radiusKm == null) return kind === 'PRESENCE' ? DEFAULT_PRESENCE_RADIUS_KM : null;
  if (Number.isInteger(radiusKm) && radiusKm >= 1 && radiusKm <= MAX_RADIUS_KM[kind]) return radiusKm;
  throw badInput(
    'search.radiusKm',
    `The radius of a ${kind} search is 1 to ${MAX_RADIUS_KM[kind]} km, not ${radiusKm}.`,
    'OUT_OF_RANGE',
  );
}

/** A date may come without its day or month, which suits a birth date only. */
function wholeDay(day: Day | null | undefined, field: string): Day | null {
  if (day == null || day.length === 'yyyy-mm-dd'.length) return day ?? null;
  throw badInput(field, `${field} must be a calendar day such as "2027-01-31" or "31.01.2027".`);
}

/** The upstream service chooses its own ids, so they need not be UUIDs. */
function parsePracticeId(text: string): string {
  const id = text.trim();
  if (/^\P{C}{1,200}$/u.test(id)) return id;
  throw badInput('search.practiceId', "Give a practice's id as a search returned it, or leave practiceId out.");
}

function parseCodings(
  texts: readonly string[] | null | undefined,
  field: string,
  parse: (text: string, field: string) => Coding,
): Coding[] {
  return distinctCodings(bounded(texts, field).map((text) => parse(text, field)));
}

function bounded<T>(list: readonly T[] | null | undefined, field: string): readonly T[] {
  if (list && list.length > MAX_LIST_LENGTH) {
    throw new GatewayError('LIMIT_EXCEEDED', `A list holds at most ${MAX_LIST_LENGTH} values, not ${list.length}.`, {
      field,
    });
  }
  return list ?? [];
}
