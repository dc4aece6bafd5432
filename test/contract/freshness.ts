import { expect, it } from 'vitest';
import { HOUR_MS } from '../../src/domain/berlin-time.js';
import { dumpTables, MONDAY, near } from '../support/inventory.js';
import { berlin, endOf, idsOf, type Reach, type Subject } from './harness.js';

// Each test repeats a search, so that a cache has the chance to give a stale answer.
export function freshnessContract(t: Subject, { overWire }: Reach) {
  it('stops offering a slot once it is booked', async () => {
    const slots = await t.offer(2);
    const search = { referralCode: await t.addCode() };
    expect(await t.found(search)).toEqual(idsOf(slots));

    await t.book(await t.addCode(), slots[0].id);

    expect(await t.found(search)).toEqual([slots[1].id]);
  });

  it('stops offering a slot once it has begun', async () => {
    const slots = await t.offer([{ start: MONDAY + 1000 }, {}]);
    const search = { referralCode: await t.addCode() };
    expect(await t.found(search)).toEqual(idsOf(slots));

    t.clock.advance(1000);

    expect(await t.found(search)).toEqual([slots[1].id]);
  });

  it('refuses a search that worked before its code was booked, and allows it after a cancellation', async () => {
    const [here] = await t.offer();
    const [elsewhere] = await t.offer(1, near('80331'));
    const search = { referralCode: await t.addCode() };
    await t.search(search);

    await t.book(search.referralCode, elsewhere.id);
    await t.expectRefusal('REFERRAL_IN_USE', () => t.search(search));

    await t.cancel(search.referralCode);
    expect(await t.found(search)).toEqual([here.id]);
  });

  if (overWire) return;

  const browsing = { referralCode: null, specialties: ['010'] };

  it('offers a slot as soon as a practice adds it or a patient gives it back', async () => {
    expect(await t.found(browsing)).toEqual([]);
    const [slot] = await t.offer();
    expect(await t.found(browsing)).toEqual([slot.id]);

    const code = await t.addCode();
    await t.book(code, slot.id);
    expect(await t.found(browsing)).toEqual([]);
    await t.cancel(code);
    expect(await t.found(browsing)).toEqual([slot.id]);
  });

  it('writes nothing for a search without a code', async () => {
    await t.offer();
    const before = await dumpTables(t.database);

    expect(await t.found({ ...browsing, urgency: 'URGENT' })).toHaveLength(1);

    expect(await dumpTables(t.database)).toEqual(before);
  });

  it('counts again when a slot on an earlier page begins', async () => {
    await t.offer([{ start: MONDAY + 1000 }, {}, {}]);
    const page = { first: 1, countTotal: true, after: endOf(await t.search(browsing, { first: 1 })) };
    expect(await t.search(browsing, page)).toMatchObject({ total: 3, validUntil: MONDAY + 1000 });

    t.clock.advance(1000);

    expect((await t.search(browsing, page)).total).toBe(2);
  });

  it('widens again when one of the ten video slots begins, even if it was not on the page', async () => {
    const search = { ...browsing, kind: 'VIDEO' as const, sort: 'NEAREST' as const };
    await t.offer(Array.from({ length: 9 }, () => ({ kind: 'VIDEO' as const })));
    await t.offer([{ kind: 'VIDEO', start: MONDAY + 1000 }], near('10115', 20));
    expect(await t.search(search, { first: 2 })).toMatchObject({ radiusKm: 25, validUntil: MONDAY + 1000 });

    t.clock.advance(1000);

    expect((await t.search(search, { first: 2 })).radiusKm).toBe(1000);
  });

  it("is valid until the code's period ends or, with an urgency, until midnight", async () => {
    const referralCode = await t.addCode({ state: { periodEndsAt: MONDAY + HOUR_MS } });

    expect((await t.search({ referralCode })).validUntil).toBe(MONDAY + HOUR_MS);
    expect((await t.search({ ...browsing, urgency: 'URGENT' })).validUntil).toBe(berlin('2027-01-05T00:00'));
  });
}
