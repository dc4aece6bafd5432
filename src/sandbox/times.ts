import { DateTime } from 'luxon';
import { cleanCode } from '../domain/typed-text.js';
import { mistakeAt } from './inputs.js';

const BERLIN = 'Europe/Berlin';
// Python puts a space before the time, and Java the zone's name after the offset.
const TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(?:(Z|[+-]\d\d(?::?\d\d)?)(?:\[[\w/+-]+\])?)?$/i;

/** Reads a time in a control's body, as Berlin's unless it has an offset. */
export function parseBerlinTime(text: string, field: string): DateTime {
  const [, day, clock = '', offset = ''] = TIME.exec(cleanCode(text)) ?? [];
  const time = DateTime.fromISO(`${day}T${clock}${offset}`, { zone: BERLIN, locale: 'en' });
  if (!time.isValid) {
    throw mistakeAt(field, "A time reads 2030-01-08T09:00, with an offset such as Z or +01:00 unless it is Berlin's.");
  }
  if (!offset && (time.minute + 60 * time.hour !== minutesOf(clock) || time.getPossibleOffsets().length > 1)) {
    throw mistakeAt(field, "Berlin's clocks skip or repeat this time. Add an offset, +01:00 or +02:00.");
  }
  return time;
}

function minutesOf(clock: string): number {
  return (Number(clock.slice(0, 2)) % 24) * 60 + Number(clock.slice(3, 5));
}
