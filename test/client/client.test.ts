import { inspect } from 'node:util';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { ClientError, createClient, type Client, type SlotSearch } from '../../src/client/index.js';
import { createAccess } from '../support/access.js';
import { startGateway, type TestGateway } from '../support/gateway.js';
import { testClock } from '../support/inventory.js';
import { IN_BERLIN, PATIENT } from '../support/journey.js';
import { afterDoing, answer, dropRequest, hang, refuse, startRelay } from './relay.js';

const SEARCH = IN_BERLIN as SlotSearch;
const access = createAccess();
let gateway: TestGateway;
let client: Client;

beforeAll(async () => {
  // An open sandbox with credentials checks a token only if one is sent.
  gateway = await startGateway({ ...access.settings, AUTH: 'off', DEMO_PRACTICES: 60 }, { clock: testClock() });
  client = createClient({ url: gateway.url });
});
afterAll(async () => {
  await gateway.close();
  access.remove();
});

/** With a new code and a free slot, so that no test needs a reset. */
async function bookingInput() {
  const { code } = await client.requestReferralCode(['010']);
  const { nodes } = await client.slots({ ...SEARCH, referralCode: code });
  return { referralCode: code, slotId: nodes[0].id, patient: PATIENT };
}
const statusOf = async ({ referralCode }) => (await client.referral(referralCode)).status;
const failureOf = (call: Promise<unknown>) =>
  call.then(
    () => expect.unreachable(),
    (error: ClientError) => error,
  );

describe('the journey', () => {
  it('fills a search form', async () => {
    const [place] = await client.places('10115', { first: 1 });
    expect(place).toMatchObject({ postalCode: '10115', name: 'Berlin' });
    expect(await client.placeAt(place.position)).toEqual(place);
    expect(await client.placeAt({ latitude: 0, longitude: 0 })).toBeNull();
    expect((await client.specialties('Hausarzt'))[0]).toMatchObject({ referralRequired: false });
    expect(await client.languages()).toContainEqual(expect.objectContaining({ display: 'Englisch' }));
    expect((await client.accessibilityFeatures())[0].token).toContain('|');
  });

  it('pages through offers and slots, and lists days', async () => {
    const wide = { ...SEARCH, radiusKm: 150 };
    const both = await client.offers(wide, { first: 2, slotsEach: 3 });
    const first = await client.offers(wide, { first: 1, slotsEach: 3 });
    const second = await client.offers(wide, { first: 1, slotsEach: 3, after: first.pageInfo.endCursor });
    expect([first.nodes[0], second.nodes[0]]).toEqual(both.nodes);

    const [{ practice, slots }] = first.nodes;
    const own = await client.slots({ ...wide, practiceId: practice.id }, { first: 3 });
    expect(own.nodes).toMatchObject(slots);
    expect((await client.days(wide)).nodes[0].earliest).toBe(slots[0].start);
  });

  it('books, watches and cancels', async () => {
    const input = await bookingInput();
    const { referralCode } = input;
    const booking = await client.bookSlot(input);
    expect(await client.booking(referralCode)).toEqual(booking);

    const watch = await client.watchReferral({ referralCode, reference: 'patient-17' });
    expect(watch).toMatchObject({ reference: 'patient-17', remindHoursBefore: [24] });
    expect(await client.watch(referralCode)).toEqual(watch);
    expect([await client.unwatchReferral(referralCode), await client.unwatchReferral(referralCode)]).toEqual([
      true,
      false,
    ]);
    expect(await client.watch(referralCode)).toBeNull();
    expect(await client.cancelBooking(referralCode)).toMatchObject({ status: 'CANCELLED', cancelledBy: 'PATIENT' });
  });

  it.each(['/', '/graphql', '/graphql/'])('takes an address that ends in %s', async (end) => {
    expect(await createClient({ url: gateway.url + end }).places('10115')).toHaveLength(1);
  });
});

describe('an error', () => {
  it('has the code and the field', async () => {
    const input = await bookingInput();
    const error = await failureOf(client.bookSlot({ ...input, patient: { ...PATIENT, birthDate: '31.02.1980' } }));
    expect(error).toBeInstanceOf(ClientError);
    expect(error).toMatchObject({ code: 'BAD_USER_INPUT', field: 'input.patient.birthDate' });
    expect(error.requestId).toMatch(/\w{8}/);
    await expect(client.offers({ ...SEARCH, postalCode: '1097' })).rejects.toMatchObject({
      field: 'search.postalCode',
    });
    await expect(client.booking(input.referralCode)).rejects.toMatchObject({ code: 'NO_BOOKING' });
  });

  it('keeps the part that succeeded, out of sight of a log', async () => {
    const code = 'SAND-BXFR-2222';
    const query =
      'query ($code: String!) { referral(referralCode: $code) { code } booking(referralCode: $code) { id } }';
    const error = await failureOf(client.request(query, { code }));
    expect(error.data).toEqual({ referral: { code }, booking: null });
    expect(inspect(error) + JSON.stringify(error)).not.toContain(code);
  });

  it.each([
    ['html', 'NO_ANSWER'],
    ['drop', 'NO_ANSWER'],
    ['error', 'UPSTREAM_UNAVAILABLE'],
  ] as const)('and never an empty list follows the fault %s', async (kind, code) => {
    await gateway.sandbox.addFault({ operation: 'offers', kind });
    const impatient = createClient({ url: gateway.url, maxWaitSeconds: 0 });
    await expect(impatient.offers(SEARCH)).rejects.toMatchObject({ code });
  });

  it.each(['<html>Log in</html>', '', 'null', '[]', '{}', '{"data":"ok"}', '{"data":{}}', '{"errors":"no"}'])(
    'is NO_ANSWER for a 200 with the body %j',
    async (body) => {
      const { url } = await startRelay(gateway.url, answer(200, body));
      await expect(createClient({ url }).offers(SEARCH)).rejects.toMatchObject({ code: 'NO_ANSWER' });
    },
  );

  it("names a timeout, and is the signal's reason after an abort", async () => {
    const { url } = await startRelay(gateway.url, hang, hang, refuse('RATE_LIMITED', 429, { 'retry-after': '500' }));
    await expect(createClient({ url, timeoutSeconds: 0.2 }).offers(SEARCH)).rejects.toThrow('within 0.2 s');
    const patient = createClient({ url, maxWaitSeconds: 600 });
    for (const during of ['the request', 'the pause']) {
      const error = await failureOf(patient.offers(SEARCH, { signal: AbortSignal.timeout(300) }));
      expect(error.name, during).toBe('TimeoutError');
    }
  });

  it("takes the signals of React Native's abort-controller", async () => {
    // As there, it has neither `throwIfAborted` nor `reason`.
    const signal = Object.assign(new EventTarget(), { aborted: false }) as AbortSignal;
    expect(await client.places('10115', { signal })).toHaveLength(1);

    const { url, seen } = await startRelay(gateway.url, hang);
    const hanging = failureOf(createClient({ url }).offers(SEARCH, { signal }));
    await expect.poll(() => seen.length).toBe(1);
    Object.assign(signal, { aborted: true }).dispatchEvent(new Event('abort'));
    expect([(await hanging).name, (await failureOf(client.days(SEARCH, { signal }))).name]).toEqual([
      'AbortError',
      'AbortError',
    ]);
  });
});

describe('a token', () => {
  it('is shared by concurrent calls, and renewed once when it is refused', async () => {
    const tokenFor = await access.portal();
    const token = vi.fn(async () => ({ access_token: await tokenFor(gateway.url, 'visitor-1') }));
    token.mockResolvedValueOnce({ access_token: 'out.of.date' });
    const visitor = createClient({ url: gateway.url, token });
    const input = await bookingInput();
    await Promise.all([visitor.offers(SEARCH), visitor.days(SEARCH), visitor.bookSlot(input)]);
    expect(await statusOf(input)).toBe('BOOKED');
    await expect(visitor.watchReferral({ referralCode: input.referralCode, reference: 'x' })).rejects.toMatchObject({
      code: 'FORBIDDEN',
    });
    expect(token).toHaveBeenCalledTimes(2);
  });

  it('that is refused twice ends the call', async () => {
    const { url, seen } = await startRelay(gateway.url);
    await expect(createClient({ url, token: 'wrong' }).languages()).rejects.toMatchObject({ code: 'UNAUTHENTICATED' });
    expect(seen.map(({ authorization }) => authorization)).toEqual(['Bearer wrong', 'Bearer wrong']);
  });

  it.each([
    ['throws', () => Promise.reject(new Error('down'))],
    ['gives an error object', () => Promise.resolve({ error: 'invalid_client' })],
    ['never answers', () => new Promise(() => undefined)],
  ])('whose source %s fails a booking as unsent, and is asked for again', async (_how, broken) => {
    const token = vi.fn(() => access.token(gateway.url, ['terminefuerdritte'])).mockImplementationOnce(broken as never);
    const own = createClient({ url: gateway.url, token, timeoutSeconds: 2 });
    const input = await bookingInput();
    await expect(own.bookSlot(input)).rejects.toMatchObject({ code: 'UNAUTHENTICATED' });
    expect((await own.referral(input.referralCode)).status).toBe('FREE');
  });
});

describe('Retry-After', () => {
  it('is waited for, by a booking too', async () => {
    const input = await bookingInput();
    const { url, seen } = await startRelay(gateway.url);
    await gateway.sandbox.addFault({ operation: 'bookSlot', kind: 'rate-limit' });
    await createClient({ url }).bookSlot(input);
    expect(seen).toHaveLength(2);
    expect(seen[1].at - seen[0].at).toBeGreaterThan(990);
  });

  it.each([
    ['in seconds', () => '3600'],
    ['as a date', () => new Date(Date.now() + 3_600_000).toUTCString()],
  ])("%s beyond the caller's patience is thrown at once", async (_form, header) => {
    const { url, seen } = await startRelay(gateway.url, answer(429, 'Slow down', { 'retry-after': header() }));
    const { code, retryAfterSeconds } = await failureOf(createClient({ url }).offers(SEARCH));
    expect([code, seen.length]).toEqual(['RATE_LIMITED', 1]);
    expect(retryAfterSeconds).toBeCloseTo(3600, -2);
  });

  it('is not followed for ever', async () => {
    const { url, seen } = await startRelay(
      gateway.url,
      ...Array(9).fill(refuse('UNAVAILABLE', 503, { 'retry-after': '0' })),
    );
    await expect(createClient({ url }).offers(SEARCH)).rejects.toMatchObject({ code: 'UNAVAILABLE' });
    expect(seen).toHaveLength(4);
  });

  it('does not repeat a change that may have been made', async () => {
    const { url, seen } = await startRelay(gateway.url, answer(503, 'Busy', { 'retry-after': '0' }));
    await expect(createClient({ url }).requestReferralCode(['010'])).rejects.toMatchObject({ code: 'NO_ANSWER' });
    expect(seen).toHaveLength(1);
  });
});

describe('a booking whose outcome is unknown', () => {
  it.each([
    ['OUTCOME_UNKNOWN', afterDoing(refuse('OUTCOME_UNKNOWN'))],
    ['OUTCOME_UNKNOWN with Retry-After', afterDoing(refuse('OUTCOME_UNKNOWN', 200, { 'retry-after': '1' }))],
    ['a lost answer', afterDoing(dropRequest)],
    ['a lost request', dropRequest],
    ["a proxy's error page", afterDoing(answer(504, '<h1>Timeout</h1>'))],
  ])('is settled after %s', async (_what, step) => {
    const input = await bookingInput();
    const { url, seen } = await startRelay(gateway.url, step);
    expect(await createClient({ url }).bookSlot(input)).toEqual(await client.booking(input.referralCode));
    expect(seen.map(({ body }) => body)).toEqual([seen[0].body, seen[0].body]);
  });

  it('fails once a repetition shows that someone else has the slot', async () => {
    const input = await bookingInput();
    await client.bookSlot({ ...input, referralCode: (await client.requestReferralCode(['010'])).code });
    const { url } = await startRelay(gateway.url, dropRequest);
    await expect(createClient({ url }).bookSlot(input)).rejects.toMatchObject({ code: 'SLOT_TAKEN' });
  });

  it.each([
    ['an outage', Array(3).fill(refuse('UPSTREAM_UNAVAILABLE'))],
    ['a long limit', [refuse('RATE_LIMITED', 429, { 'retry-after': '600' })]],
  ])('is not called a failure when %s follows', async (_what, steps) => {
    const input = await bookingInput();
    const { url, seen } = await startRelay(gateway.url, afterDoing(dropRequest), ...steps);
    await expect(createClient({ url }).bookSlot(input)).rejects.toMatchObject({ code: 'OUTCOME_UNKNOWN' });
    expect([seen.length, await statusOf(input)]).toEqual([steps.length + 1, 'BOOKED']);
  });
});

it('looks a lost cancellation up, and never sends it twice', async () => {
  const { url, seen, steps } = await startRelay(gateway.url, dropRequest);
  const cancel = () => createClient({ url }).cancelBooking('SAND-BXBK-2222');
  await expect(cancel()).rejects.toMatchObject({ code: 'OUTCOME_UNKNOWN' });
  steps.push(afterDoing(dropRequest));
  expect((await cancel()).status).toBe('CANCELLED');
  expect(seen.map(({ body }) => body.includes('mutation'))).toEqual([true, false, true, false]);
});
