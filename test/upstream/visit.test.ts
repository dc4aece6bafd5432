import { describe, expect, it } from 'vitest';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../src/domain/berlin-time.js';
import { MONDAY, patient } from '../support/inventory.js';
import { BOOK, SEARCH } from './support/portal.js';
import { idsOf, useRig } from './support/rig.js';
import { holdBack, outcome, reply, rewrite } from './support/tap.js';

const { model, tap, gateway, clock } = useRig();
const searches = () => tap.calls(SEARCH).length;
const every = (stepMs: number, length: number, first = MONDAY + HOUR_MS) =>
  Array.from({ length }, (_, index) => first + index * stepMs);

describe('the visit cache', () => {
  it('makes one billed call for concurrent misses, however the search is spelt', async () => {
    const [portal, code, slots] = [await gateway(), model.addCode(), model.offer(3, 2)];
    const spellings = [
      { specialties: ['010', '030'] },
      { specialties: ['W030', '010'], postalCode: ' D-10115', radiusKm: 5 },
    ];

    const pages = await Promise.all([0, 1, 0, 1, 0, 1].map((n) => portal.search(code.toLowerCase(), spellings[n])));

    for (const { ids } of pages) expect(ids).toEqual(idsOf(slots));
    expect(searches()).toBe(1);
    expect(await portal.metric('saved_calls_total{operation="search",client="anonymous"}')).toBe(5);
  });

  it('shares nothing between codes, kinds, postal codes or specialties', async () => {
    const [portal, code] = [await gateway(), model.addCode()];

    await portal.search(code);
    await portal.search(model.addCode());
    await portal.search(code, { kind: 'VIDEO' });
    await portal.search(code, { postalCode: '80331' });
    await portal.search(code, { specialties: ['010'] });

    expect(tap.seen).toHaveLength(5);
  });

  it('filters slots that have begun, and fetches again when the visit is over', async () => {
    const [portal, code] = [await gateway(), model.addCode()];
    const [, later] = model.offer(3, [MONDAY + MINUTE_MS, MONDAY + HOUR_MS]);
    expect((await portal.search(code)).ids).toHaveLength(2);

    clock.advance(299_000);
    expect(await portal.search(code)).toMatchObject({ ids: [later.id], asOf: '2027-01-04T07:00:00+01:00' });
    expect(searches()).toBe(1);

    clock.advance(1000);
    expect(await portal.search(code)).toMatchObject({ ids: [later.id], asOf: '2027-01-04T07:05:00+01:00' });
  });

  it('still filters, and keeps nothing, with CACHE_TTL_SECONDS=0', async () => {
    const [portal, code, close] = [await gateway({ CACHE_TTL_SECONDS: 0 }), model.addCode(), model.offer(3, 1)];
    model.offer(30, 1);

    expect((await portal.search(code)).ids).toEqual(idsOf(close));
    expect((await portal.search(code)).headers['x-cache']).toBe('miss');
  });

  it('takes a slot that proved taken out of every result, without another search', async () => {
    const [portal, mine, theirs, slots] = [await gateway(), model.addCode(), model.addCode(), model.offer(3, 2)];
    await Promise.all([portal.search(mine), portal.search(theirs)]);
    await model.service.book({ referralCode: model.addCode(), slotId: slots[0].id, patient });

    expect((await portal.book(mine, slots[0].id.toUpperCase())).error).toMatchObject({ code: 'SLOT_TAKEN' });

    for (const code of [mine, theirs]) expect((await portal.search(code)).ids).toEqual([slots[1].id]);
    expect(searches()).toBe(2);
  });

  it("drops the code's visit after a refusal whose reason is not known", async () => {
    const [portal, code, [slot]] = [await gateway(), model.addCode(), model.offer(3, 1)];
    await portal.search(code);
    tap.next(BOOK, reply(400, outcome('X7', 'Nicht buchbar')));

    expect((await portal.book(code, slot.id)).error.code).toBe('UPSTREAM_REJECTED');

    expect((await portal.search(code)).headers['x-cache']).toBe('miss');
  });

  it('is not misled by a slower search that a booking overtook', async () => {
    const [portal, mine, theirs, slots] = [await gateway(), model.addCode(), model.addCode(), model.offer(3, 2)];
    const held = [holdBack(), holdBack()];
    tap.next(SEARCH, held[0].fault, held[1].fault);
    const slow = [portal.search(mine), portal.search(theirs)];
    await Promise.all(held.map(({ answered }) => answered));

    await portal.book(mine, slots[0].id);
    const joining = portal.search(mine);
    await portal.referral(mine);
    for (const { release } of held) release();

    expect((await slow[1]).ids).toEqual([slots[1].id]);
    expect((await joining).error.code).toBe('REFERRAL_IN_USE');
    expect((await portal.search(mine)).error.code).toBe('REFERRAL_IN_USE');
    expect((await portal.search(theirs)).ids).toEqual([slots[1].id]);
  });
});

describe('a capped answer', () => {
  /** More than an answer holds, all on Monday and 100 km away. */
  const crowd = () => model.offer(100, every(MINUTE_MS, 600));

  it('is marked truncated, and not asked for again while something is left', async () => {
    const [portal, code] = [await gateway(), model.addCode()];
    const [early] = model.offer(3, [MONDAY + HOUR_MS, MONDAY + 3 * DAY_MS]);
    crowd();

    expect(await portal.search(code)).toMatchObject({ ids: [early.id], truncated: true });
    expect(searches()).toBe(1);
  });

  it('is complete for a search that ends before the cap', async () => {
    const [portal, code] = [await gateway(), model.addCode()];
    crowd();
    const morning = { radiusKm: 150, until: '2027-01-04', notAfter: '08:04' };

    expect(await portal.search(code, morning)).toMatchObject({ ids: { length: 5 }, truncated: false });
    expect(await portal.search(code, { ...morning, radiusKm: 5 })).toMatchObject({ ids: [], truncated: false });
    expect(searches()).toBe(1);
  });

  it('leads to a narrower search when nothing is left, which is cached too', async () => {
    const [portal, code, later] = [await gateway(), model.addCode(), model.offer(3, every(DAY_MS, 3, MONDAY + DAY_MS))];
    crowd();

    expect(await portal.search(code)).toMatchObject({ ids: idsOf(later), truncated: false });
    expect(await portal.search(code, { radiusKm: 10, weekdays: ['TUESDAY'] })).toMatchObject({ ids: [later[0].id] });

    expect(searches()).toBe(2);
    expect(String(tap.calls(SEARCH)[1].body)).toContain('<name value="radius"/><valueInteger value="20"/>');
  });

  it('is paged past, with no slot skipped or repeated, whatever was fetched before', async () => {
    const [portal, code, slots] = [await gateway(), model.addCode(), model.offer(3, every(HOUR_MS, 620))];

    await portal.search(code, { from: '2027-01-28' });

    const ids = [];
    let page = await portal.search(code);
    for (ids.push(...page.ids); page.pageInfo.hasNextPage; ids.push(...page.ids)) {
      page = await portal.search(code, {}, { after: page.pageInfo.endCursor });
    }

    expect(ids).toEqual(idsOf(slots));
    expect(searches()).toBe(3);
  });

  it('costs three narrower searches at most, and then an empty list says that it is truncated', async () => {
    const [portal, code] = [await gateway(), model.addCode()];
    model.offer(3, every(2 * MINUTE_MS, 4000));

    for (let round = 0; round < 2; round++) {
      expect(await portal.search(code, { languages: ['83'] })).toMatchObject({ ids: [], truncated: true });
      expect(searches()).toBe(4);
    }
  });

  it('gives an error, not an empty list, when the narrower search fails', async () => {
    const [portal, code] = [await gateway(), model.addCode()];
    crowd();
    tap.next(SEARCH, rewrite(String), reply(500));

    expect((await portal.search(code)).error.code).toBe('UPSTREAM_UNAVAILABLE');
    expect(await portal.search(code)).toMatchObject({ ids: [], truncated: false });
  });

  it('is recognised by its size when the total is missing', async () => {
    const [portal, code] = [await gateway(), model.addCode()];
    crowd();
    const uncounted = rewrite((body) => body.replace('<total value="600"/>', ''));
    tap.next(SEARCH, uncounted);

    expect((await portal.search(code, { radiusKm: 150 })).truncated).toBe(true);
  });
});

describe('the input of a search', () => {
  it.each([
    ['no code', null, { specialties: ['010'] }, 'REFERRAL_REQUIRED'],
    ['an impossible code', 'A1B2-C3D4-E5F6', {}, 'BAD_USER_INPUT'],
    ['a lost zero', 'XN6P-F4HP-Z5KX', { postalCode: '1097' }, 'BAD_USER_INPUT'],
    ['a radius too wide', 'XN6P-F4HP-Z5KX', { radiusKm: 151 }, 'BAD_USER_INPUT'],
    ['the postal code 00000', 'XN6P-F4HP-Z5KX', { postalCode: '00000' }, 'UNKNOWN_POSTAL_CODE'],
  ])('is refused without an upstream call for %s', async (_, code, search, expected) => {
    expect((await (await gateway()).search(code, search)).error.code).toBe(expected);
    expect(tap.seen).toEqual([]);
  });

  it('may hold a postal code that only the service knows, unless nothing is found around it', async () => {
    const [portal, search] = [await gateway(), { postalCode: '99999' }];
    expect((await portal.search(model.addCode(), search)).error.code).toBe('UNKNOWN_POSTAL_CODE');

    const slots = model.offer(3, 1);
    expect(await portal.search(model.addCode(), search)).toMatchObject({ ids: idsOf(slots), center: null });
  });

  it('is answered with the radius that the service searched, if that is smaller', async () => {
    const [portal, code, slots] = [await gateway(), model.addCode(), model.offer(3, 1)];
    const modest = rewrite((body) => body.replace('<diagnostics value="150"/>', '<diagnostics value="50"/>'));
    tap.next(SEARCH, modest);

    expect(await portal.search(code, { radiusKm: 80 })).toMatchObject({ radiusKm: 50, truncated: true });
    expect(await portal.search(code)).toMatchObject({ ids: idsOf(slots), radiusKm: 20, truncated: false });
  });
});
