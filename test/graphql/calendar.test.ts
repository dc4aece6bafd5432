import { expect, it } from 'vitest';
import { calendarFile } from '../../src/api/graphql/calendar.js';
import { booking } from '../upstream/support/bundles.js';

const bookedAt = '2027-01-03T10:00:00+01:00';
const propertiesOf = (file: string) =>
  Object.fromEntries(
    file
      .replaceAll('\r\n ', '')
      .split('\r\n')
      .map((line) => line.split(/[:;](.*)/, 2)),
  );

it.each([
  ['2027-01-04T08:00:00Z', '20270104T080000Z'],
  [bookedAt, '20270103T090001Z'],
])('cancels at %s the very event that it published, by a later revision', (now, DTSTAMP) => {
  const published = propertiesOf(calendarFile({ ...booking, bookedAt }));
  const cancelled = propertiesOf(calendarFile({ ...booking, bookedAt }, Date.parse(now)));

  expect(published).toMatchObject({
    METHOD: 'PUBLISH',
    STATUS: 'CONFIRMED',
    SEQUENCE: '0',
    DTSTAMP: '20270103T090000Z',
  });
  expect(published.ORGANIZER).toMatch(/:mailto:\S+@/);
  expect(cancelled).toEqual({ ...published, METHOD: 'CANCEL', STATUS: 'CANCELLED', SEQUENCE: '1', DTSTAMP });
});
