import request from 'supertest';
import { afterAll, describe, expect, it } from 'vitest';
import { graphql, startGateway } from '../support/gateway.js';
import { testClock } from '../support/inventory.js';
import { clientOf, codeOf } from './client.js';

const CODE = 'TSTA-AAAA-2222';
const now = '2030-01-07T08:00';
const start = '2030-01-08T09:00';
const SMALL = {
  now,
  practices: [{ name: 'Praxis A', postalCode: '10115', slots: [{ start, specialty: '010' }] }],
  referrals: [{ code: CODE, specialties: ['010'] }],
};
const withSlot = (slot: object) => ({ now, practices: [{}, { slots: [{ start, ...slot }] }] });
const withPractice = (practice: object) => ({ now, practices: [practice] });
const withReferrals = (...referrals: object[]) => ({ ...SMALL, referrals });

const real = testClock();
const gateway = await startGateway({ DEMO_PRACTICES: 1 }, { scenario: SMALL, clock: real });
afterAll(() => gateway.close());
const { sandbox } = gateway;
const client = clientOf(gateway);

async function find(fields: string, search = 'kind: PRESENCE, specialties: ["010"]') {
  const { body } = await graphql(
    gateway,
    `{ slots(search: {postalCode: "10115", ${search}}) { nodes { ${fields} } } }`,
  );
  expect(body.errors).toBeUndefined();
  return body.data.slots.nodes;
}
const bookingOf = async (code: string, fields = 'id start bookedAt practice { name }') =>
  (await graphql(gateway, `{ booking(referralCode: "${code}") { ${fields} } }`)).body.data.booking;
const appointments = async () =>
  JSON.stringify((await request(gateway.url).post('/tvs/Appointment/_search').accept('json').expect(200)).body);

describe('a scenario', () => {
  it('replaces the demo data from the start', async () => {
    expect(await find('start practice { name }')).toEqual([
      { start: '2030-01-08T09:00:00+01:00', practice: { name: 'Praxis A' } },
    ]);
    expect(codeOf(await client.search('referralCode: "SAND-BXFR-2222"'))).toBe('REFERRAL_NOT_FOUND');
    expect((await sandbox.referrals()).referrals).toMatchObject([{ code: CODE, status: 'FREE' }]);
  });

  it('is answered with the same ids in every run', async () => {
    const slots = [{ id: '5ce00003-0000-4000-8000-000000000000', start: '2030-01-08T09:00:00+01:00' }];
    await client.control('scenario', { ...SMALL, referrals: [{ code: 'tsta aaaa 2222' }, {}] }).expect(200, {
      now: '2030-01-07T08:00:00+01:00',
      practices: [{ id: '5ce00000-0000-4000-8000-000000000000', bsnr: '999999901', slots }],
      referrals: [{ code: CODE }, { code: 'SCNR-TSTC-2222' }],
    });
    expect(await client.slots()).toEqual(slots);
  });

  it('is what a reset returns to, until it is unloaded', async () => {
    const [{ slots }] = (await sandbox.load(SMALL)).practices;
    await client.book(CODE, slots[0].id);
    await sandbox.advanceClock({ advanceSeconds: 200 * 86_400 });
    expect(await client.slots()).toEqual([]);

    expect((await sandbox.reset()).now).toBe('2030-01-07T08:00:00+01:00');
    expect(await client.slots(`referralCode: "${CODE}"`)).toEqual(slots);

    await request(gateway.url)
      .delete('/sandbox/scenario')
      .expect(200, { now: '2027-01-04T07:00:00+01:00', offsetSeconds: 0 });
    await sandbox.reset();
    expect(await client.slots('referralCode: "SAND-BXFR-2222"')).toHaveLength(20);
    expect(await client.referral(CODE)).toBeNull();
  });

  it('clears faults and the request log, as a reset does', async () => {
    await client.search();
    await sandbox.addFault({ operation: 'slots', kind: 'error' });
    await sandbox.load(SMALL);
    expect((await sandbox.requests()).totalCalls).toBe(0);
    expect(await client.slots()).toHaveLength(1);
  });

  it('sets the clock to the past, from where it runs on', async () => {
    const past = { now: '2019-07-01T08:00', practices: [{ slots: [{ start: '2019-07-02T09:00' }] }], referrals: [{}] };
    const { practices, referrals } = await sandbox.load(past);
    real.advance(60_000);
    await client.book(referrals[0].code, practices[0].slots[0].id);
    real.advance(-60_000);
    expect(await bookingOf(referrals[0].code, 'start bookedAt')).toEqual({
      start: '2019-07-02T09:00:00+02:00',
      bookedAt: '2019-07-01T08:01:00+02:00',
    });
  });

  it('without a time keeps the real one, and can be reset after its slots have begun', async () => {
    const loaded = await sandbox.load({ practices: [{ slots: [{ start: '2027-01-04T08:00', days: 2 }] }] });
    real.advance(7_200_000);
    const time = await sandbox.reset();
    const left = await client.slots();
    real.advance(-7_200_000);
    expect([loaded.now, time.now]).toEqual(['2027-01-04T07:00:00+01:00', '2027-01-04T09:00:00+01:00']);
    expect(left).toEqual(loaded.practices[0].slots.slice(1));
  });

  it('states all that a portal shows and filters by', async () => {
    const schedule = {
      name: 'Akut & <Impfen>',
      patientNote: "Karte mitbringen.\r\nO'Brien-Eingang",
      languages: ['en'],
      doctor: { name: 'Dr. Muster', anr: '123456601' },
    };
    const practice = {
      ...{ name: 'Praxis B', bsnr: '123456700', phone: '030 23125001', accessibilityNotes: ['Aufzug'] },
      position: { latitude: 52.5, longitude: 13.4 },
    };
    const address = { street: 'Testweg 1', postalCode: '10117', city: 'Berlin-Mitte' };
    const video = { start, kind: 'VIDEO', minutes: 20, specialties: ['010', '341'], urgencies: ['ACUTE'], schedule };
    await sandbox.load({
      now,
      practices: [
        { slots: [{ start, kind: 'VIDEO', schedule: { doctor: { anr: '990000001' } } }] },
        { ...practice, ...address, accessibility: ['02'], slots: [video, { start, schedule }] },
        { thirdParties: false, slots: [{ start, kind: 'VIDEO', schedule: { doctor: {} } }] },
      ],
    });

    const ids = async (filter: string) => (await find('id', `kind: VIDEO, specialties: ["010"], ${filter}`)).length;
    const filters = ['', 'languages: ["en"]', 'accessibility: ["02"]', 'urgency: ROUTINE'];
    expect(await Promise.all(filters.map(ids))).toEqual([2, 1, 1, 1]);
    const shown = `end schedule { name patientNote languages { code } } practice { name bsnr phone accessibilityNotes
      accessibility { code } address { street postalCode city } position { latitude longitude } }`;
    expect(await find(shown, 'kind: VIDEO, specialties: ["341"]')).toEqual([
      {
        end: '2030-01-08T09:20:00+01:00',
        schedule: {
          name: schedule.name,
          patientNote: "Karte mitbringen.\nO'Brien-Eingang",
          languages: [{ code: 'en' }],
        },
        practice: { ...practice, address, accessibility: [{ code: '02' }] },
      },
    ]);
    const { code } = await sandbox.createReferral({ specialties: ['010'] });
    const { text } = await client.fhir('praesenztermine_suchen', { vermittlungscode: code, plz: '10115' }, '/kven');
    expect(text).toContain('123456601');
  });

  it('has a short form for many slots, which keeps their times over a clock change', async () => {
    const series = { start: '2030-03-30T09:00', count: 2, everyMinutes: 30, days: 2 };
    const [{ slots }] = (await sandbox.load(withPractice({ slots: [series, { start, count: 1200 }] }))).practices;
    expect(slots.slice(0, 6).map((slot) => slot.start.slice(5))).toEqual([
      ...['03-30T09:00:00+01:00', '03-30T09:30:00+01:00', '03-31T09:00:00+02:00', '03-31T09:30:00+02:00'],
      ...['01-08T09:00:00+01:00', '01-08T09:15:00+01:00'],
    ]);
    expect(slots).toHaveLength(1204);
    expect(await client.slots()).toEqual(slots.slice(4, 24));
  });

  it('may fill a body of up to 1 MiB', async () => {
    const padded = (bytes: number) => JSON.stringify(SMALL).padEnd(bytes);
    await client.control('scenario', padded(2 ** 20)).expect(200);
    await client.control('scenario', padded(2 ** 20 + 1)).expect(413, /1 MiB/);
  });

  it('reads times as other languages write them, and null as left out', async () => {
    const starts = [
      ...['2030-01-08 09:00:00', '2030-01-08T08:00Z', '2030-01-08T08:00:00.000000+00:00'],
      ...['2030-01-08T09:00+01:00[Europe/Berlin]', '2030-01-08T03:00:00-0500'],
    ];
    const slots = starts.map((start) => ({ start, schedule: null }));
    const { body } = await client.control('scenario', withPractice({ name: null, slots })).expect(200);
    expect(body.practices[0].slots.map((slot) => slot.start)).toEqual(starts.map(() => '2030-01-08T09:00:00+01:00'));
  });

  it.each([[[]], [SMALL.practices]])('has codes in every state, which add no slot to a search', async (practices) => {
    const states = ['FREE', 'RESERVED', 'BOOKED', 'CANCELLED', 'EXPIRED'];
    const loaded = await sandbox.load({ now, practices, referrals: states.map((status) => ({ status })) });
    await sandbox.createReferral({ status: 'CANCELLED' });

    expect((await sandbox.referrals()).referrals.map(({ status }) => status)).toEqual(states);
    expect((await bookingOf(loaded.referrals[2].code)).id).toBe('5ce00005-0000-4000-8000-000000000002');
    expect(await client.slots()).toHaveLength(practices.length);
  });

  it('says how often a patient has cancelled, so that the next time can use the code up', async () => {
    const usedUp = { status: 'EXPIRED', patientCancellations: 2 };
    const { referrals } = await sandbox.load(withReferrals({ booking: {}, patientCancellations: 1 }, usedUp));
    const fields = `(referralCode: "${referrals[0].code}") { status patientCancellations }`;
    expect((await graphql(gateway, `mutation { cancelBooking${fields} }`)).body.data.cancelBooking).toEqual(usedUp);
    const second = `{ referral(referralCode: "${referrals[1].code}") { status patientCancellations } }`;
    expect((await graphql(gateway, second)).body.data.referral).toEqual(usedUp);
  });

  it('books, reserves and cancels the slots that its codes name', async () => {
    const { practices, referrals } = await sandbox.load({
      ...withPractice({ name: 'Praxis A', slots: [{ start, count: 4 }] }),
      referrals: [
        { booking: { patient: { familyName: 'Beispiel' } } },
        { status: 'RESERVED', booking: { slot: 1 } },
        { status: 'CANCELLED', cancelledBy: 'PRACTICE', booking: { slot: 2 } },
        { status: 'CANCELLED', booking: { slot: 3 } },
        { bookableUntil: '2030-01-07' },
      ],
    });
    const [booked, reserved, byPractice, , ending] = referrals.map(({ code }) => code);

    expect(await client.slots()).toEqual([practices[0].slots[3]]);
    expect(await bookingOf(booked)).toEqual({
      id: '5ce00005-0000-4000-8000-000000000000',
      start: '2030-01-08T09:00:00+01:00',
      bookedAt: '2030-01-07T08:00:00+01:00',
      practice: { name: 'Praxis A' },
    });
    expect(await appointments()).toContain('Beispiel');
    expect([(await client.referral(reserved)).status, await bookingOf(reserved)]).toEqual(['RESERVED', null]);
    expect(await client.referral(byPractice)).toMatchObject({ status: 'CANCELLED', cancelledBy: 'PRACTICE' });
    expect(await client.slots(`referralCode: "${ending}", specialties: ["010"]`)).toEqual([]);
  });
});

describe('a mistake in a scenario', () => {
  const doctor = (name: string) => ({ start, schedule: { doctor: { name, anr: '1234566' } } });

  it.each([
    ['now', { now: '7.1.2030' }, 'A time reads'],
    ['now', { now: '1970-01-01T00:00' }, '2000 to 2199'],
    ['practice', { practice: [] }, 'The fields are now, practices, referrals'],
    ['practices', { practices: Array(1001).fill({}) }, 'at most 1000'],
    ['practices[0]', { practices: ['Praxis A'] }, 'must be an object'],
    ['practices[0]', withPractice({ [CODE]: 1 }), 'A field of "practices[0]" is not known'],
    ['practices[0].name', withPractice({ name: 'A\u0000' }), 'unprintable'],
    ['practices[0].name', withPractice({ name: ' ' }), 'empty'],
    ['practices[0].postalCode', withPractice({ postalCode: '00000' }), 'not known'],
    ['practices[0].postalCode', withPractice({ postalCode: 1067 }), 'must be a string'],
    ['practices[0].phone', withPractice({ phone: 'none' }), '5 to 20 digits'],
    ['practices[0].accessibility[1]', withPractice({ accessibility: ['02', 'lift'] }), 'KBV number'],
    ['practices[1].bsnr', { practices: [{ bsnr: '123456700' }, { bsnr: '123456700' }] }, 'earlier practice'],
    ['practices[1].slots[0].start', withSlot({ start: undefined }), 'is required'],
    ['practices[1].slots[0].start', withSlot({ start: '2030-01-06T09:00' }), 'in the future'],
    ['practices[1].slots[0].start', withSlot({ start: '2030-02-30T09:00' }), 'A time reads'],
    ['practices[1].slots[0].start', withSlot({ start: '2030-03-31T02:30' }), 'skip or repeat'],
    ['practices[1].slots[0].start', withSlot({ start: '2030-10-27T02:30' }), 'skip or repeat'],
    ['practices[1].slots[0].specialty', withSlot({ specialty: '10' }), 'Did you mean "010"'],
    ['practices[1].slots[0].specialties', withSlot({ specialty: '010', specialties: ['010'] }), 'not both'],
    ['practices[1].slots[0].schedule.note', withSlot({ schedule: { note: '' } }), 'patientNote'],
    ['practices[1].slots[0]', withSlot({ count: 10_000, days: 1000 }), 'at most 10000 slots'],
    ['practices[0].slots[1].schedule.doctor.name', withPractice({ slots: ['A', 'B'].map(doctor) }), 'another name'],
    ['referrals[0].code', withReferrals({ code: 'TEST-0000-0000' }), 'never occur'],
    ['referrals[1].code', withReferrals({ code: CODE }, { code: CODE }), 'earlier referral'],
    ['referrals[0].cancelledBy', withReferrals({ cancelledBy: 'PRACTICE' }), 'CANCELLED'],
    ['referrals[0].bookableUntil', withReferrals({ bookableUntil: '2030-01-06' }), 'EXPIRED'],
    ['referrals[0].booking', withReferrals({ status: 'FREE', booking: {} }), 'needs the status'],
    ['referrals[0].booking.slot', withReferrals({ booking: { slot: 1 } }), 'counts from 0'],
    ['referrals[0].booking.patient.email', withReferrals({ booking: { patient: { email: 'x' } } }), 'has no @'],
    ['referrals[0].booking', withReferrals({ specialties: ['341'], booking: {} }), 'no specialty'],
    ['referrals[1].booking', withReferrals({ booking: {} }, { status: 'RESERVED', booking: {} }), 'no longer free'],
    ['referrals[0].booking', withReferrals({ status: 'RESERVED', specialties: ['341'], booking: {} }), 'no specialty'],
    ['referrals[0].patientCancellations', withReferrals({ status: 'BOOKED', patientCancellations: 2 }), 'EXPIRED'],
    ['referrals[0].patientCancellations', withReferrals({ patientCancellations: 1 }), 'never been cancelled'],
    ['referrals[0].patientCancellations', withReferrals({ status: 'CANCELLED', patientCancellations: 0 }), 'it is 1'],
  ])('is refused at %s (%#)', async (field, scenario, cause) => {
    const { error } = (await client.control('scenario', scenario).expect(400)).body;
    expect([error.code, error.field]).toEqual(['BAD_USER_INPUT', field]);
    expect(error.message).toContain(field);
    expect(error.message).toContain(cause);
    expect(error.message).not.toContain('TSTA');
  });

  it('may be a forgotten body', () => client.control('scenario').expect(400, /well-formed JSON object/));

  it('leaves the sandbox as it was, also if only the last booking shows it', async () => {
    const [{ slots }] = (await sandbox.load(SMALL)).practices;
    await client.book(CODE, slots[0].id);
    await sandbox.addFault({ operation: 'slots', kind: 'error' });
    const before = [await bookingOf(CODE), await sandbox.advanceClock({ advanceSeconds: 5 }), await sandbox.requests()];

    const twice = { ...withReferrals({ booking: {} }, { booking: {} }), now: '2030-01-01T08:00' };
    const { error } = (await client.control('scenario', twice).expect(400)).body;

    const requests = await sandbox.requests();
    expect([await bookingOf(CODE), await sandbox.advanceClock({ advanceSeconds: 0 }), requests]).toEqual(before);
    expect(codeOf(await client.search())).toBe('UPSTREAM_UNAVAILABLE');
    expect((await sandbox.reset()).now).toBe('2030-01-07T08:00:00+01:00');
    await client.control('scenario', error.message.split('Example: ')[1]).expect(200);
  });
});
