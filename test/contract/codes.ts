import { expect, it } from 'vitest';
import { DAY_MS } from '../../src/domain/berlin-time.js';
import { generateReferralCode, parseReferralCode } from '../../src/domain/referral-code.js';
import { MONDAY, specialty } from '../support/inventory.js';
import { berlin, type Reach, type Subject } from './harness.js';

export function codeContract(t: Subject, { overWire }: Reach) {
  it('issues a new URGENT code for specialties that need no referral', async () => {
    const request = { specialties: [specialty('030')], requester: 'THIRD_PARTY' as const };
    const [slot] = await t.offer(1, {}, { specialties: [specialty('030')] });

    const referral = await t.requestCode(request);

    expect(referral).toEqual({
      code: parseReferralCode(referral.code, 'code'),
      status: 'FREE',
      urgency: 'URGENT',
      hasSpecialties: true,
      cancelledBy: null,
      statusChangedAt: MONDAY,
      patientCancellations: 0,
    });
    expect(await t.referral(referral.code)).toEqual({ ...referral, patientCancellations: overWire ? undefined : 0 });
    expect(await t.found({ referralCode: referral.code })).toEqual([slot.id]);
    expect((await t.requestCode(request)).code).not.toBe(referral.code);
  });

  it('gives a third party no code for a specialty that needs a referral, or for none', async () => {
    const specialties = [specialty('010'), specialty('525')];

    await t.expectRefusal('REFERRAL_REQUIRED', () => t.requestCode({ specialties, requester: 'THIRD_PARTY' }));
    await t.expectRefusal('BAD_USER_INPUT', () => t.requestCode({ specialties: [], requester: 'THIRD_PARTY' }));
  });

  it('fails a search with an expired, a booked and an unknown code in three different ways', async () => {
    const [slot] = await t.offer(2);
    const expired = await t.addCode({ state: { periodEndsAt: MONDAY } });
    const reserved = await t.addCode({ state: { status: 'RESERVED' } });
    const booked = await t.addCode();
    await t.book(booked, slot.id);

    await t.expectRefusal('REFERRAL_EXPIRED', () => t.search({ referralCode: expired }));
    await t.expectRefusal('REFERRAL_IN_USE', () => t.search({ referralCode: booked }));
    await t.expectRefusal('REFERRAL_IN_USE', () => t.search({ referralCode: reserved }));
    await t.expectRefusal('REFERRAL_NOT_FOUND', () => t.search({ referralCode: generateReferralCode() }));
  });

  it('reports an unknown code as not found everywhere', async () => {
    const [slot] = await t.offer();
    const code = generateReferralCode();

    for (const request of [t.referral, t.booking, t.cancel, () => t.book(code, slot.id)]) {
      await t.expectRefusal('REFERRAL_NOT_FOUND', () => request(code));
    }
  });

  it("finds only slots that allow the code's urgency and start within its period", async () => {
    const [lastMinute] = await t.offer([
      { start: berlin('2027-01-05T23:59') },
      { start: berlin('2027-01-06T00:00') },
      { urgencies: ['ROUTINE', 'URGENT'] },
    ]);

    expect(await t.found({ referralCode: await t.addCode({ urgency: 'ACUTE' }) })).toEqual([lastMinute.id]);
  });

  it('starts the period with the first search, not with the issue, a status query or a later search', async () => {
    const referralCode = await t.addCode({ urgency: 'ACUTE' });
    await t.referral(referralCode);
    t.clock.advance(10 * DAY_MS);
    await t.search({ referralCode });
    const end = berlin('2027-01-16T00:00');

    t.clock.set(end - 1);
    await t.search({ referralCode });
    expect((await t.referral(referralCode)).status).toBe('FREE');

    t.clock.set(end + DAY_MS);
    expect(await t.referral(referralCode)).toMatchObject({ status: 'EXPIRED', statusChangedAt: end });
    await t.expectRefusal('REFERRAL_EXPIRED', () => t.search({ referralCode }));
  });

  it('counts a period in calendar days across the clock change', async () => {
    const referralCode = await t.addCode({ urgency: 'ACUTE' });
    t.clock.set(berlin('2027-03-27T09:00'));
    await t.search({ referralCode });
    const midnight = Date.parse('2027-03-29T00:00:00+02:00');

    t.clock.set(midnight - 1);
    expect((await t.referral(referralCode)).status).toBe('FREE');
    t.clock.set(midnight);
    expect((await t.referral(referralCode)).status).toBe('EXPIRED');
  });

  it("lets a search narrow a bound code's specialties, and not leave them", async () => {
    const [eyes] = await t.offer(1, {}, { specialties: [specialty('030')] });
    await t.offer();
    const referralCode = await t.addCode({ specialties: [specialty('010'), specialty('030')] });

    await t.expectRefusal('BAD_USER_INPUT', () => t.search({ referralCode, specialties: ['030', '525'] }));
    expect(await t.found({ referralCode, specialties: ['030'] })).toEqual([eyes.id]);
    expect(await t.found({ referralCode })).toHaveLength(2);
  });

  it('needs specialties in the search when the code has none', async () => {
    const [slot] = await t.offer();
    const referralCode = await t.addCode({ specialties: [], urgency: 'ROUTINE' });

    await t.expectRefusal('BAD_USER_INPUT', () => t.search({ referralCode }), 'search.specialties');
    expect(await t.found({ referralCode, specialties: ['010'] })).toEqual([slot.id]);
    expect(await t.referral(referralCode)).toMatchObject({ hasSpecialties: false, urgency: 'ROUTINE' });
  });

  if (overWire) return;

  it("gives a doctors' association a code for any specialty", async () => {
    const referral = await t.requestCode({ specialties: [specialty('525')], requester: 'ASSOCIATION' });

    expect(referral).toMatchObject({ status: 'FREE', hasSpecialties: true });
  });
}
