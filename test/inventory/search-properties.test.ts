import { randomUUID } from 'node:crypto';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { HOUR_MS } from '../../src/domain/berlin-time.js';
import { parseSearch, type SlotSearch } from '../../src/domain/search.js';
import type { PagePosition, SlotPage } from '../../src/domain/service.js';
import { searchDays, searchOffers, searchSlots } from '../../src/inventory/search/search.js';
import { endOf, idsOf } from '../contract/harness.js';
import type { Engine } from '../support/database.js';
import { databaseUrl } from '../support/environment.js';
import { createTestInventory, terminology, type TestInventory } from '../support/inventory.js';
import { runs } from '../support/runs.js';
import {
  bruteForce,
  bruteForceDays,
  bruteForceOffers,
  fillWorld,
  sample,
  searches,
  type World,
} from './random-world.js';
import { practiceParts, scheduleParts, slotParts } from './random-world.js';

const keysOf = ({ slots }: SlotPage) => slots.map(({ id, start, distanceKm }) => ({ id, start, distanceKm }));

/** So few slots match that the plan by distance gives up on its rings. */
const RARE_SEARCHES = [0, 120, 500, 600].map((minute) => {
  const where = { postalCode: '10115', radiusKm: 150, sort: 'NEAREST' };
  return { kind: 'PRESENCE', specialties: ['010'], ...where, notBefore: minute, notAfter: minute, weekdays: [1, 7] };
});

function describeOn(engine: Engine, seed: number) {
  let t: TestInventory;
  let world: World;
  beforeAll(async () => {
    t = await createTestInventory(engine);
    world = await fillWorld(t, seed);
  });
  afterAll(() => t.close());

  const pageOf = (search: SlotSearch, first: number, after: PagePosition | null = null) =>
    searchSlots(t.inventory, search, { first, after, countTotal: false });

  /** Resolves with the plans that the searches took. */
  async function expectBruteForce(numRuns: number) {
    const plans = new Set<string>();
    const pages = fc.record({ first: fc.constantFrom(1, 7, 50, 500), skip: fc.nat(400), countTotal: fc.boolean() });
    const property = fc.asyncProperty(fc.noBias(searches), pages, async (input, { first, skip, countTotal }) => {
      const search = parseSearch(input, terminology);
      const { radiusKm, slots } = bruteForce(world, search, t.clock.now());
      const offset = skip % 2 === 0 ? 0 : skip % (slots.length + 1);
      const after = offset === 0 ? null : { ...slots[offset - 1], radiusKm };
      const page = await t.database.transaction(async (tx) => {
        await tx.query(`set local track_functions = 'pl'`);
        const walks = () => tx.query(`select calls from pg_stat_xact_user_functions where funcname = 'walk_hours'`);
        const before = JSON.stringify(await walks());
        const watched = { ...t.inventory, database: { ...t.database, query: tx.query.bind(tx) } };
        const found = await searchSlots(watched, search, { first, after, countTotal });
        const plan = JSON.stringify(await walks()) === before ? 'by schedule' : 'by hour';
        if (!countTotal && search.radiusKm && slots.length > 0) plans.add(`${search.sort} ${plan}`);
        return found;
      });

      expect(keysOf(page)).toEqual(slots.slice(offset, offset + first));
      expect(page).toMatchObject({
        radiusKm,
        nextSlotId: slots[offset + first]?.id ?? null,
        total: countTotal ? Math.min(slots.length, 1000) : null,
      });
      const lastMoment = bruteForce(world, search, Math.min(page.validUntil - 1, t.clock.now() + 999 * HOUR_MS));
      if (!after) expect(lastMoment.slots.slice(0, first)).toEqual(keysOf(page));
    });
    const examples = RARE_SEARCHES.flatMap((input) =>
      [0, 1, 3].map((skip) => [input, { first: 7, skip, countTotal: false }]),
    );
    await fc.assert(property, { seed, numRuns, examples, endOnFailure: true });
    return [...plans].sort();
  }

  it('finds what a brute-force filter finds, on every plan', async () => {
    expect(await expectBruteForce(runs(63))).toEqual([
      'EARLIEST by hour',
      'EARLIEST by schedule',
      'NEAREST by hour',
      'NEAREST by schedule',
    ]);
  });

  /** Every fourth is for one practice, mostly one that has a match. */
  const withPractices = fc.tuple(fc.noBias(searches), fc.noBias(fc.nat(9999))).map(([input, salt]) => {
    const search = parseSearch(input, terminology);
    if (salt % 4 > 0) return search;
    const { offers } = bruteForceOffers(world, search, t.clock.now());
    return { ...search, practiceId: (offers[salt % (offers.length + 1)] ?? world.practices[salt % 150]).id };
  });

  it('finds the offers that a brute-force filter finds, on any page', async () => {
    const pages = fc.record({
      first: fc.constantFrom(1, 3, 10, 50),
      slotsEach: fc.constantFrom(1, 5, 20),
      skip: fc.nat(400),
    });
    let listed = 0;
    const property = fc.asyncProperty(withPractices, fc.noBias(pages), async (search, { first, slotsEach, skip }) => {
      const { radiusKm, offers } = bruteForceOffers(world, search, t.clock.now());
      const offset = skip % 2 === 0 ? 0 : skip % (offers.length + 1);
      const after = offset === 0 ? null : { ...offers[offset - 1], radiusKm };

      const page = await searchOffers(t.inventory, search, { first, slotsEach, after });

      expect(page).toMatchObject({ radiusKm, hasNextPage: offers.length > offset + first });
      expect(
        page.offers.map((offer) => [offer.practice.id, offer.distanceKm, idsOf(offer.slots), offer.hasMoreSlots]),
      ).toEqual(
        offers
          .slice(offset, offset + first)
          .map(({ id, distanceKm, slotIds }) => [
            id,
            distanceKm,
            slotIds.slice(0, slotsEach),
            slotIds.length > slotsEach,
          ]),
      );
      listed += page.offers.length;
    });
    await fc.assert(property, { seed, numRuns: runs(63), endOnFailure: true });
    expect(listed).toBeGreaterThan(runs(125));
  });

  it("finds the days, and one practice's slots, that a brute-force filter finds", async () => {
    const property = fc.asyncProperty(withPractices, async (search) => {
      const days = bruteForceDays(world, search, t.clock.now());
      expect(await searchDays(t.inventory, search)).toMatchObject({ days, truncated: false });
      if (!search.practiceId) return;
      const { radiusKm, slots } = bruteForce(world, search, t.clock.now());
      const after = slots[0] ? { ...slots[0], radiusKm } : null;
      expect(keysOf(await pageOf(search, 5))).toEqual(slots.slice(0, 5));
      expect(keysOf(await pageOf(search, 5, after))).toEqual(slots.slice(1, 6));
    });
    await fc.assert(property, { seed, numRuns: runs(50), endOnFailure: true });
  });

  it('still does after practices, schedules and slots were edited in plain SQL', async () => {
    for (const [index, parts] of sample(practiceParts, 40, seed + 10).entries()) {
      const { id, latitude, longitude, thirdParties } = Object.assign(world.practices[index * 3], parts);
      await t.database.query(
        'update practices set latitude = $2, longitude = $3, third_parties = $4, accessibility = $5 where id = $1',
        [id, latitude, longitude, thirdParties, JSON.stringify(parts.accessibility)],
      );
    }
    for (const [index, parts] of sample(scheduleParts, 40, seed + 11).entries()) {
      const { id, active, specialties, languages } = Object.assign(world.schedules[index * 5], parts);
      await t.database.query(
        'update schedules set active = $2, specialty_keys = $3, specialties = $4, languages = $5 where id = $1',
        [id, active, specialties.map(terminology.matchKey), JSON.stringify(specialties), JSON.stringify(languages)],
      );
    }
    for (const [index, parts] of sample(slotParts, 100, seed + 12).entries()) {
      const { id, start, kind, status, urgencies, roles } = Object.assign(world.slots[index * 7], parts);
      await t.database.query(
        `update slots set start_at = $2, end_at = $2::bigint + 1, kind = $3, status = $4, urgencies = $5, roles = $6
         where id = $1`,
        [id, start, kind, status, urgencies, roles],
      );
    }

    await expectBruteForce(runs(25));
  });

  it('skips and repeats no slot while slots come and go between pages', async () => {
    const property = fc.asyncProperty(fc.noBias(searches), fc.nat(), async (input, salt) => {
      const search = parseSearch({ ...input, radiusKm: input.radiusKm ?? 60 }, terminology);
      const atFirst = idsOf(bruteForce(world, search, t.clock.now()).slots);
      const first = Math.ceil((atFirst.length + 1) / 5);
      const pages = [await pageOf(search, first)];
      while (pages[0].nextSlotId) {
        // The slot that the cursor names, and the one that would come next.
        const gone = [endOf(pages[0]).id, pages[0].nextSlotId];
        await t.database.query('delete from slots where id = any($1)', [gone]);
        world.slots = world.slots.filter(({ id }) => !gone.includes(id));
        const schedule = world.schedules.find(({ id }) => id === pages[0].slots[0].schedule.id) ?? world.schedules[0];
        const added = sample(slotParts, 3, salt + pages.length).map((parts) => ({ ...parts, id: randomUUID() }));
        world.slots.push(...(await t.addSlots(schedule, added)));
        pages.unshift(await pageOf(search, first, endOf(pages[0])));
      }

      const seen = idsOf(pages.reverse().flatMap(({ slots }) => slots));
      const throughout = idsOf(bruteForce(world, search, t.clock.now()).slots).filter((id) => atFirst.includes(id));
      expect(new Set(seen).size).toBe(seen.length);
      expect(seen.filter((id) => throughout.includes(id))).toEqual(throughout);
    });
    await fc.assert(property, { seed, numRuns: runs(8), endOnFailure: true });
  });
}

describe('on PGlite', () => describeOn('PGlite', 1));
describe.skipIf(!databaseUrl)('on PostgreSQL', () => describeOn('PostgreSQL', 2));
