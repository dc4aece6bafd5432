import { expect, it } from 'vitest';
import { HOUR_MS, MINUTE_MS } from '../../src/domain/berlin-time.js';
import { MONDAY, near } from '../support/inventory.js';
import { endOf, idsOf, type Reach, type Subject } from './harness.js';

export function pagingContract(t: Subject, { overWire }: Reach) {
  it.each(['EARLIEST', 'NEAREST'] as const)('gives every slot once when sorted by %s, ties included', async (sort) => {
    for (const km of [5, 2, 5]) await t.offer(3, near('10115', km));
    const search = { referralCode: await t.addCode(), sort };
    const whole = await t.found(search);

    const pages = [await t.search(search, { first: 2 })];
    while (pages[0].nextSlotId) pages.unshift(await t.search(search, { first: 2, after: endOf(pages[0]) }));
    pages.reverse();

    expect(whole).toHaveLength(9);
    expect(idsOf(pages.flatMap(({ slots }) => slots))).toEqual(whole);
    expect(pages.map(({ nextSlotId }) => nextSlotId)).toEqual([whole[2], whole[4], whole[6], whole[8], null]);
  });

  it('continues after a slot that has been booked since', async () => {
    const slots = await t.offer(4);
    const search = { referralCode: await t.addCode() };
    const first = await t.search(search, { first: 2 });

    await t.book(await t.addCode(), slots[1].id);

    expect(idsOf((await t.search(search, { first: 2, after: endOf(first) })).slots)).toEqual(idsOf(slots.slice(2)));
  });

  if (overWire) return;

  it("keeps a video search's radius on later pages", async () => {
    const video = (count: number) => Array.from({ length: count }, () => ({ kind: 'VIDEO' as const }));
    const search = { kind: 'VIDEO' as const, referralCode: await t.addCode() };
    await t.offer(video(10), near('10115', 40));
    const first = await t.search(search, { first: 4 });

    await t.offer(video(10), near('10115', 1));

    expect((await t.search(search, { first: 4, after: endOf(first) })).radiusKm).toBe(50);
    expect((await t.search(search, { first: 4 })).radiusKm).toBe(25);
  });

  it('counts the matches on request, up to 1,000', async () => {
    await t.offer(3);
    const first = await t.search({}, { first: 2, countTotal: true });
    expect(first.total).toBe(3);
    expect((await t.search({}, { first: 2, countTotal: true, after: endOf(first) })).total).toBe(3);
    expect((await t.search({}, { first: 2 })).total).toBeNull();

    await t.offer(Array.from({ length: 1000 }, (_, index) => ({ start: MONDAY + HOUR_MS + index * MINUTE_MS })));
    expect((await t.search({}, { first: 2, countTotal: true })).total).toBe(1000);
  });

  it.each([{ id: "x'" }, { start: 1e30 }, { start: 0.5 }, { distanceKm: -1 }, { radiusKm: 7 }])(
    'refuses a position edited to hold %o',
    async (edit) => {
      await t.offer([{ kind: 'VIDEO' }, { kind: 'VIDEO' }]);
      const search = { kind: 'VIDEO' as const, sort: 'NEAREST' as const, referralCode: await t.addCode() };
      const after = { ...endOf(await t.search(search, { first: 1 })), ...edit };

      await t.expectRefusal('BAD_USER_INPUT', () => t.search(search, { after }), 'after');
    },
  );
}
