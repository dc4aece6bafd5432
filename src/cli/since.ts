import { InvalidArgumentError } from 'commander';
import { instantAt, parseDay, parseInstant, parseTime } from '../domain/berlin-time.js';
import type { Instant } from '../domain/types.js';

export function parseSince(text: string): Instant {
  // RFC 3339 wants the seconds, which people leave out.
  const instant = parseInstant(text.trim().replace(/[T ](\d\d:\d\d)(?=[Z+-])/, 'T$1:00'));
  if (instant !== undefined) return instant;
  const [date = '', time = '0:00', ...rest] = text.trim().split(/T|\s+/);
  const [day, minutes] = [parseDay(date), parseTime(time.replace(/^(\d\d?:\d\d):[0-5]\d$/, '$1'))];
  if (day !== undefined && minutes !== undefined && rest.length === 0) {
    return instantAt(day, minutes) + Number(time.split(':')[2] ?? 0) * 1000;
  }
  throw new InvalidArgumentError(
    'Give a day or a time in Berlin, as 2027-01-31 or "2027-01-31 14:30", or one with its offset, as 2027-01-31T13:30:00Z.',
  );
}
