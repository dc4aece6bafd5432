import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { addDays, dayOf, HOUR_MS } from '../../src/domain/berlin-time.js';
import { parseSearch, type SearchInput, type SlotSearch } from '../../src/domain/search.js';
import type { AppointmentService } from '../../src/domain/service.js';
import { compareSlots } from '../../src/domain/slot-order.js';
import { inventoryService } from '../../src/inventory/service.js';
import { endOf } from '../contract/harness.js';
import { createTestInventory, MONDAY, near, terminology } from '../support/inventory.js';
import { runs } from '../support/runs.js';
import { openUpstreamService, serveDritte } from './support/parts.js';

const seed = 4;
const call = () => ({ requestId: 'test', client: 'test', address: '127.0.0.1', startedAt: performance.now() });
const maybe = <T>(value: fc.Arbitrary<T>) => fc.option(value, { freq: 2 });
const day = (min: number, max: number) => fc.integer({ min, max }).map((days) => addDays(dayOf(MONDAY), days));
const start = fc.integer({ min: -4, max: 9 * 48 }).map((halves) => MONDAY + (halves * HOUR_MS) / 2);
const filters = {
  from: maybe(day(-1, 4)),
  until: maybe(day(4, 10)),
  weekdays: maybe(fc.subarray([1, 2, 3, 4, 5, 6, 7])),
  notBefore: maybe(fc.nat(24).map((halves) => halves * 30)),
  notAfter: maybe(fc.nat(23).map((halves) => 720 + halves * 30)),
  sort: fc.constantFrom('EARLIEST' as const, 'NEAREST' as const),
};
const searchOf = (input: Partial<SearchInput>, referralCode: string) =>
  parseSearch({ kind: 'PRESENCE', postalCode: '10115', referralCode, ...input }, terminology);

async function allPages(service: AppointmentService, search: SlotSearch, first: number) {
  const pages = [await service.search(search, { first, after: null, countTotal: false }, call())];
  while (pages[0].nextSlotId || pages[0].mayContinue) {
    pages.unshift(await service.search(search, { first, after: endOf(pages[0]), countTotal: false }, call()));
  }
  const truncated = pages.some((page) => page.truncated);
  return { ...pages[0], truncated, slots: pages.toReversed().flatMap(({ slots }) => slots) };
}

describe('a chained gateway', () => {
  const cleanUps: (() => Promise<void>)[] = [];
  let services: { direct: AppointmentService; chained: AppointmentService };
  let code: string;

  beforeAll(async () => {
    const source = await createTestInventory();
    const direct = inventoryService(source.inventory);
    const dritte = await serveDritte(direct, source.clock);
    const chained = await openUpstreamService({ UPSTREAM_URL: dritte.url }, source.clock);
    cleanUps.push(chained.close, dritte.close, source.close);
    services = { direct, chained: chained.service };
    code = await source.addCode();

    const site = fc.record({
      metres: fc.oneof(fc.nat(30_000), fc.nat(170_000)),
      features: fc.subarray(['02', '08']),
      spoken: fc.subarray(['83', '107']),
      slots: fc.array(fc.record({ start, kind: fc.constantFrom('PRESENCE', 'VIDEO') }), {
        minLength: 4,
        maxLength: 12,
      }),
    });
    for (const { metres, features, spoken, slots } of fc.sample(site, { seed, numRuns: 40, unbiased: true })) {
      const accessibility = features.map((feature) => terminology.parseAccessibility(feature, ''));
      const { id } = await source.addPractice({ ...near('10115', metres / 1000, metres % 360), accessibility });
      const languages = spoken.map((language) => terminology.parseLanguage(language, ''));
      await source.addSlots(await source.addSchedule({ practiceId: id, languages }), slots);
    }
  });
  afterAll(async () => {
    for (const cleanUp of cleanUps) await cleanUp();
  });

  it("gives the source's own slots for any search, in its order up to whole kilometres", async () => {
    const input = fc.record({
      ...filters,
      kind: fc.constantFrom('PRESENCE' as const, 'VIDEO' as const),
      radiusKm: maybe(fc.integer({ min: 1, max: 150 })),
      languages: maybe(fc.subarray(['83', '107'])),
      accessibility: maybe(fc.subarray(['02', '08'])),
    });
    let found = 0;

    const property = fc.asyncProperty(input, fc.integer({ min: 5, max: 60 }), async (given, first) => {
      const search = searchOf(given, code);
      const [own, local] = [
        await allPages(services.direct, search, 100),
        await allPages(services.chained, search, first),
      ];
      const expected = own.slots
        .map((slot) => ({ ...slot, distanceKm: Math.round(slot.distanceKm ?? NaN) }))
        .sort(compareSlots(search.sort));

      expect(local).toMatchObject({ slots: expected, radiusKm: own.radiusKm, truncated: false });
      found += expected.length;
    });

    await fc.assert(property, { seed, numRuns: runs(25) });
    expect(found).toBeGreaterThan(runs(250));
  });
});
