import request from 'supertest';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { startGateway, type TestGateway } from '../support/gateway.js';
import { MONDAY, testClock } from '../support/inventory.js';
import { brief, DAY, HOUR, portalOf, SEARCH } from './support.js';

// The same story for a portal, whether the inventory notices changes or the upstream code polls for them.
describe.each([
  ['the embedded inventory', { DATA_DIR: ':memory:' }],
  ['a rehearsal', { REHEARSAL: true, SLOT_ALERTS_PER_DAY: 24, WATCH_POLLS_PER_SECOND: 200 }],
])('watches on %s', (_, settings) => {
  let gateway: TestGateway;
  let portal: ReturnType<typeof portalOf>;
  let now = MONDAY;
  beforeAll(async () => {
    gateway = await startGateway(settings, { clock: testClock() });
    portal = portalOf(gateway);
  });
  afterAll(() => gateway.close());

  const events = async () => (await gateway.sandbox.events()).events.toReversed();
  const story = async () => (await events()).map(brief);
  const newCode = async (status = 'FREE') =>
    (await gateway.sandbox.createReferral({ status, specialties: ['010'] })).code;
  const advance = async (advanceSeconds: number) => {
    now = Date.parse((await gateway.sandbox.advanceClock({ advanceSeconds })).now);
  };
  const advanceTo = (instant: string, plusSeconds: number) => advance((Date.parse(instant) - now) / 1000 + plusSeconds);

  describe('from a fresh start', () => {
    afterEach(async () => {
      await gateway.sandbox.reset();
      now = MONDAY;
    });

    test("tells of a practice's cancellation, without the code, the patient or the doctor", async () => {
      const code = await newCode('BOOKED');
      const booking = await portal.booking(code);
      const watch = await portal.watch(code, { reference: ' Ünal "7" <x> 🙂' });
      expect(watch).toMatchObject({ reference: ' Ünal "7" <x> 🙂', remindHoursBefore: [24], hasSlotAlert: false });
      expect(await portal.find(code)).toEqual(watch);
      expect(await story()).toEqual([]);

      await gateway.sandbox.practiceCancel({ referralCode: code });
      const { body, text } = await request(gateway.url).get('/sandbox/events').expect(200);
      const data = { watchId: watch.id, client: 'anonymous', reference: watch.reference };
      expect(body.events).toMatchObject([
        { type: 'referral.changed', data: { ...data, status: 'CANCELLED', cancelledBy: 'PRACTICE', booking } },
      ]);
      expect(text).not.toMatch(new RegExp(`${code.replaceAll('-', '-?')}|Testperson|doctor|"anr"`));
    });

    test('follows a code through two cancellations to its end', async () => {
      const code = await newCode();
      await portal.watch(code, { remindHoursBefore: [] });
      for (let round = 0; round < 2; round++) {
        await portal.bookAny(code);
        await events();
        await portal.cancel(code);
        await events();
      }
      const changes = ['BOOKED', 'CANCELLED', 'BOOKED', 'EXPIRED'].map((status) => `referral.changed ${status}`);
      expect(await story()).toEqual([...changes, 'watch.ended REFERRAL_EXPIRED']);
      const [first, firstGone, second, secondGone] = (await events()).map(({ data }) => data.booking?.id);
      expect([firstGone, secondGone]).toEqual([first, second]);
      expect(first).not.toBe(second);
      expect(await portal.find(code)).toBeNull();
      await expect(portal.watch(code)).rejects.toMatchObject({ code: 'REFERRAL_EXPIRED', field: 'input.referralCode' });
    });

    test('tells of an expiry by time alone, though the period began after the watch', async () => {
      const code = await newCode();
      await portal.watch(code);
      await portal.slots(code);
      await advance(35 * DAY);
      expect(await story()).toEqual([]);
      await advance(DAY);
      expect(await story()).toEqual(['referral.changed EXPIRED', 'watch.ended REFERRAL_EXPIRED']);
    });

    test('reminds once for each lead time, also of a fixture, and ends a day after the appointment', async () => {
      const code = 'SAND-BXBK-2222';
      const { start, end } = await portal.booking(code);
      const { id } = await portal.watch(code, { remindHoursBefore: [2, 48] });
      await advanceTo(start, -48 * HOUR - 1);
      expect(await story()).toEqual([]);
      await advance(1);
      expect(await story()).toEqual(['appointment.reminder 48']);

      expect(await portal.watch(code, { reference: 'renamed', remindHoursBefore: [48, 1] })).toMatchObject({ id });
      await advanceTo(start, -HOUR);
      await advanceTo(end, DAY - 1);
      expect((await events()).slice(1)).toMatchObject([
        { data: { hoursBefore: 1, reference: 'renamed', booking: { start } } },
      ]);
      await advance(1);
      expect((await story()).slice(2)).toEqual(['watch.ended APPOINTMENT_OVER']);
    });

    test('sends no reminder for a cancelled or begun appointment, or a lead time that had passed at booking', async () => {
      const [cancelled, begun] = [await newCode('BOOKED'), await newCode('BOOKED')];
      const { start } = await portal.booking(begun);
      await portal.watch(cancelled, { remindHoursBefore: [300] });
      await portal.watch(begun, { remindHoursBefore: [1] });
      await portal.cancel(cancelled);
      await advanceTo(start, -2 * HOUR);
      const late = await newCode();
      await portal.watch(late, { remindHoursBefore: [336] });
      await portal.book(late, (await portal.slots(late))[0].id);
      await advanceTo(start, 0);
      expect(await story()).toEqual(['referral.changed CANCELLED', 'referral.changed BOOKED']);
    });

    test('fires a slot alert once, when a slot comes free, and ends another with a booking', async () => {
      const [holder, waiting, booking] = [await newCode('BOOKED'), await newCode(), await newCode()];
      const { start } = await portal.booking(holder);
      const [day, time] = [start.slice(0, 10), start.slice(11, 16)];
      const slotAlert = { ...SEARCH, radiusKm: 2, from: day, until: day, notBefore: time, notAfter: time };
      expect(await portal.watch(waiting, { slotAlert })).toMatchObject({ hasSlotAlert: true });
      await portal.watch(booking, { slotAlert, reference: 'booked', remindHoursBefore: [] });
      await portal.bookAny(booking);
      expect(await story()).toEqual(['referral.changed BOOKED']);
      await portal.cancel(booking);
      await events();

      await portal.cancel(holder);
      if (settings.REHEARSAL) await advance(HOUR);
      expect((await events()).slice(2)).toMatchObject([
        { type: 'slots.found', data: { reference: 'patient-1', earliest: start } },
      ]);
      expect(await portal.find(waiting)).toMatchObject({ hasSlotAlert: false });
      await advance(DAY);
      expect(await events()).toHaveLength(3);
    });

    test('fires at once an alert whose search has a match already', async () => {
      const code = await newCode();
      await portal.watch(code, { slotAlert: { ...SEARCH, sort: 'NEAREST' } });
      expect(await events()).toMatchObject([{ data: { earliest: (await portal.slots(code))[0].start } }]);
    });

    test('says nothing after unwatchReferral or a reset', async () => {
      const code = await newCode('BOOKED');
      await portal.watch(code);
      await portal.watch('SAND-BXFR-2222');
      expect([await portal.unwatch(code.toLowerCase()), await portal.unwatch(code)]).toEqual([true, false]);
      await portal.cancel(code);
      expect(await story()).toEqual([]);
      await gateway.sandbox.reset();
      expect(await portal.find('SAND-BXFR-2222')).toBeNull();
    });
  });

  test.each([
    [{ reference: ' ' }, 'BAD_USER_INPUT', 'input.reference'],
    [{ reference: 'x'.repeat(201) }, 'BAD_USER_INPUT', 'input.reference'],
    [{ reference: 'code sandbxfr 2222' }, 'BAD_USER_INPUT', 'input.reference'],
    [{ remindHoursBefore: [0] }, 'BAD_USER_INPUT', 'input.remindHoursBefore'],
    [{ remindHoursBefore: [337] }, 'BAD_USER_INPUT', 'input.remindHoursBefore'],
    [{ remindHoursBefore: [1, 2, 3, 4] }, 'BAD_USER_INPUT', 'input.remindHoursBefore'],
    [{ referralCode: 'AAAA-BBBB-CCCC' }, 'REFERRAL_NOT_FOUND', 'input.referralCode'],
    [{ slotAlert: { ...SEARCH, postalCode: '00000' } }, 'UNKNOWN_POSTAL_CODE', 'input.slotAlert.postalCode'],
    [{ slotAlert: { ...SEARCH, referralCode: 'SAND-BXUN-2222' } }, 'BAD_USER_INPUT', 'input.slotAlert.referralCode'],
    [{ referralCode: 'SAND-BXBK-2222', slotAlert: SEARCH }, 'REFERRAL_IN_USE', 'input.referralCode'],
  ])('refuses %j', async (input, code, field) => {
    await expect(portal.watch('SAND-BXFR-2222', input)).rejects.toMatchObject({ code, field });
    expect(await portal.find('SAND-BXFR-2222')).toBeNull();
  });
});
