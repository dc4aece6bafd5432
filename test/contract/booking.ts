import { randomUUID } from 'node:crypto';
import { expect, it } from 'vitest';
import { DAY_MS, MINUTE_MS } from '../../src/domain/berlin-time.js';
import { MONDAY, patient, specialty } from '../support/inventory.js';
import type { Subject } from './harness.js';

export function bookingContract(t: Subject) {
  /** As a patient would: a search, then one of its slots. */
  async function bookFirstOf(count: number) {
    const slots = await t.offer(count);
    const code = await t.addCode();
    await t.search({ referralCode: code });
    return { slots, code, booking: await t.book(code, slots[0].id) };
  }

  it('books a slot, and shows the booking without patient data', async () => {
    const [slot] = await t.offer(1, { name: 'Test-Praxis Mitte' });
    const code = await t.addCode();
    expect((await t.referral(code)).status).toBe('FREE');
    await t.expectRefusal('NO_BOOKING', () => t.booking(code));
    t.clock.advance(MINUTE_MS);

    const booking = await t.book(code, slot.id);

    expect(booking).toMatchObject({
      kind: 'PRESENCE',
      start: slot.start,
      end: slot.end,
      bookedAt: expect.stringMatching(/^2027-01-04/),
      specialties: [specialty('010')],
      schedule: { id: slot.scheduleId },
      practice: { name: 'Test-Praxis Mitte' },
    });
    expect(await t.booking(code)).toEqual(booking);
    expect(await t.referral(code)).toMatchObject({ status: 'BOOKED', statusChangedAt: MONDAY + MINUTE_MS });
    expect(JSON.stringify(booking)).not.toContain(patient.givenName);
    expect(await t.database.query('select data from patients')).toEqual([{ data: patient }]);
  });

  it('returns the same booking for a repeat, and refuses another slot', async () => {
    const { slots, code, booking } = await bookFirstOf(2);

    expect(await t.book(code, slots[0].id)).toEqual(booking);
    await t.expectRefusal('REFERRAL_IN_USE', () => t.book(code, slots[1].id));
    expect(await t.database.query('select id from bookings')).toHaveLength(1);
  });

  it("books the slot's specialties that a bound code covers, and all for an unbound code", async () => {
    const specialties = [specialty('010'), specialty('080')];
    const slots = await t.offer(2, {}, { specialties });

    expect((await t.book(await t.addCode(), slots[0].id)).specialties).toEqual([specialty('010')]);
    expect((await t.book(await t.addCode({ specialties: [] }), slots[1].id)).specialties).toEqual(specialties);
  });

  it('refuses a slot that is booked, blocked or reserved', async () => {
    const { slots } = await bookFirstOf(1);
    const others = await t.offer([{ status: 'busy-unavailable' }, { status: 'busy-tentative' }]);
    const code = await t.addCode();

    for (const { id } of [...slots, ...others]) await t.expectRefusal('SLOT_TAKEN', () => t.book(code, id));
  });

  it('does not know a slot that is not for third parties', async () => {
    const hidden = [
      ...(await t.offer([{ roles: ['Patient'] }])),
      ...(await t.offer(1, { thirdParties: false })),
      ...(await t.offer(1, {}, { active: false })),
      { id: randomUUID() },
      { id: 'not-a-uuid' },
    ];
    const code = await t.addCode();

    for (const { id } of hidden) await t.expectRefusal('SLOT_NOT_FOUND', () => t.book(code, id));
  });

  it('refuses a slot whose urgency, date or specialty does not fit the code, or that has begun', async () => {
    const unfit = [
      ...(await t.offer([{ urgencies: ['ACUTE'] }, { start: MONDAY + 36 * DAY_MS }, { start: MONDAY }])),
      ...(await t.offer(1, {}, { specialties: [specialty('030')] })),
    ];
    const code = await t.addCode();

    for (const { id } of unfit) await t.expectRefusal('SLOT_NOT_ELIGIBLE', () => t.book(code, id));
  });

  it('refuses to book with an expired or a reserved code', async () => {
    const [slot] = await t.offer();
    const expired = await t.addCode({ state: { periodEndsAt: MONDAY } });
    const reserved = await t.addCode({ state: { status: 'RESERVED' } });

    await t.expectRefusal('REFERRAL_EXPIRED', () => t.book(expired, slot.id));
    await t.expectRefusal('REFERRAL_IN_USE', () => t.book(reserved, slot.id));
  });

  it("frees the slot on a patient's cancellation, and uses the code up on the second", async () => {
    const { slots, code } = await bookFirstOf(1);

    expect(await t.cancel(code)).toMatchObject({ code, status: 'CANCELLED', cancelledBy: 'PATIENT' });
    await t.expectRefusal('NO_BOOKING', () => t.booking(code));
    await t.expectRefusal('NO_BOOKING', () => t.cancel(code));

    await t.book(code, slots[0].id);
    expect(await t.cancel(code)).toMatchObject({ status: 'EXPIRED', cancelledBy: null });
    await t.expectRefusal('REFERRAL_EXPIRED', () => t.book(code, slots[0].id));
    expect(await t.found()).toEqual([slots[0].id]);
  });

  it("keeps the slot blocked after a practice's cancellation, which does not count against the code", async () => {
    const { slots, code } = await bookFirstOf(2);

    await t.cancelAsPractice(code);

    expect(await t.referral(code)).toMatchObject({ status: 'CANCELLED', cancelledBy: 'PRACTICE' });
    expect(await t.found()).toEqual([slots[1].id]);
    await t.book(code, slots[1].id);
    expect((await t.cancel(code)).status).toBe('CANCELLED');
  });

  it('refuses to cancel once the appointment has begun, and keeps the booking after the period', async () => {
    const { slots, code, booking } = await bookFirstOf(1);

    t.clock.set(slots[0].start);
    await t.expectRefusal('TOO_LATE_TO_CANCEL', () => t.cancel(code));

    t.clock.advance(100 * DAY_MS);
    expect((await t.referral(code)).status).toBe('BOOKED');
    expect(await t.booking(code)).toEqual(booking);
  });
}
