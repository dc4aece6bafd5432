import request from 'supertest';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { graphql } from '../support/gateway.js';
import { MONDAY } from '../support/inventory.js';
import { clientOf, codeOf, FREE, SCENARIO, sandboxForEachTest } from './client.js';

const gateway = await sandboxForEachTest();
const client = clientOf(gateway);

const newCode = async (body: object) => (await client.control('referrals', body).expect(200)).body.code;
const bookingOf = (code: string) =>
  graphql(gateway, `{ booking(referralCode: "${code}") { start specialties { code } practice { bsnr } } }`);

describe('POST /sandbox/referrals', () => {
  const states = ['FREE', 'RESERVED', 'BOOKED', 'CANCELLED', 'EXPIRED'];

  it.each(states)('makes a code that is %s', async (status) => {
    const code = await newCode({ status, urgency: 'ROUTINE', specialties: ['010'] });
    const cancelledBy = status === 'CANCELLED' ? 'PATIENT' : null;
    expect(await client.referral(code)).toEqual({ status, urgency: 'ROUTINE', hasSpecialties: true, cancelledBy });
    expect(codeOf(await bookingOf(code))).toBe(status === 'BOOKED' ? undefined : 'NO_BOOKING');
  });

  it('makes a free, urgent and unbound code from an empty body', async () => {
    const { code } = (await client.control('referrals')).body;
    expect(await client.referral(code)).toMatchObject({ status: 'FREE', urgency: 'URGENT', hasSpecialties: false });
  });

  it('books within the period and the specialty, even one that nobody offers, where the practice side sees it', async () => {
    const code = await newCode({ status: 'BOOKED', urgency: 'ACUTE', specialties: ['525'] });
    expect((await bookingOf(code)).body.data.booking).toEqual({
      start: '2027-01-05T12:00:00+01:00',
      specialties: [{ code: '525' }],
      practice: { bsnr: '999999901' },
    });
    const seen = await request(gateway.url)
      .post('/tvs/Appointment/_search?_format=json')
      .type('form')
      .send({ 'based-on:identifier': code });
    expect(seen.body.total).toBe(1);
  });

  it('counts the cancellation of a cancelled code, so that the next one uses it up', async () => {
    const code = await newCode({ status: 'CANCELLED', specialties: ['010'] });
    await client.book(code, (await client.slots())[0].id);
    await graphql(gateway, `mutation { cancelBooking(referralCode: "${code}") { status } }`);
    expect((await client.referral(code)).status).toBe('EXPIRED');
  });
});

describe('POST /sandbox/clock', () => {
  it('lets slots pass, also out of the cache, and adds up its steps', async () => {
    const [first, second] = await client.slots();
    await client.search().expect('X-Cache', 'hit');
    await client.control('clock', { advanceSeconds: (Date.parse(first.start) - MONDAY) / 1000 - 1 });
    expect((await client.slots())[0]).toEqual(first);
    expect((await client.control('clock', { advanceSeconds: 1 })).body).toEqual({
      now: first.start,
      offsetSeconds: 25 * 3600,
    });
    expect((await client.slots())[0]).toEqual(second);
  });

  it('expires a code whose period has begun', async () => {
    const code = await newCode({ urgency: 'ACUTE', specialties: ['010'] });
    await client.slots(`referralCode: "${code}"`);
    await client.control('clock', { advanceSeconds: 2 * 86_400 });
    expect(codeOf(await client.search(`referralCode: "${code}"`))).toBe('REFERRAL_EXPIRED');
  });

  it('stops at fifty years, and leaves the clock where it was', async () => {
    for (let step = 0; step < 5; step++) await client.control('clock', { advanceSeconds: 315_360_000 }).expect(200);
    await client.control('clock', { advanceSeconds: 1 }).expect(400, /50 years/);
    expect((await gateway.sandbox.advanceClock({ advanceSeconds: 0 })).offsetSeconds).toBe(5 * 315_360_000);
  });
});

describe('POST /sandbox/practice-cancel', () => {
  it('cancels as the practice, which does not free the slot', async () => {
    const [slot] = await client.slots();
    await client.book(FREE, slot.id);
    const cancelled = { status: 'CANCELLED', cancelledBy: 'PRACTICE' };
    await client.control('practice-cancel', { referralCode: FREE.toLowerCase() }).expect(200, cancelled);
    expect(await client.referral(FREE)).toMatchObject(cancelled);
    expect(await client.slots()).not.toContainEqual(slot);
  });

  it.each([
    [FREE, 'NO_BOOKING'],
    ['ZZZZ-ZZZZ-ZZZZ', 'REFERRAL_NOT_FOUND'],
  ])('refuses %s with %s', async (referralCode, code) => {
    expect((await client.control('practice-cancel', { referralCode }).expect(400)).body.error.code).toBe(code);
  });
});

describe('POST /sandbox/reset', () => {
  it('undoes bookings, codes, the clock, faults and the log, and the cache follows', async () => {
    const before = await client.slots();
    const code = await newCode({});
    await client.book(FREE, before[0].id);
    await client.control('clock', { advanceSeconds: 28 * 3600 });
    expect(await client.slots()).not.toEqual(before);
    await client.control('faults', { operation: 'slots', kind: 'error' });

    await client.control('reset').expect(200, { now: '2027-01-04T07:00:00+01:00', offsetSeconds: 0 });
    expect(await client.read('requests')).toEqual({ requests: [], totalCalls: 0, billedCalls: 0, billedEuros: 0 });
    expect(await client.slots()).toEqual(before);
    expect((await client.referral(FREE)).status).toBe('FREE');
    expect(codeOf(await bookingOf(code))).toBe('REFERRAL_NOT_FOUND');
  });
});

describe('the controls for slots', () => {
  const start = '2027-01-05T07:00';

  it('add one, which fires a waiting alert', async () => {
    const slotAlert = '{kind: PRESENCE, postalCode: "10115", notAfter: "07:30"}';
    const input = `{referralCode: "${FREE}", reference: "one", slotAlert: ${slotAlert}}`;
    await graphql(gateway, `mutation { watchReferral(input: ${input}) { id } }`);
    await client.slots();
    expect((await client.read('events')).events).toEqual([]);

    const { body: added } = await client.control('slots', { start }).expect(200);

    expect((await client.slots())[0]).toEqual(added);
    expect((await client.read('events')).events).toMatchObject([
      { type: 'slots.found', data: { earliest: added.start } },
    ]);
  });

  it('add one to a practice for a new specialty, and one to its schedule', async () => {
    const query =
      '{ slots(search: {kind: VIDEO, postalCode: "10115", specialties: ["525"]}) { nodes { end schedule { id } } } }';
    const found = async () => (await graphql(gateway, query)).body.data.slots.nodes;
    const practiceId = '5ce00000-0000-4000-8000-000000000000';
    await gateway.sandbox.addSlot({ start, kind: 'VIDEO', specialty: '525', practiceId });
    const [{ schedule }] = await found();
    await gateway.sandbox.addSlot({ start: '2027-01-05T08:00', kind: 'VIDEO', minutes: 40, scheduleId: schedule.id });
    expect((await found())[1]).toEqual({ end: '2027-01-05T08:40:00+01:00', schedule });
  });

  it('withdraw one, and let another patient take and free one', async () => {
    const [withdrawn, taken, next] = await client.slots();
    await client.control('withdraw-slot', { slotId: withdrawn.id }).expect(200, withdrawn);
    const { code } = (await client.control('take-slot', { slotId: taken.id }).expect(200)).body;

    expect((await client.slots())[0]).toEqual(next);
    expect(codeOf(await client.book(FREE, withdrawn.id))).toBe('SLOT_NOT_FOUND');
    expect(codeOf(await client.book(FREE, taken.id))).toBe('SLOT_TAKEN');
    await graphql(gateway, `mutation { cancelBooking(referralCode: "${code}") { status } }`);
    expect((await client.slots())[0]).toEqual(taken);
  });

  it.each(['withdraw-slot', 'take-slot'])('refuse at %s a slot that is booked or unknown', async (path) => {
    const [{ id }] = await client.slots();
    await client.book(FREE, id);
    const refusalOf = async (slotId: string) => (await client.control(path, { slotId }).expect(400)).body.error;
    expect(await refusalOf(id)).toMatchObject({ code: 'SLOT_TAKEN', field: 'slotId' });
    expect(await refusalOf('x')).toMatchObject({ code: 'SLOT_NOT_FOUND', field: 'slotId' });
    expect((await client.referral(FREE)).status).toBe('BOOKED');
  });
});

describe('with the demo data', () => {
  beforeAll(() => gateway.sandbox.unload());
  afterAll(() => gateway.sandbox.load(SCENARIO));

  it('lists the fixtures as they are now', async () => {
    await client.book('SAND-BXFR-2222', (await client.slots())[0].id);
    const { referrals } = await client.read('referrals');
    expect(
      referrals.map(({ code, status, urgency, hasSpecialties }) => [code, status, urgency, hasSpecialties]),
    ).toEqual([
      ['SAND-BXFR-2222', 'BOOKED', 'URGENT', true],
      ['SAND-BXUN-2222', 'FREE', 'ROUTINE', false],
      ['SAND-BXAK-2222', 'FREE', 'ACUTE', true],
      ['SAND-BXBK-2222', 'BOOKED', 'URGENT', true],
      ['SAND-BXRS-2222', 'RESERVED', 'URGENT', true],
      ['SAND-BXCN-2222', 'CANCELLED', 'URGENT', true],
      ['SAND-BXXP-2222', 'EXPIRED', 'URGENT', true],
    ]);
  });

  it('has slots and fixtures a year on, and has erased the patients by then', async () => {
    const code = await newCode({ status: 'BOOKED' });
    const appointment = () => request(gateway.url).post(`/tvs/Appointment/_search?based-on:identifier=${code}`);
    expect((await appointment().accept('json')).text).toContain('Testperson');
    await client.control('clock', { advanceSeconds: 365 * 86_400 });
    expect((await client.slots('referralCode: "SAND-BXAK-2222"'))[0].start).toMatch(/^2028-01-04/);
    expect((await appointment().accept('json').expect(200)).text).not.toContain('Testperson');
  });
});

describe('bad input', () => {
  it.each([
    ['referrals', { status: 'booked' }, 'status', 'FREE, RESERVED'],
    ['referrals', { specialties: '010' }, 'specialties', 'must be a list'],
    ['referrals', { specialties: ['10'] }, 'specialties', 'Did you mean "010"'],
    ['referrals', { specialties: ['urn:x|a\u0000'] }, 'specialties', 'token'],
    ['clock', {}, 'advanceSeconds', 'whole number'],
    ['clock', { advanceSeconds: -1 }, 'advanceSeconds', 'whole number'],
    ['clock', { advanceSeconds: '60' }, 'advanceSeconds', 'whole number'],
    ['clock', { advanceSeconds: 1e300 }, 'advanceSeconds', 'whole number'],
    ['clock', { advanceSecond: 60 }, 'advanceSecond', 'The fields are advanceSeconds'],
    ['clock', '{advanceSeconds: 60}', undefined, 'well-formed JSON object'],
    ['clock', [60], undefined, 'well-formed JSON object'],
    ['faults', { operation: 'book', kind: 'error' }, 'operation', 'termin_buchen'],
    ['faults', { operation: 'slots', kind: 'slot-taken' }, 'kind', 'Only termin_buchen'],
    ['faults', { operation: 'slots', kind: 'error', count: 0 }, 'count', 'whole number'],
    ['slots', { start: '2020-01-01T09:00' }, 'start', 'in the future'],
    ['slots', { start: '2027-01-05T09:00', practiceId: 'x' }, 'practiceId', 'No practice'],
    ['slots', { start: '2027-01-05T09:00', scheduleId: 'x' }, 'scheduleId', 'No schedule'],
    ['reset', { hard: true }, 'hard', 'takes none'],
  ])('to %s, %j, names the field and shows an example that works', async (path, body, field, cause) => {
    const { error } = (await client.control(path, body).expect(400)).body;
    expect([error.code, error.field]).toEqual(['BAD_USER_INPUT', field]);
    expect(error.message).toContain(cause);
    await client.control(path, error.message.split('Example: ')[1]).expect(200);
  });

  it('never repeats a referral code', async () => {
    for (const body of [{ [FREE]: 1 }, FREE, { referralCode: `${FREE}0` }]) {
      expect((await client.control('practice-cancel', body).expect(400)).text).not.toContain('TSTA');
    }
  });

  it('lists the controls for a wrong path or method, and refuses parameters in the URL', async () => {
    await client.control('rest').expect(404, /POST \/sandbox\/reset/);
    await request(gateway.url).get('/sandbox/reset').expect(405).expect('Allow', 'POST');
    await client.control('referrals?status=BOOKED').expect(400, /JSON body/);
  });

  it('is refused by the typed methods too', async () => {
    await expect(gateway.sandbox.advanceClock({ advanceSeconds: NaN })).rejects.toMatchObject({
      code: 'BAD_USER_INPUT',
      details: { field: 'advanceSeconds' },
    });
  });
});
