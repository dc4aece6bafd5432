import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { trueMatches, wallClockOf } from '../../scripts/lib/model-truth.js';
import { LAYOUTS, pick, seeded, slotsOf, stepsOf, type Random } from '../../scripts/lib/model-world.js';
import { addDays, dayOf } from '../../src/domain/berlin-time.js';
import { hasCode } from '../../src/domain/errors.js';
import type { SearchInput, SlotSearch } from '../../src/domain/search.js';
import type { AppointmentService, PagePosition } from '../../src/domain/service.js';
import type { AppointmentKind, Slot } from '../../src/domain/types.js';
import { MONDAY, near, terminology, testClock } from '../support/inventory.js';
import { runs } from '../support/runs.js';
import { newCall, visitsOver, type Habits } from './support/model-source.js';

const RUNS = runs(25);
const idsOf = (slots: { id: string }[]) => slots.map(({ id }) => id);
const maybe = <T>(random: Random, value: T) => (random() < 0.25 ? value : undefined);
const upTo = (random: Random, most: number) => Math.floor(random() * (most + 1));

/** A service, and as much of the truth about it as an operator may have written down. */
function anyService(random: Random) {
  const kind = pick(random, ['PRESENCE', 'VIDEO'] as const);
  // Two weeks before the clocks change.
  const now = pick(random, [MONDAY, Date.parse('2027-03-15T12:00:00+01:00')]);
  const layout = pick(random, Object.keys(LAYOUTS) as (keyof typeof LAYOUTS)[]);
  const size = { slots: upTo(random, pick(random, [60, 400, 1500])), slotsEach: 1 + upTo(random, 30) };
  const all = slotsOf(
    { kind, layout, now, ...size, days: pick(random, [5, 20, 35, 110]), center: near('10115', 0) },
    random,
  );
  for (const { schedule, practice } of all) {
    schedule.languages = random() < 0.3 ? [terminology.parseLanguage('83', '')] : [];
    practice.accessibility = random() < 0.5 ? [terminology.parseAccessibility('02', '')] : [];
  }

  const total = random() < 0.5;
  const knowsCap = random() < 0.5;
  // An odd cap that nothing reveals cannot be told from a whole answer.
  const cap = total || knowsCap ? 5 + upTo(random, 200) : pick(random, [10, 20, 25, 50, 64, 100, 250]);
  const keeps = pick(random, ['earliest', 'nearest', 'any'] as const);
  const presenceDates = pick(random, ['taken', 'taken', 'ignored', 'refused'] as const);
  const radii = maybe(
    random,
    pick(random, [
      [5, 10, 20, 50, 100, 150],
      [10, 30, 60],
      [25, 200, 1000],
    ]),
  );
  const told: Habits['told'] = {
    maxResults: knowsCap ? cap : null,
    order: keeps !== 'any' && random() < 0.6 ? keeps : 'unknown',
    presenceDates: presenceDates === 'taken' || random() < 0.5,
    radii: radii ? { [kind]: radii } : {},
  };
  return { kind, now, all, ...visitsOver(all, { cap, keeps, total, presenceDates, radii, told }, testClock(now)) };
}

function anySearch(random: Random, kind: AppointmentKind, now: number, all: Slot[]): Partial<SearchInput> {
  return {
    kind,
    radiusKm: random() < 0.6 ? 1 + upTo(random, kind === 'VIDEO' ? 999 : 149) : null,
    from: maybe(random, addDays(dayOf(now), upTo(random, 15) - 1)),
    until: maybe(random, addDays(dayOf(now), 14 + upTo(random, 20))),
    weekdays: maybe(random, [1 + upTo(random, 6), 1 + upTo(random, 6)]),
    notBefore: maybe(random, 480 + 15 * upTo(random, 24)),
    notAfter: maybe(random, 840 + 15 * upTo(random, 16)),
    languages: maybe(random, ['83']),
    accessibility: maybe(random, ['02']),
    practiceId: random() < 0.1 && all.length > 0 ? pick(random, all).practice.id : undefined,
    sort: pick(random, ['EARLIEST', 'NEAREST'] as const),
  };
}

type Outcome = 'exact' | 'truncated' | 'incomplete';
interface Checked {
  outcome: Outcome;
  next?: PagePosition;
}
type Check = (
  service: AppointmentService,
  all: Slot[],
  search: SlotSearch,
  first: number,
  after?: PagePosition,
) => Promise<Checked>;

/** A later page keeps the radius of the page before. */
const truthOf = (all: Slot[], search: SlotSearch, after?: PagePosition) =>
  trueMatches(all, { ...search, radiusKm: search.radiusKm ?? after?.radiusKm ?? null });
const outcomeOf = ({ truncated }): Outcome => (truncated ? 'truncated' : 'exact');

const checkSlots: Check = async (service, all, search, first, after) => {
  const page = await service.search(search, { first, after: after ?? null, countTotal: false }, newCall());
  const truth = truthOf(all, search, after);
  const rest = idsOf(truth.slots.slice(truth.slots.findIndex(({ id }) => id === after?.id) + 1));
  const [ids, hasNext] = [idsOf(page.slots), page.nextSlotId !== null || page.mayContinue === true];
  if (page.truncated) {
    expect(ids).not.toEqual([]);
    expect(ids).toEqual(rest.filter((id) => ids.includes(id)));
  } else {
    expect([ids, page.radiusKm]).toEqual([rest.slice(0, first), truth.radiusKm]);
    if (rest.length > first) expect(hasNext).toBe(true);
  }
  return { outcome: outcomeOf(page), next: hasNext ? { ...page.slots.at(-1), radiusKm: page.radiusKm } : undefined };
};

const checkOffers: Check = async (service, all, search, first, after) => {
  const page = await service.offers(search, { first, slotsEach: 3, after: after ?? null }, newCall());
  const truth = truthOf(all, search, after);
  const calendars = [...new Set(truth.slots.map(({ practice }) => practice.id))]
    .map((id) => ({ id, slots: truth.slots.filter(({ practice }) => practice.id === id) }))
    .map(({ id, slots }) => ({ id, slots, km: search.sort === 'NEAREST' ? slots[0].distanceKm : 0 }))
    .sort((a, b) => a.km - b.km || a.slots[0].start - b.slots[0].start || (a.id < b.id ? -1 : 1));
  const shown = page.offers.map(({ practice, slots, hasMoreSlots }) => [practice.id, idsOf(slots), hasMoreSlots]);
  if (page.truncated) {
    expect(shown).not.toEqual([]);
    expect(idsOf(truth.slots)).toEqual(expect.arrayContaining(page.offers.flatMap(({ slots }) => idsOf(slots))));
    return { outcome: 'truncated' };
  }
  const rest = calendars.slice(calendars.findIndex(({ id }) => id === after?.id) + 1);
  expect(shown).toEqual(rest.slice(0, first).map(({ id, slots }) => [id, idsOf(slots.slice(0, 3)), slots.length > 3]));
  if (rest.length > first) expect(page.hasNextPage).toBe(true);
  const last = page.offers.at(-1);
  const next = page.hasNextPage ? { ...last.slots[0], id: last.practice.id, radiusKm: page.radiusKm } : undefined;
  return { outcome: 'exact', next };
};

const checkDays: Check = async (service, all, search) => {
  const { days, truncated } = await service.days(search, newCall());
  const starts = truthOf(all, { ...search, sort: 'EARLIEST' }).slots.map(({ start }) => start);
  const firsts = starts.filter((start, at) => at === 0 || wallClockOf(start).day !== wallClockOf(starts[at - 1]).day);
  if (truncated) {
    expect(starts).not.toEqual([]);
    for (const { date, earliest } of days)
      expect([date, starts.includes(earliest)]).toEqual([wallClockOf(earliest).day, true]);
  } else {
    expect(days).toEqual(firsts.map((earliest) => ({ date: wallClockOf(earliest).day, earliest })));
  }
  return { outcome: outcomeOf({ truncated }) };
};

function orIncomplete(error: unknown): Checked {
  if (!hasCode(error, 'SEARCH_INCOMPLETE')) throw error;
  return { outcome: 'incomplete' };
}

describe('against any service', () => {
  it.each([
    ['slots', checkSlots],
    ['offers', checkOffers],
    ['days', checkDays],
  ])('%s are the true page or flagged, at three searches a request', async (_, check) => {
    const seen = { exact: 0, truncated: 0, incomplete: 0, laterExact: 0 };
    const property = fc.asyncProperty(fc.noShrink(fc.noBias(fc.nat())), async (seed) => {
      const random = seeded(seed);
      const { service, asked, newPatient, all, kind, now } = anyService(random);
      for (const searchOf of [newPatient(), newPatient()]) {
        for (let step = 0; step < 4; step++) {
          const [search, first] = [searchOf(anySearch(random, kind, now, all)), 1 + upTo(random, 25)];
          let after: PagePosition | undefined;
          for (let page = 0; page === 0 || (after && page < 3); page++) {
            const before = asked.length;
            const { outcome, next } = await check(service, all, search, first, after).catch(orIncomplete);
            expect(asked.length - before).toBeLessThanOrEqual(3);
            seen[outcome]++;
            seen.laterExact += Number(outcome === 'exact' && asked.length - before > 1);
            after = next;
          }
        }
      }
    });

    await fc.assert(property, { seed: 10, numRuns: RUNS });
    for (const count of Object.values(seen)) expect(count).toBeGreaterThan(RUNS / 5);
  });

  it('a visit of seven steps costs ten searches at most', async () => {
    const bills = [];
    for (let seed = 0; seed < RUNS; seed++) {
      const random = seeded(seed);
      const { service, asked, newPatient, all, kind, now } = anyService(random);
      const searchOf = newPatient();
      let after: PagePosition | undefined;
      for (const { name, search } of stepsOf(kind, now, random)) {
        const from = name === 'next page' ? after : undefined;
        after = (await checkSlots(service, all, searchOf(search), 20, from).catch(orIncomplete)).next;
      }
      bills.push(asked.length);
    }
    expect(Math.max(...bills)).toBeLessThanOrEqual(10);
    expect(Math.max(...bills)).toBeGreaterThan(5);
  });
});

describe.each(['PRESENCE', 'VIDEO'] as const)(
  'a %s visit, where the 500 earliest slots are known to be kept',
  (kind) => {
    const told = { maxResults: 500, order: 'earliest' } as const;

    it.each([
      [100, 499, 1, 1.2],
      [2000, 8000, 0.98, 4.5],
    ])('of %i to %i slots has a share of %d exact pages, for %d searches', async (least, most, share, bill) => {
      const [random, outcomes, visits] = [seeded(least), [], 9];
      let searches = 0;
      for (let visit = 0; visit < visits; visit++) {
        const layout = (['even', 'town', 'city'] as const)[visit % 3];
        const world = { kind, layout, slotsEach: 20, days: 35, center: near('10115', 0), now: MONDAY };
        const all = slotsOf({ ...world, slots: least + upTo(random, most - least) }, random);
        const { service, asked, newPatient } = visitsOver(all, {
          cap: 500,
          keeps: 'earliest',
          total: true,
          presenceDates: 'taken',
          told,
        });
        const searchOf = newPatient();
        let last: Checked | undefined;
        for (const { name, search } of stepsOf(kind, MONDAY, random)) {
          last = await checkSlots(service, all, searchOf(search), 20, name === 'next page' ? last?.next : undefined);
          outcomes.push(last.outcome);
        }
        searches += asked.length;
      }
      expect(outcomes.filter((outcome) => outcome === 'exact').length / outcomes.length).toBeGreaterThanOrEqual(share);
      expect(searches / visits).toBeLessThanOrEqual(bill);
    });
  },
);
