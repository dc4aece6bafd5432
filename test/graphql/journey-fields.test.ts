import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { createClient, type Client } from '../../src/client/index.js';
import { BUILT_IN, COMMON_LANGUAGES } from '../../src/terminology/built-in.js';
import { englishName } from '../../src/terminology/english-names.js';
import { WBO_SYSTEM } from '../../src/terminology/systems.js';
import { startForeignService } from '../support/foreign-service.js';
import { graphql, startGateway, type TestGateway } from '../support/gateway.js';
import { MONDAY, testClock } from '../support/inventory.js';
import { PATIENT } from '../support/journey.js';

const search = { kind: 'PRESENCE', postalCode: '10115' } as const;

describe.each([
  ['the sandbox', false],
  ['a rehearsal', true],
])('%s', (_, REHEARSAL) => {
  let gateway: TestGateway;
  let client: Client;
  beforeAll(async () => {
    gateway = await startGateway({ REHEARSAL, DEMO_PRACTICES: 1 }, { clock: testClock() });
    client = createClient({ url: gateway.url });
  });
  afterAll(() => gateway.close());

  it("tells a search's last day, also when it begins later", async () => {
    const urgent = { ...search, referralCode: 'SAND-BXFR-2222' };
    const pages = [client.slots(urgent), client.offers(urgent), client.days({ ...urgent, from: '2027-03-01' })];
    expect((await Promise.all(pages)).map(({ lastDay }) => lastDay)).toEqual(Array(3).fill('2027-02-08'));
    expect((await client.slots({ ...search, referralCode: 'SAND-BXAK-2222' })).lastDay).toBe('2027-01-05');
  });

  it('has a last day without a code only for an urgency, where such a search is possible', async () => {
    const plain = client.slots({ ...search, specialties: ['010'] });
    if (REHEARSAL) return expect(plain).rejects.toMatchObject({ code: 'REFERRAL_REQUIRED' });
    expect((await plain).lastDay).toBeNull();
    expect((await client.days({ ...search, specialties: ['010'], urgency: 'ACUTE' })).lastDay).toBe('2027-01-05');
  });

  it('cancels only the booking that is named', async () => {
    const { code: referralCode, patientCancellations } = await client.requestReferralCode(['010']);
    const [one, other] = (await client.slots({ ...search, referralCode })).nodes.slice(-2);
    const first = await client.bookSlot({ referralCode, slotId: one.id, patient: PATIENT });
    const cancelled = await client.cancelBooking(referralCode, { bookingId: first.id });
    const cancelAgain = () => client.cancelBooking(referralCode, { bookingId: first.id });
    await expect(cancelAgain()).rejects.toMatchObject({ code: 'NO_BOOKING' });
    const second = await client.bookSlot({ referralCode, slotId: other.id, patient: PATIENT });

    await expect(cancelAgain()).rejects.toMatchObject({ code: 'BOOKING_CHANGED', field: 'bookingId' });
    expect((await client.booking(referralCode)).id).toBe(second.id);
    expect([patientCancellations, cancelled.patientCancellations]).toEqual([0, REHEARSAL ? null : 1]);
  });

  it.each([
    ['31.02.1980', 'NO_SUCH_DATE'],
    ['', 'REQUIRED'],
    ['1.1.2080', 'IN_THE_FUTURE'],
  ])('lists every wrong field of a patient born on %j', async (birthDate, reason) => {
    const patient = { ...PATIENT, givenName: '', birthDate, insuranceNumber: 'A000500016' };
    await expect(client.bookSlot({ referralCode: 'SAND-BXFR-2222', slotId: 'x', patient })).rejects.toMatchObject({
      code: 'BAD_USER_INPUT',
      message: 'The given name is required.',
      field: 'input.patient.givenName',
      reason: 'REQUIRED',
      problems: [
        { field: 'input.patient.givenName', reason: 'REQUIRED' },
        { field: 'input.patient.birthDate', reason },
        { field: 'input.patient.insuranceNumber', reason: 'CHECK_DIGIT' },
      ],
    });
  });

  it('lists them for a patient who is written into the document', async () => {
    const query = `mutation ($born: Date! = "31.02.1980") { bookSlot(input: { referralCode: "SAND-BXFR-2222", slotId: "x",
      patient: { givenName: "Test", birthDate: $born, phone: "06.05.1975", gender: X } }) { id } }`;
    const { problems } = (await graphql(gateway, query)).body.errors[0].extensions;
    expect(problems.map(({ field, reason }) => `${field.split('.')[2]} ${reason}`)).toEqual([
      'familyName REQUIRED',
      'birthDate NO_SUCH_DATE',
      'phone LOOKS_LIKE_A_DATE',
      'gender MALFORMED',
    ]);
  });

  it.each([
    [{ referralCode: 'SAND-BXUN-2222' }, 'specialties', 'REQUIRED'],
    [{ specialties: ['030'] }, 'specialties', 'OUT_OF_RANGE'],
    [{ radiusKm: 151 }, 'radiusKm', 'OUT_OF_RANGE'],
    [{ postalCode: '1' }, 'postalCode', 'MALFORMED'],
    [{ from: '30.02.2027' }, 'from', 'NO_SUCH_DATE'],
  ])('says why the search %j is refused', async (changes, field, reason) => {
    const refused = client.slots({ ...search, referralCode: 'SAND-BXFR-2222', ...changes });
    await expect(refused).rejects.toMatchObject({ field: `search.${field}`, reason });
  });

  it('tells the time by its own clock', async () => expect(Date.parse(await client.now())).toBe(MONDAY));

  it('names a specialty in English', async () => {
    expect((await client.specialties('Augenarzt'))[0].coding.displayEn).toBe('Ophthalmology');
  });
});

it('has an English name for each built-in code, and none for another', () => {
  const builtIn = [...BUILT_IN.map(({ coding }) => coding), ...COMMON_LANGUAGES];
  expect(builtIn.filter((coding) => !englishName(coding))).toEqual([]);
  expect(englishName({ system: WBO_SYSTEM, code: '999' })).toBeNull();
});

it("asks another service for the code's last day only to explain an empty list", async () => {
  const service = await startForeignService({ practices: 1, days: 3 });
  const gateway = await startGateway(
    { MODE: 'upstream', AUTH: 'off', UPSTREAM_URL: service.url },
    { clock: testClock() },
  );
  onTestFinished(gateway.close);
  const slots = (from?: string) =>
    createClient({ url: gateway.url }).slots({ ...search, referralCode: 'XN6PF4HPZ5KX', from });

  expect((await slots()).lastDay).toBeNull();
  expect(service.calls).toHaveLength(1);
  expect(await slots('2027-03-01')).toMatchObject({ nodes: [], lastDay: null });
  service.referral.extra = '<occurrencePeriod><end value="2027-02-08"/></occurrencePeriod>';
  expect(await slots('2027-03-01')).toMatchObject({ nodes: [], lastDay: '2027-02-08' });
  service.referral.status = 'unreadable';
  expect(await slots('2027-03-01')).toMatchObject({ nodes: [], lastDay: null });
});
