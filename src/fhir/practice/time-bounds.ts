import { endOfDay, instantAt, MINUTE_MS, parseDay, parseInstant } from '../../domain/berlin-time.js';
import { badInput } from '../../domain/errors.js';
import type { Day, Instant } from '../../domain/types.js';

export interface TimeBounds {
  notBefore: Instant | null;
  before: Instant | null;
}

const COMPARISON =
  /^(eq|ge|gt|le|lt)?(\d{4})(?:-(\d\d)(?:-(\d\d)(?:T([01]\d|2[0-3]):([0-5]\d)(:[0-5]\d(?:\.\d{1,9})?)?(Z|[+-]\d\d:\d\d)?)?)?)?$/;

/** An offset's plus that was not escaped arrives as a space. */
export function restorePlus(value: string): string {
  return value.replace(/ (?=\d\d:\d\d$)/, '+');
}

/** The span in which all of these comparisons hold. */
export function readTimeBounds(values: string[], name: string): TimeBounds {
  const all = values.map((value) => boundsOf(value, name));
  const lower = all.flatMap(({ notBefore }) => notBefore ?? []);
  const upper = all.flatMap(({ before }) => before ?? []);
  return {
    notBefore: lower.length > 0 ? Math.max(...lower) : null,
    before: upper.length > 0 ? Math.min(...upper) : null,
  };
}

function boundsOf(value: string, name: string): TimeBounds {
  const [, prefix = 'eq', year, month, date, hours, minutes, seconds, offset] = COMPARISON.exec(value) ?? [];
  const day = parseDay(`${year}-${month ?? '01'}-${date ?? '01'}`);
  const start = day && startOf(day, hours, minutes, seconds, offset);
  if (!day || typeof start !== 'number') {
    const example = 'ge2027-01-05 or gt2027-01-05T09:00:00+01:00';
    throw badInput(name, `"${name}" takes a year, month, day or time after eq, ge, gt, le or lt, such as ${example}.`);
  }
  // A time counts as one millisecond. If it stood for its whole second, `gt` would skip the changes in the rest of it.
  const end = hours === undefined ? endOfDay(date ? day : lastDayOf(Number(year), Number(month ?? 12))) : start + 1;
  if (prefix === 'ge') return { notBefore: start, before: null };
  if (prefix === 'gt') return { notBefore: end, before: null };
  if (prefix === 'le') return { notBefore: null, before: end };
  if (prefix === 'lt') return { notBefore: null, before: start };
  const precision = seconds === undefined ? MINUTE_MS : seconds.includes('.') ? 1 : 1000;
  return { notBefore: start, before: Math.max(end, start + precision) };
}

function lastDayOf(year: number, month: number): Day {
  return new Date(Date.UTC(year, month, 0)).toISOString().slice(0, 10);
}

/** Without an offset, the day and time are Berlin's. */
function startOf(day: string, hours = '00', minutes = '00', seconds = ':00', offset?: string): Instant | undefined {
  if (offset) return parseInstant(`${day}T${hours}:${minutes}${seconds}${offset}`);
  // Digits past the millisecond are cut off: rounded up, they would make `gt` skip a change.
  return instantAt(day, Number(hours) * 60 + Number(minutes)) + Date.parse(`1970-01-01T00:00${seconds}Z`);
}
