import { DateTime, IANAZone } from 'luxon';
import type { Day, Instant } from './types.js';

export const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

const BERLIN = IANAZone.create('Europe/Berlin');
const REMEMBERED = 20_000;
const dayByNumber = new Map<number, Day>();
const offsetByHour = new Map<number, number>();

// Asking the zone costs more than the rest of a slot's formatting, and clocks change only on the hour.
function offsetMinutes(instant: Instant): number {
  const hour = Math.floor(instant / HOUR_MS);
  let offset = offsetByHour.get(hour);
  if (offset === undefined) {
    if (offsetByHour.size >= REMEMBERED) offsetByHour.clear();
    offset = Math.round(BERLIN.offset(instant));
    offsetByHour.set(hour, offset);
  }
  return offset;
}

/** Milliseconds since the epoch as Berlin's wall clock shows them. */
function wallClock(instant: Instant): number {
  return instant + offsetMinutes(instant) * MINUTE_MS;
}

/** RFC 3339 with Berlin's offset; milliseconds appear only when there are some. */
export function formatInstant(instant: Instant): string {
  const offset = formatTime(offsetMinutes(instant));
  if (instant % MINUTE_MS === 0) return `${dayOf(instant)}T${formatTime(minuteOfDay(instant))}:00+${offset}`;
  return `${new Date(wallClock(instant)).toISOString().slice(0, instant % 1000 === 0 ? -5 : -1)}+${offset}`;
}

export function formatTime(minutes: number): string {
  return `${String(Math.floor(minutes / 60)).padStart(2, '0')}:${String(minutes % 60).padStart(2, '0')}`;
}

export function dayOf(instant: Instant): Day {
  const number = Math.floor(wallClock(instant) / DAY_MS);
  let day = dayByNumber.get(number);
  if (day === undefined) {
    if (dayByNumber.size >= REMEMBERED) dayByNumber.clear();
    day = new Date(number * DAY_MS).toISOString().slice(0, -'T00:00:00.000Z'.length);
    dayByNumber.set(number, day);
  }
  return day;
}

export function minuteOfDay(instant: Instant): number {
  return modulo(Math.floor(wallClock(instant) / MINUTE_MS), DAY_MS / MINUTE_MS);
}

/** 1 is Monday and 7 is Sunday. */
export function weekdayOf(instant: Instant): number {
  // The epoch began on a Thursday.
  return modulo(Math.floor(wallClock(instant) / DAY_MS) + 3, 7) + 1;
}

function modulo(value: number, divisor: number): number {
  return ((value % divisor) + divisor) % divisor;
}

export function addDays(day: Day, days: number): Day {
  return new Date(Date.parse(day) + days * DAY_MS).toISOString().slice(0, 10);
}

/** The instant at which Berlin's clocks show this time. A time that a clock change skips moves an hour on. */
export function instantAt(day: Day, minutes = 0): Instant {
  return (
    awayFromClockChanges(Date.parse(day) + minutes * MINUTE_MS) ??
    DateTime.fromISO(`${day}T${formatTime(minutes)}`, { zone: BERLIN }).toMillis()
  );
}

/** The first instant that no longer belongs to the day. */
export function endOfDay(day: Day): Instant {
  return (
    awayFromClockChanges(Date.parse(day) + DAY_MS) ??
    DateTime.fromISO(day, { zone: BERLIN }).plus({ days: 1 }).toMillis()
  );
}

/** The instant of a wall-clock time, where plain subtraction gives it. */
function awayFromClockChanges(wall: number): Instant | undefined {
  if (!(wall > 0)) return undefined;
  const offset = offsetMinutes(wall - DAY_MS);
  return offset === offsetMinutes(wall + DAY_MS) ? wall - offset * MINUTE_MS : undefined;
}

/** Reads `2027-01-31` and `31.01.2027`; undefined for anything else, and for a day that no calendar has. */
export function parseDay(text: string): Day | undefined {
  const trimmed = text.trim();
  const [, day = '', month = '', year] = /^(\d{1,2})\.(\d{1,2})\.(\d{4})$/.exec(trimmed) ?? [];
  const iso = year ? `${year}-${month.padStart(2, '0')}-${day.padStart(2, '0')}` : trimmed;
  return /^[1-9]\d{3}-\d{2}-\d{2}$/.test(iso) && DateTime.fromISO(iso, { zone: 'utc' }).isValid ? iso : undefined;
}

/** Reads `9:05`, `09:05` and `09:05:00` as minutes after midnight. */
export function parseTime(text: string): number | undefined {
  const match = /^([01]?\d|2[0-3]):([0-5]\d)(?::00)?$/.exec(text.trim());
  return match ? Number(match[1]) * 60 + Number(match[2]) : undefined;
}

/** Reads an RFC 3339 instant, which must state its offset. */
export function parseInstant(text: string): Instant | undefined {
  const match = /^(\d{4}-\d{2}-\d{2})T(?:[01]\d|2[0-3]):\d{2}:\d{2}(?:\.\d+)?(?:Z|[+-]\d{2}:\d{2})$/.exec(text);
  const instant = Date.parse(text);
  // Date.parse rolls 30 February over into March.
  const day = Number.isNaN(instant) ? undefined : match?.[1];
  return day && (day.slice(8) <= '28' || addDays(day, 0) === day) ? instant : undefined;
}
