import { dayOf, minuteOfDay, weekdayOf } from '../../domain/berlin-time.js';
import type { SlotSearch } from '../../domain/search.js';
import { compareSlots } from '../../domain/slot-order.js';
import type { Instant, Slot } from '../../domain/types.js';

export type Details = Omit<Slot, 'id' | 'start' | 'end'>;

/** What the slots of one schedule share. */
export interface Venue {
  practiceId: string;
  /** Whole kilometres, by which `NEAREST` sorts. */
  distanceKm: number | null;
  /** The least radius that it is known to lie within. */
  withinKm: number;
  languages: string[];
  accessibility: string[];
  /** The JSON of its `Details`, which is parsed only if a page shows it. */
  details: string;
}

export interface Row {
  id: string;
  start: Instant;
  end: Instant;
  distanceKm: number | null;
  venue: Venue;
}

/** A visit's slots by start and id. In columns, which are small in Redis and quick to read back. */
export interface SlotTable {
  ids: string[];
  starts: Instant[];
  lengthsMs: number[];
  venueAt: number[];
  venues: Venue[];
}

const parsed = new WeakMap<Venue, Details>();

export function tableOf(rows: readonly Row[]): SlotTable {
  const sorted = rows.toSorted(compareSlots('EARLIEST'));
  const venues = [...new Set(sorted.map(({ venue }) => venue))];
  const positions = new Map(venues.map((venue, position) => [venue, position]));
  return {
    ids: sorted.map(({ id }) => id),
    starts: sorted.map(({ start }) => start),
    lengthsMs: sorted.map(({ start, end }) => end - start),
    venueAt: sorted.map(({ venue }) => positions.get(venue) as number),
    venues,
  };
}

/** The most that it takes of the heap: with every venue parsed, and its text in two bytes a character. */
export function bytesOf({ ids, venues }: SlotTable): number {
  const slotBytes = ids.reduce((bytes, id) => bytes + 64 + id.length, 0);
  return venues.reduce((bytes, { details }) => bytes + 600 + 4 * details.length, slotBytes);
}

export function rowsOf(
  table: SlotTable,
  venueTest?: (venue: Venue) => boolean,
  startTest?: (start: Instant) => boolean,
): Row[] {
  const { ids, starts, lengthsMs, venueAt } = table;
  const venues = table.venues.map((venue) => (!venueTest || venueTest(venue) ? venue : undefined));
  const rows: Row[] = [];
  for (let at = 0; at < ids.length; at++) {
    const venue = venues[venueAt[at] as number];
    const start = starts[at] as Instant;
    if (!venue || (startTest && !startTest(start))) continue;
    const end = start + (lengthsMs[at] as number);
    rows.push({ id: ids[at] as string, start, end, distanceKm: venue.distanceKm, venue });
  }
  return rows;
}

/** The future slots that pass all of a search's filters, at any distance. */
export function matchingRows(table: SlotTable, search: SlotSearch, now: Instant): Row[] {
  const { practiceId, languages, accessibility } = search;
  return rowsOf(
    table,
    (venue) =>
      (practiceId === undefined || venue.practiceId === practiceId) &&
      (languages.length === 0 || languages.some((token) => venue.languages.includes(token))) &&
      accessibility.every((token) => venue.accessibility.includes(token)),
    (start) => start > now && isWantedTime(start, search),
  );
}

export function slotOf({ id, start, end, venue }: Row): Slot {
  let details = parsed.get(venue);
  if (!details) parsed.set(venue, (details = JSON.parse(venue.details) as Details));
  const { kind, specialties, distanceKm, schedule, practice } = details;
  return { id, kind, start, end, specialties, distanceKm, schedule, practice };
}

function isWantedTime(start: Instant, { from, until, weekdays, notBefore, notAfter }: SlotSearch): boolean {
  return (
    (from === null || dayOf(start) >= from) &&
    (until === null || dayOf(start) <= until) &&
    (notBefore === null || minuteOfDay(start) >= notBefore) &&
    (notAfter === null || minuteOfDay(start) <= notAfter) &&
    (weekdays.length === 0 || weekdays.includes(weekdayOf(start)))
  );
}
