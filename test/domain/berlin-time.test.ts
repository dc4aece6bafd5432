import fc from 'fast-check';
import { DateTime } from 'luxon';
import { expect, it } from 'vitest';
import * as time from '../../src/domain/berlin-time.js';

it('puts 09:00 at 08:00Z before the clocks change and at 07:00Z after', () => {
  expect(time.instantAt('2027-03-27', 540)).toBe(Date.parse('2027-03-27T08:00:00Z'));
  expect(time.instantAt('2027-03-29', 540)).toBe(Date.parse('2027-03-29T07:00:00Z'));
  expect(time.endOfDay('2027-03-28') - time.instantAt('2027-03-28')).toBe(23 * time.HOUR_MS);
});

it('shows every instant as the time zone database does', () => {
  const nearClockChange = fc.integer({ min: -2 * time.HOUR_MS, max: 2 * time.HOUR_MS });
  const instants = fc.oneof(
    fc.integer({ min: Date.UTC(1990, 0), max: Date.UTC(2040, 0) }),
    nearClockChange.map((ms) => Date.parse('2027-03-28T01:00:00Z') + ms),
    nearClockChange.map((ms) => Date.parse('2027-10-31T01:00:00Z') + ms),
  );
  const agrees = fc.property(instants, (instant) => {
    const berlin = DateTime.fromMillis(instant, { zone: 'Europe/Berlin' });
    expect(time.formatInstant(instant)).toBe(berlin.toISO({ suppressMilliseconds: true }));
    expect(time.dayOf(instant)).toBe(berlin.toISODate());
    expect(time.weekdayOf(instant)).toBe(berlin.weekday);
    expect(time.minuteOfDay(instant)).toBe(berlin.hour * 60 + berlin.minute);
    expect(time.parseInstant(time.formatInstant(instant))).toBe(instant);
  });
  fc.assert(agrees, { seed: 1, numRuns: 500 });
});

it('reads days in both spellings and refuses those that no calendar has', () => {
  expect(['2027-01-31', '31.01.2027', '1.2.2027'].map(time.parseDay)).toEqual([
    '2027-01-31',
    '2027-01-31',
    '2027-02-01',
  ]);
  for (const text of ['2027-02-29', '31.04.2027', '01/02/2027', '']) expect(time.parseDay(text)).toBeUndefined();
});

it('refuses an instant without an offset or on a day that does not exist', () => {
  for (const text of ['2027-01-05T09:00:00', '2027-02-30T09:00:00Z']) expect(time.parseInstant(text)).toBeUndefined();
});
