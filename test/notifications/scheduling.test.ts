import fc from 'fast-check';
import { expect, test } from 'vitest';
import { generateReferralCode } from '../../src/domain/referral-code.js';
import { distanceKm } from '../../src/geo/distance.js';
import { topicsOfAlert, topicsOfChanges } from '../../src/notifications/alert-topics.js';
import { nextPollAt } from '../../src/notifications/poll-pace.js';
import { DataKey } from '../../src/inventory/keys/data-key.js';
import { MONDAY } from '../support/inventory.js';
import { DATA_KEY } from './support.js';

function concerns(center, radiusKm, position, change = {}) {
  const answer = { center: { position: center }, specialties: [{ code: '010' }] };
  const waitsFor = topicsOfAlert({ kind: 'VIDEO', radiusKm }, answer, { matchKey: ({ code }) => code });
  const slots = { type: 'slots', position, kind: 'VIDEO', specialties: ['010'], withdrawn: null, ...change };
  return topicsOfChanges([slots]).some((topic) => waitsFor.includes(topic));
}

test('a new slot within the radius always stirs the alert', () => {
  const degrees = (min: number, max: number) => fc.integer({ min: min * 1000, max: max * 1000 }).map((n) => n / 1000);
  const center = fc.record({ latitude: degrees(47, 55), longitude: degrees(6, 15) });
  fc.assert(
    fc.property(
      center,
      degrees(-1, 1),
      degrees(-1, 1),
      fc.constantFrom(0.02, 0.2, 1, 5),
      (from, north, east, scale) => {
        const position = { latitude: from.latitude + north * scale, longitude: from.longitude + east * scale };
        expect(concerns(from, Math.ceil(distanceKm(from, position)) || 1, position)).toBe(true);
      },
    ),
    { numRuns: 2000 },
  );
});

test('a slot that is far away, of another specialty or kind, or taken stirs none', () => {
  const [berlin, hamburg] = [
    { latitude: 52.5, longitude: 13.4 },
    { latitude: 53.6, longitude: 10 },
  ];
  expect(concerns(berlin, 20, hamburg)).toBe(false);
  expect(concerns(berlin, null, hamburg, { kind: null, specialties: null })).toBe(true);
  for (const change of [{ specialties: ['030'] }, { kind: 'PRESENCE' }, { withdrawn: ['id'] }]) {
    expect(concerns(berlin, 20, berlin, change)).toBe(false);
  }
});

test('codes that are watched at one moment are polled evenly over the interval, and then an interval apart', () => {
  const dataKey = new DataKey(DATA_KEY);
  const perMinute = Array(15).fill(0);
  for (let count = 0; count < 6000; count++) {
    const key = dataKey.hash(generateReferralCode());
    const first = nextPollAt(key, MONDAY, 900_000);
    perMinute[Math.ceil((first - MONDAY) / 60_000) - 1]++;
    expect(nextPollAt(key, first + 40, 900_000)).toBe(first + 900_000);
  }
  expect(perMinute).toHaveLength(15);
  expect(Math.max(...perMinute)).toBeLessThan(540);
});
