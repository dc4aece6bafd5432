import { addDays, dayOf, endOfDay, instantAt, MINUTE_MS, weekdayOf } from '../../domain/berlin-time.js';
import type { SearchTraits } from '../../domain/search-traits.js';
import type { SlotSearch } from '../../domain/search.js';
import type { Instant } from '../../domain/types.js';
import { periodOf, searchedKm, type Batch } from './batch.js';

/** Days compare as text only while their year has four digits. */
const LAST_DAY = '9999-12-30';
const LAST_INSTANT = Date.parse(LAST_DAY);

/** A batch holds every slot within `radiusKm` that starts at or after `from` and before `to`. */
export interface Coverage {
  /** Half a kilometre more than a whole distance stands for all practices at up to that distance. */
  radiusKm: number;
  from: Instant;
  to: Instant;
  /** Without distances a batch cannot answer for a smaller radius. */
  measured: boolean;
}

/** A radius and period in which a page needs every slot to be known. `through` is the last instant inside. */
export interface Need {
  radiusKm: number;
  since: Instant;
  through: Instant;
}

/** Whether more slots may match than the batch holds. */
export function mayBeCapped(batch: Batch, all: readonly Batch[], { maxResults }: SearchTraits): boolean {
  const { sent, total, saysMore } = batch;
  if (saysMore || (total ?? 0) > sent || sent >= (maxResults ?? Infinity)) return true;
  // A total that is less than what was sent counts something else.
  if (total === sent || maxResults !== null) return false;
  return isRound(sent) && all.every((other) => other.sent <= sent);
}

/** What the batch proves; undefined if it only shows some slots. */
export function coverageOf(batch: Batch, all: readonly Batch[], traits: SearchTraits): Coverage | undefined {
  if (batch.refused) return undefined;
  // Unless the known cap explains the warning, the search was cut short anywhere.
  if (batch.incomplete && batch.sent < (traits.maxResults ?? Infinity)) return undefined;
  const whole = { radiusKm: searchedKm(batch), ...periodOf(batch.asked), measured: batch.farthestKm !== null };
  if (!mayBeCapped(batch, all, traits)) return whole;
  // The cap may have fallen between two slots with the same start or distance, so the last one is not covered.
  if (traits.order === 'earliest') return { ...whole, to: Math.min(whole.to, batch.lastStart) };
  if (traits.order === 'nearest' && batch.farthestKm) {
    return { ...whole, radiusKm: Math.min(whole.radiusKm, batch.farthestKm - 0.5) };
  }
  return undefined;
}

/** The first instant of the need at which a match may be unknown; Infinity if there is none. */
export function firstGap(coverages: readonly Coverage[], need: Need, search: Times): Instant {
  const reaching = coverages.filter(
    ({ radiusKm, measured }) => radiusKm === need.radiusKm || (radiusKm > need.radiusKm && measured),
  );
  let at = need.since;
  while (at <= need.through && at !== Infinity) {
    const covering = reaching.find(({ from, to }) => from <= at && at < to);
    const next = covering ? covering.to : nextWanted(search, at);
    if (next === at) return at;
    at = next;
  }
  return Infinity;
}

export type Times = Pick<SlotSearch, 'from' | 'until' | 'weekdays' | 'notBefore' | 'notAfter'>;

export const ANY_TIME: Times = { from: null, until: null, weekdays: [], notBefore: null, notAfter: null };

/** The first instant from `since` on at which a slot could pass the search's days and times, else Infinity. */
function nextWanted({ from, until, weekdays, notBefore, notAfter }: Times, since: Instant): Instant {
  if (since >= LAST_INSTANT) return Infinity;
  const first = from && from > dayOf(since) ? from : dayOf(since);
  const last = until && until < LAST_DAY ? until : LAST_DAY;
  for (let day = first; day <= last; day = addDays(day, 1)) {
    // A wall-clock time that a clock change repeats or skips is not one stretch of time, so all of such a day is wanted.
    const isRegular = endOfDay(day) - instantAt(day) === 24 * 60 * MINUTE_MS;
    const opens = instantAt(day, isRegular ? (notBefore ?? 0) : 0);
    const closes = notAfter === null || !isRegular ? endOfDay(day) : instantAt(day, notAfter) + MINUTE_MS;
    const wanted = weekdays.length === 0 || weekdays.includes(weekdayOf(opens));
    if (wanted && since < closes) return Math.max(opens, since);
  }
  return Infinity;
}

/** A size that somebody may have chosen as a limit. */
function isRound(size: number): boolean {
  return size >= 10 && (size % 10 === 0 || size % 25 === 0 || Number.isInteger(Math.log2(size)));
}
