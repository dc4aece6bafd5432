import { randomUUID } from 'node:crypto';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { DAY_MS } from '../../src/domain/berlin-time.js';
import { generateReferralCode } from '../../src/domain/referral-code.js';
import { bearer, createAccess } from '../support/access.js';
import { redisUrl } from '../support/environment.js';
import { patient, terminology } from '../support/inventory.js';
import * as journey from '../support/journey.js';
import { BOOK, BOOKING, CANCEL, SEARCH, STATUS, xml, type Portal } from './support/portal.js';
import { openUpstreamService } from './support/parts.js';
import { idsOf, useRig } from './support/rig.js';
import { doneThen, holdBack, listen, outcome, reply, reset, rewrite, type Fault } from './support/tap.js';

const { model, tap, gateway, clock } = useRig();
const access = createAccess();
afterAll(access.remove);

const times = <T>(count: number, make: (index: number) => T) =>
  Array.from({ length: count }, (_, index) => make(index));
const aliased = (field: string) => times(45, (index) => `a${index}: ${field}`).join(' ');
const searchWith = (referralCode: string) => ({ search: { kind: 'PRESENCE', postalCode: '10115', referralCode } });
const bookingOf = (referralCode: string, slotId: string) => ({
  input: { referralCode, slotId, patient: journey.PATIENT },
});
const callsOf = (operation: string) => expect.poll(() => tap.calls(operation).length);
const slow = (ms: number) => rewrite((body) => sleep(ms, body));

/** A gateway that takes visitors' tokens, and callers without one. No deadline ends a call that a test holds back. */
async function openToVisitors(settings = {}) {
  const portal = await gateway({ ...access.settings, AUTH: 'off', UPSTREAM_TIMEOUT_MS: 100_000, ...settings });
  const tokenAt = await access.portal();
  const visitor = async (id: string = randomUUID()) =>
    journey.graphqlClient(portal.url, bearer(await tokenAt(portal.url, id)));
  return { portal, visitor };
}

/** The service does not begin the call until `release`. */
function holdBefore() {
  let release = () => {};
  const released = new Promise<void>((resolve) => (release = resolve));
  const fault: Fault = (...call) => released.then(() => rewrite((body) => body)(...call));
  return { fault, release };
}

async function bookedCode() {
  const referralCode = model.addCode();
  await model.service.book({ referralCode, slotId: model.offer(3, 2)[1].id, patient });
  return referralCode;
}

function leavingCaller({ url }: Portal, query: string, variables: object) {
  const caller = new AbortController();
  const request = { method: 'POST', headers: { 'content-type': 'application/json' }, signal: caller.signal };
  fetch(`${url}/graphql`, { ...request, body: JSON.stringify({ query, variables }) }).catch(() => {});
  return () => caller.abort();
}
const hasSeenCallerLeave = ({ log }: Portal) => expect.poll(() => log.join()).toContain('"status":499');

describe('with a slow service', () => {
  it.each(['a back end', 'visitors'])('no new code of %s at one address waits for another', async (who) => {
    const [{ portal, visitor }, held] = [await openToVisitors(), holdBefore()];
    tap.next(SEARCH, ...times(30, () => held.fault));
    const asks = await Promise.all(
      times(30, () => (who === 'visitors' ? visitor() : journey.graphqlClient(portal.url))),
    );

    const answers = Promise.all(asks.map((ask) => ask(journey.SEARCH, searchWith(model.addCode()))));
    await callsOf(SEARCH).toBe(30);
    held.release();

    expect((await answers).filter(({ error }) => error)).toEqual([]);
  });

  it('a booking is read back with its referral, though the calls together outlast the timeout', async () => {
    const [portal, code, [slot]] = [await gateway({ UPSTREAM_TIMEOUT_MS: 3000 }), model.addCode(), model.offer(3, 1)];
    tap.next(BOOK, slow(1600));
    tap.next(BOOKING, slow(1600));
    const query = 'mutation ($input: BookSlotInput!) { bookSlot(input: $input) { id referral { status } } }';

    const { data } = await journey.graphqlClient(portal.url)(query, bookingOf(code, slot.id));

    expect(data.bookSlot).toEqual({ id: model.bookings.get(code).id, referral: { status: 'BOOKED' } });
    expect(await portal.metric('call_duration_seconds_count{operation="book",outcome="answered"}')).toBe(1);
  });

  it('a search whose caller has left while it waited is not sent', async () => {
    const [{ portal }, code, held] = [await openToVisitors(), model.addCode(), holdBack()];
    tap.next(SEARCH, held.fault);
    const first = portal.search(code, { postalCode: '10117' });
    await held.answered;
    const leave = leavingCaller(portal, journey.SEARCH, searchWith(code));
    await sleep(200);
    leave();
    await hasSeenCallerLeave(portal);
    held.release();
    await first;

    await expect.poll(() => portal.metric('call_duration_seconds_count{operation="search",outcome="unsent"}')).toBe(1);
    expect(tap.calls(SEARCH)).toHaveLength(1);
  });
});

describe('no billed call is made', () => {
  async function open() {
    const { service, close } = await openUpstreamService(
      { UPSTREAM_URL: tap.url, UPSTREAM_TIMEOUT_MS: 100_000 },
      clock,
    );
    onTestFinished(close);
    const call = { requestId: 'test', client: 'portal', visitor: 'anna', address: '::1', startedAt: performance.now() };
    return { service, call };
  }

  it('for a code request whose caller has left', async () => {
    const { service, call } = await open();
    const request = {
      specialties: [terminology.parseSpecialty('010', 'specialties')],
      requester: 'THIRD_PARTY',
    } as const;

    await expect(service.requestCode(request, { ...call, abandoned: true })).rejects.toMatchObject({ sent: false });
    expect(tap.seen).toEqual([]);
  });

  it('for the repeat of a cancellation that the service refused in words of its own', async () => {
    const [{ service, call }, code] = [await open(), await bookedCode()];
    tap.next(CANCEL, reply(400, outcome('X1', 'Nicht mehr möglich')));
    const refusal = { code: 'UPSTREAM_REJECTED', details: { upstream: { code: 'X1' } } };

    await expect(service.cancel(code, call)).rejects.toMatchObject(refusal);
    await expect(service.cancel(code, { ...call })).rejects.toMatchObject(refusal);
    expect(tap.calls(CANCEL)).toHaveLength(1);
  });

  it('for a cancellation whose look-up the visitor has crowded out', async () => {
    const [{ service, call }, held] = [await open(), holdBefore()];
    tap.next(STATUS, ...times(10, () => held.fault));
    const crowd = Promise.all(times(10, () => service.referral(model.addCode(), call)));
    await callsOf(STATUS).toBe(10);

    const nearItsDeadline = { ...call, startedAt: performance.now() - 99_500 };
    await expect(service.cancel(model.addCode(), nearItsDeadline)).rejects.toMatchObject({ code: 'RATE_LIMITED' });
    held.release();
    await crowd;

    expect(tap.calls(CANCEL)).toEqual([]);
  });
});

describe('one visitor', () => {
  it("spoils nobody's visit with bookings that are refused here", async () => {
    const [{ portal, visitor }, code] = [await openToVisitors(), model.addCode()];
    const ask = await visitor();
    await portal.search(code);
    const query = `mutation ($input: BookSlotInput!) { ${aliased('bookSlot(input: $input) { id }')} }`;

    expect((await ask(query, bookingOf(code, 'x'))).error).toBe('SLOT_NOT_FOUND');

    // Any event of those bookings would have named this code.
    expect((await portal.search(code)).headers['x-cache']).toBe('hit');
  });

  it('makes one call with equal look-ups, in a request and across requests', async () => {
    const [{ portal, visitor }, code, held] = [await openToVisitors(), await bookedCode(), holdBack()];
    const ask = await visitor();
    tap.next(BOOKING, held.fault);
    const query = `query ($code: String!) { ${aliased('booking(referralCode: $code) { id }')} }`;

    const answers = Promise.all(times(10, () => ask(query, { code })));
    await held.answered;
    await portal.referral(code);
    held.release();

    for (const { data } of await answers) expect(data.a44.id).toBe(model.bookings.get(code).id);
    // A request that arrives after the answer asks again.
    expect(tap.calls(BOOKING).length).toBeLessThan(10);
  });

  it('gets no look-up from before a booking', async () => {
    const [portal, code, [slot], held] = [await gateway(), model.addCode(), model.offer(3, 1), holdBack()];
    tap.next(BOOKING, held.fault);
    const before = portal.booking(code);
    await held.answered;

    const { id } = await portal.book(code, slot.id);

    expect([id, (await portal.booking(code)).id]).toEqual(Array(2).fill(model.bookings.get(code).id));
    held.release();
    await before;
  });

  it('has ten calls in flight, and its others wait and are not refused', async () => {
    const [{ portal, visitor }, held] = [await openToVisitors(), holdBefore()];
    tap.next(STATUS, ...times(10, () => held.fault));
    const fields = times(15, (index) => `a${index}: referral(referralCode: "${model.addCode()}") { status }`);

    const answer = (await visitor())(`{ ${fields.join(' ')} }`);
    await callsOf(STATUS).toBe(10);
    expect((await portal.referral(model.addCode())).status).toBe('FREE');
    expect(tap.calls(STATUS)).toHaveLength(11);
    held.release();

    expect(await answer).toMatchObject({ errors: [], data: { a14: { status: 'FREE' } } });
  });

  it('opens the circuit breaker for nobody with calls that the service fails, though five visitors do', async () => {
    const { portal, visitor } = await openToVisitors();
    const lookUp = async (ask) => (await ask(journey.REFERRAL, { code: model.addCode() })).error;
    tap.next(STATUS, ...times(11, () => reply(500)));
    const ask = await visitor();

    for (let call = 0; call < 7; call++) expect(await lookUp(ask)).toBe('UPSTREAM_UNAVAILABLE');
    expect([tap.calls(STATUS).length, await portal.metric('breaker_open')]).toEqual([7, 0]);

    for (let others = 0; others < 4; others++) await lookUp(await visitor());
    expect(await portal.metric('breaker_open')).toBe(1);
  });

  it('has three large requests in progress, and its others wait', async () => {
    const [{ visitor }, held] = [await openToVisitors(), holdBefore()];
    const ask = await visitor();
    tap.next(SEARCH, ...times(3, () => held.fault));
    const query = `query ($search: SlotSearch!) { ${times(20, (index) => `a${index}: slots(search: $search, first: 100) { nodes { id start } }`).join(' ')} }`;

    const answers = Promise.all(times(5, () => ask(query, searchWith(model.addCode()))));
    await callsOf(SEARCH).toBe(3);
    expect((await ask(journey.SEARCH, searchWith(model.addCode()))).status).toBe(200);
    expect(tap.calls(SEARCH)).toHaveLength(4);
    held.release();

    expect((await answers).map(({ data }) => data.a19.nodes)).toEqual(Array(5).fill([]));
  });

  it('has a twentieth of the requests in progress', async () => {
    const [{ visitor }, held] = [await openToVisitors({ MAX_CONCURRENT_REQUESTS: 40 }), holdBefore()];
    const ask = await visitor();
    tap.next(STATUS, held.fault, held.fault);
    const open = times(2, () => ask(journey.REFERRAL, { code: model.addCode() }));
    await callsOf(STATUS).toBe(2);

    const more = await Promise.all(times(40, () => ask(journey.REFERRAL, { code: model.addCode() })));

    expect(new Set(more.map(({ status }) => status))).toEqual(new Set([429]));
    expect((await (await visitor())(journey.REFERRAL, { code: model.addCode() })).status).toBe(200);
    held.release();
    await Promise.all(open);
  });

  it('who guesses codes keeps no neighbour from cancelling', async () => {
    const [{ visitor }, code] = [await openToVisitors(), await bookedCode()];
    const [guesser, neighbour] = [await visitor(), await visitor()];
    await Promise.all(times(10, () => guesser(journey.REFERRAL, { code: generateReferralCode() })));

    expect((await guesser(journey.CANCEL, { code })).error).toBe('RATE_LIMITED');
    expect((await neighbour(journey.CANCEL, { code })).data.cancelBooking.status).toBe('CANCELLED');
    expect(tap.calls(CANCEL)).toHaveLength(1);
  });
});

it('each client counts the bookings from an address on its own', async () => {
  const { portal, visitor } = await openToVisitors({ VISITOR_BOOKINGS_PER_HOUR: 1 });
  const slots = model.offer(3, 12);
  const bookAs = async (ask) => (await ask(journey.BOOK, bookingOf(model.addCode(), slots.pop()!.id))).error;
  for (let booking = 0; booking < 10; booking++) expect(await bookAs(await visitor())).toBeUndefined();

  expect(await bookAs(await visitor())).toBe('RATE_LIMITED');
  const elsewhere = bearer(await (await access.portal())(portal.url, 'anna'));
  expect(await bookAs(journey.graphqlClient(portal.url, elsewhere))).toBeUndefined();
});

it('an expired code is billed once, over GraphQL and then raw', async () => {
  const [portal, code] = [await gateway(), model.addCode()];
  model.startPeriod(code);
  clock.advance(400 * DAY_MS);
  await portal.search(code);

  const { body } = await portal.raw(SEARCH, xml.search(code)).expect(400).expect('x-cache', 'hit');

  expect(String(body)).toContain('REFERRAL_EXPIRED');
  expect(tap.calls(SEARCH)).toHaveLength(1);
});

describe.skipIf(!redisUrl)('two gateways', () => {
  async function pair(url = redisUrl!, settings = {}) {
    const shared = { CACHE_SECRET: randomUUID(), UPSTREAM_TIMEOUT_MS: 100_000, ...settings };
    const [a, b] = [await gateway({ ...shared, REDIS_URL: url }), await gateway({ ...shared, REDIS_URL: redisUrl })];
    return { a, b, mine: model.addCode(), theirs: model.addCode(), slots: model.offer(3, 2) };
  }

  /** A way to Redis whose replies keep their order, and are each late by `delayMs()`. */
  async function lateRedis(delayMs: () => number) {
    const target = new URL(redisUrl!);
    const { port, close } = await listen(
      createServer((socket) => {
        const onward = connect(Number(target.port), target.hostname).on('error', () => {});
        let last: Promise<unknown> = Promise.resolve();
        onward.on('data', (data) => (last = Promise.all([last, sleep(delayMs())]).then(() => socket.write(data))));
        socket
          .on('error', () => {})
          .on('close', () => onward.destroy())
          .pipe(onward);
      }),
    );
    onTestFinished(close);
    return `redis://127.0.0.1:${port}${target.pathname}`;
  }

  it('pay once for a visit when Redis answers in 100 ms', async () => {
    const { a, mine } = await pair(await lateRedis(() => 100));
    for (let first = 1; first <= 3; first++) await a.search(mine, {}, { first });
    expect(tap.calls(SEARCH)).toHaveLength(1);
  });

  it('go on using a Redis after a reply that came too late', async () => {
    const delays: number[] = [];
    const { a, mine } = await pair(await lateRedis(() => delays.pop() ?? 0));
    await a.search(mine);
    delays.push(1200);

    expect((await a.search(mine)).headers['x-cache']).toBe('hit');
    expect(a.log.join()).not.toContain('Redis');
  });

  it('hide a slot while its booking is under way, also from a new visit, and show it again after a refusal', async () => {
    const [{ a, b, mine, theirs, slots }, held] = [await pair(), holdBefore()];
    await b.search(theirs);
    tap.next(BOOK, (res, ...rest) =>
      held.fault(res, () => Promise.resolve({ status: 400, body: outcome('X1', 'Nein') }), rest[1]),
    );
    const booking = a.book(mine, slots[0].id);
    await callsOf(BOOK).toBe(1);

    for (const code of [theirs, model.addCode()]) expect((await b.search(code)).ids).toEqual([slots[1].id]);
    held.release();

    expect((await booking).error.code).toBe('UPSTREAM_REJECTED');
    expect(await b.search(theirs)).toMatchObject({ ids: idsOf(slots), headers: { 'x-cache': 'hit' } });
  });

  it('offer a slot again only if the look-up bears out that the service failed', async () => {
    const { a, b, mine, theirs, slots } = await pair();
    await Promise.all([a.search(mine), b.search(theirs)]);
    const failed = reply(500, outcome('X500', 'Interner Fehler'));
    tap.next(BOOK, failed, (res, pass, seen) => pass().then(() => failed(res, pass, seen)));

    await a.book(mine, slots[0].id);
    expect((await b.search(theirs)).ids).toEqual(idsOf(slots));
    await a.book(mine, slots[0].id);
    expect((await b.search(theirs)).ids).toEqual([slots[1].id]);
  });

  it('keep a slot withdrawn if the service failed and the look-up fails too', async () => {
    const { a, b, mine, theirs, slots } = await pair();
    await Promise.all([a.search(mine), b.search(theirs)]);
    tap.next(BOOK, doneThen(reply(500, outcome('X500', 'Interner Fehler'))));
    tap.next(BOOKING, reset);

    expect((await a.book(mine, slots[0].id)).error.code).toBe('OUTCOME_UNKNOWN');
    expect((await b.search(theirs)).ids).toEqual([slots[1].id]);
  });

  it('withdraw a slot that the service booked late, once a repeat confirms it', async () => {
    const { a, b, mine, theirs, slots } = await pair();
    await a.search(mine);
    tap.next(BOOK, reset);
    expect((await a.book(mine, slots[0].id)).error.code).toBe('OUTCOME_UNKNOWN');
    await b.search(theirs);
    await model.service.book({ referralCode: mine, slotId: slots[0].id, patient });

    expect((await a.book(mine, slots[0].id)).error).toBeUndefined();
    expect((await b.search(theirs)).ids).toEqual([slots[1].id]);
  });

  it('stop only when a booking whose caller has left is answered', async () => {
    const [{ a, b, mine, theirs, slots }, held] = [await pair(), holdBefore()];
    await Promise.all([b.search(mine), b.search(theirs)]);
    tap.next(BOOK, held.fault);
    const leave = leavingCaller(a, journey.BOOK, bookingOf(mine, slots[0].id));
    await callsOf(BOOK).toBe(1);
    leave();
    await hasSeenCallerLeave(a);

    const stopped = a.close();
    expect(await Promise.race([stopped, sleep(100, 'waits')])).toBe('waits');
    held.release();
    await stopped;

    expect((await b.search(theirs)).ids).toEqual([slots[1].id]);
    expect((await b.search(mine)).error.code).toBe('REFERRAL_IN_USE');
  });

  it('ask once for the status of a code that was in use and has been cancelled since', async () => {
    const [{ a, b }, code] = [await pair(), await bookedCode()];
    await a.search(code);
    await model.service.cancel(code);

    for (const postalCode of ['10115', '10117', '10119'])
      expect((await b.search(code, { postalCode })).error).toBeUndefined();
    await a.search(code, { kind: 'VIDEO' });

    expect(tap.calls(STATUS)).toHaveLength(1);
  });

  it.each([
    ['share', 'Abgelaufen', 'hit'],
    ['keep from Redis, if they quote the code,', 'CODE ist abgelaufen', 'miss'],
  ])("%s the service's words for a dead code", async (_, words, cache) => {
    const { a, b, mine } = await pair();
    tap.next(SEARCH, reply(400, outcome('REFERRAL_EXPIRED', words.replace('CODE', mine), 'urn:termin-gateway:error')));
    await a.search(mine);

    await a.raw(SEARCH, xml.search(mine)).expect('x-cache', 'hit');
    await b.raw(SEARCH, xml.search(mine)).expect('x-cache', cache);
  });
});
