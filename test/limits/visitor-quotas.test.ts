import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { generateReferralCode } from '../../src/domain/referral-code.js';
import { bearer, createAccess } from '../support/access.js';
import { redisUrl } from '../support/environment.js';
import { startGateway, type TestGateway } from '../support/gateway.js';
import { testClock } from '../support/inventory.js';
import { BOOK, BOOKING, CANCEL, graphqlClient, PATIENT, REFERRAL, REQUEST_CODE, SEARCH } from '../support/journey.js';

const access = createAccess();
afterAll(access.remove);

const QUOTAS = { VISITOR_CODES_PER_HOUR: 2, VISITOR_BOOKINGS_PER_HOUR: 2, VISITOR_SEARCHES_PER_HOUR: 3 };
const aliased = (count: number, field: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => `a${index}: ${field(index)}`).join(' ');
const outcomes = (answers: { error?: string }[]) => answers.map(({ error }) => error ?? 'OK').sort();

describe.each([
  ['the inventory', false],
  ['the upstream code', true],
])('a visitor on %s', (_, REHEARSAL) => {
  const clock = testClock();
  let gateway: TestGateway;
  let tokenAt: Awaited<ReturnType<typeof access.portal>>;
  let backEnd: ReturnType<typeof graphqlClient>;
  let addresses = 0;

  const newAddress = () => `192.0.2.${++addresses}`;
  const visitor = async (id: string = randomUUID(), address = newAddress()) =>
    graphqlClient(gateway.url, { ...bearer(await tokenAt(gateway.url, id)), 'x-forwarded-for': address });
  const newCode = async () => (await backEnd(REQUEST_CODE)).data.requestReferralCode.code;
  const searchWith = (referralCode: string) => ({
    search: { kind: 'PRESENCE', postalCode: '10115', referralCode },
    first: 40,
  });

  /** The variables of bookings that would all succeed, late enough to be cancelled. */
  async function bookings(count: number) {
    const codes = await Promise.all(Array.from({ length: count }, newCode));
    const { nodes } = (await backEnd(SEARCH, searchWith(codes[0]))).data.slots;
    return codes.map((referralCode, index) => ({
      input: { referralCode, slotId: nodes.at(-1 - index).id, patient: PATIENT },
    }));
  }

  beforeAll(async () => {
    gateway = await startGateway({ ...access.settings, ...QUOTAS, REHEARSAL, TRUSTED_PROXIES: 'loopback' }, { clock });
    tokenAt = await access.portal();
    backEnd = graphqlClient(gateway.url, bearer(await tokenAt(gateway.url)));
  });
  afterAll(() => gateway.close());

  it('gains no code by aliases, a new token or another address, and gets more an hour later', async () => {
    const field = 'requestReferralCode(specialties: ["010"]) { code }';
    const first = await (await visitor('anna'))(`mutation { ${aliased(49, () => field)} }`);
    expect(Object.values(first.data).filter(Boolean)).toHaveLength(2);
    expect(first.errors).toMatchObject(Array(47).fill({ extensions: { code: 'RATE_LIMITED' } }));
    expect([first.status, first.headers.get('retry-after')]).toEqual([429, '3600']);

    clock.advance(3599_000);
    const again = await (await visitor('anna'))(REQUEST_CODE);
    expect([again.error, again.headers.get('retry-after')]).toEqual(['RATE_LIMITED', '1']);
    expect((await (await visitor('bert'))(REQUEST_CODE)).error).toBeUndefined();

    clock.advance(1000);
    expect((await (await visitor('anna'))(REQUEST_CODE)).error).toBeUndefined();
  });

  it('shares ten quotas with the other visitors at its address, and loses none of its own to that', async () => {
    const crowd = await Promise.all(
      Array.from({ length: 23 }, (_, index) => visitor(`crowd-${index}`, `2001:db8::${index + 1}`)),
    );
    const answers = await Promise.all(crowd.map((ask) => ask(REQUEST_CODE)));
    expect(outcomes(answers)).toEqual([...Array(20).fill('OK'), ...Array(3).fill('RATE_LIMITED')]);

    const moved = await visitor(`crowd-${answers.findIndex(({ error }) => error)}`);
    expect(outcomes([await moved(REQUEST_CODE), await moved(REQUEST_CODE)])).toEqual(['OK', 'OK']);
  });

  it('cannot empty a town with concurrent bookings, and may still look up, repeat and cancel its own', async () => {
    const [ask, wanted] = [await visitor(), await bookings(8)];
    const answers = await Promise.all(wanted.map((booking) => ask(BOOK, booking)));
    expect(outcomes(answers)).toEqual(['OK', 'OK', ...Array(6).fill('RATE_LIMITED')]);

    const made = answers.findIndex(({ error }) => !error);
    const code = { code: wanted[made].input.referralCode };
    expect((await ask(BOOK, wanted[made])).data).toEqual(answers[made].data);
    expect((await ask(BOOKING, code)).data.booking).toEqual(answers[made].data.bookSlot);
    expect((await ask(REFERRAL, code)).data.referral.status).toBe('BOOKED');
    expect((await ask(CANCEL, code)).data.cancelBooking.status).toBe('CANCELLED');
    expect((await ask(BOOK, wanted[made])).error).toBe('RATE_LIMITED');
    expect((await backEnd(BOOK, wanted[made])).error).toBeUndefined();
  });

  it('is still held to the limit on guessing once its quota is full', async () => {
    const [ask, wanted] = [await visitor(), await bookings(2)];
    for (const booking of wanted) await ask(BOOK, booking);
    const guess = () => ask(BOOK, { input: { ...wanted[0].input, referralCode: generateReferralCode() } });
    for (let round = 0; round < 10; round++) expect((await guess()).errors[0].message).toContain('bookings an hour');
    expect((await guess()).errors[0].message).toContain('unknown referral codes');
  });

  it('pays once for a double click, also with its last booking', async () => {
    const [ask, wanted] = [await visitor(), await bookings(2)];
    for (const booking of wanted) {
      expect(outcomes(await Promise.all([1, 2, 3].map(() => ask(BOOK, booking))))).toEqual(['OK', 'OK', 'OK']);
    }
  });

  it('is held to its billed searches, and to no others', async () => {
    const [ask, codes] = [await visitor(), await Promise.all([1, 2, 3, 4, 5].map(newCode))];
    const answers = await Promise.all(codes.map((code) => ask(SEARCH, searchWith(code))));
    expect(outcomes(answers).filter((outcome) => outcome === 'OK')).toHaveLength(REHEARSAL ? 3 : 5);

    const paidFor = codes[answers.findIndex(({ error }) => !error)];
    expect((await ask(SEARCH, { ...searchWith(paidFor), first: 5 })).error).toBeUndefined();
  });

  it('starts afresh after a reset of the sandbox, but not after another control', async () => {
    const ask = await visitor();
    for (let round = 0; round < 2; round++) {
      expect(outcomes([await ask(REQUEST_CODE), await ask(REQUEST_CODE)])).toEqual(['OK', 'OK']);
      await gateway.sandbox.advanceClock({ advanceSeconds: 1 });
      expect((await ask(REQUEST_CODE)).error).toBe('RATE_LIMITED');
      await gateway.sandbox.reset();
    }
  });
});

it("a reset renews a rehearsal's budgets, also in Redis and for the days that the clock was moved to", async () => {
  const settings = { REHEARSAL: true, UPSTREAM_DAILY_BUDGET: 2, REDIS_URL: redisUrl, CACHE_SECRET: randomUUID() };
  const gateway = await startGateway({
    ...access.settings,
    ...settings,
    VISITOR_CODES_PER_HOUR: 1,
    LOG_LEVEL: 'error',
  });
  onTestFinished(() => gateway.close());
  const [own, other] = [await access.portal(undefined, 1), await access.portal()];
  const askAs = async (token: Promise<string>) => graphqlClient(gateway.url, bearer(await token))(REQUEST_CODE);
  const spendAll = async () => [
    (await askAs(own(gateway.url, 'anna'))).error,
    (await askAs(own(gateway.url))).errors[0]?.message,
    (await askAs(other(gateway.url))).error,
    (await askAs(other(gateway.url))).errors[0]?.message,
  ];
  const spent = [undefined, expect.stringContaining("This client's"), undefined, expect.stringContaining("Today's")];

  for (let round = 0; round < 2; round++) {
    expect(await spendAll()).toEqual(spent);
    await gateway.sandbox.advanceClock({ advanceSeconds: 2 * 86_400 });
    expect(await spendAll()).toEqual(spent);
    await gateway.sandbox.reset();
  }
});
