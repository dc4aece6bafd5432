import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, vi } from 'vitest';
import { freePort } from '../../scripts/lib/servers.js';
import { graphql } from '../support/gateway.js';
import { CANCEL, SEARCH, STATUS } from './support/portal.js';
import { idsOf, useRig } from './support/rig.js';
import { hang, html, outcome, reply, reset, rewrite, XML, type Fault } from './support/tap.js';

const { model, tap, gateway } = useRig();

const cutOff: Fault = (res) =>
  res.writeHead(200, { ...XML, 'content-length': 999 }).write('<Bundle', () => res.destroy());
const drip: Fault = (res) => {
  const timer = setInterval(() => res.write(' '), 20);
  res.writeHead(200, XML).on('close', () => clearInterval(timer));
};
const redirect: Fault = (res) => res.writeHead(307, { location: `${tap.origin}/elsewhere` }).end();
const gatewayOutcome = (code: string) => outcome(code, 'Words', 'urn:termin-gateway:error');

describe('a search that meets a fault', () => {
  it.each<[string, Fault, string]>([
    ['a hang', hang, 'UPSTREAM_UNAVAILABLE'],
    ['a body that never ends', drip, 'UPSTREAM_UNAVAILABLE'],
    ['a reset', reset, 'UPSTREAM_UNAVAILABLE'],
    ['a connection cut inside the body', cutOff, 'UPSTREAM_UNAVAILABLE'],
    ['half a document', rewrite((body) => body.slice(0, body.length / 2)), 'UPSTREAM_INVALID_RESPONSE'],
    ['an HTML page with 502', html(502), 'UPSTREAM_UNAVAILABLE'],
    ['an HTML page with 404', html(404), 'UPSTREAM_INVALID_RESPONSE'],
    ['an HTML page with 200', html(200), 'UPSTREAM_INVALID_RESPONSE'],
    ['an empty 200', reply(200), 'UPSTREAM_INVALID_RESPONSE'],
    ['another resource', reply(200, '<Patient xmlns="http://hl7.org/fhir"/>'), 'UPSTREAM_INVALID_RESPONSE'],
    ['a DOCTYPE', rewrite((body) => `<!DOCTYPE x>${body.replace(/^<\?.*?\?>/, '')}`), 'UPSTREAM_INVALID_RESPONSE'],
    ['an answer too large', rewrite((body) => body + ' '.repeat(9 * 2 ** 20)), 'UPSTREAM_INVALID_RESPONSE'],
    ['a redirect', redirect, 'UPSTREAM_INVALID_RESPONSE'],
    ['an error sent with 200', reply(200, outcome('X1', 'Nein')), 'UPSTREAM_REJECTED'],
    ["the service's internal error", reply(500, gatewayOutcome('INTERNAL')), 'UPSTREAM_UNAVAILABLE'],
    ['a refusal of our own token', reply(401, gatewayOutcome('UNAUTHENTICATED')), 'UPSTREAM_REJECTED'],
    ['a refusal of our own scope', reply(403, gatewayOutcome('FORBIDDEN')), 'UPSTREAM_REJECTED'],
  ])('fails on %s, is not repeated and not cached', async (_, fault, expected) => {
    const UPSTREAM_TIMEOUT_MS = fault === hang || fault === drip ? 1500 : 20_000;
    const [portal, code, slots] = [await gateway({ UPSTREAM_TIMEOUT_MS }), model.addCode(), model.offer(3, 2)];
    tap.next(SEARCH, fault);

    expect(await portal.search(code)).toMatchObject({ error: { code: expected }, httpStatus: 200 });

    expect(tap.calls(SEARCH)).toHaveLength(1);
    expect((await portal.search(code)).ids).toEqual(idsOf(slots));
  });

  it('is not billed if the service cannot be reached', async () => {
    const portal = await gateway({ UPSTREAM_URL: `http://127.0.0.1:${await freePort()}`, UPSTREAM_DAILY_BUDGET: 1 });

    for (let round = 0; round < 2; round++) {
      const { error } = await portal.search(model.addCode());
      expect(error).toMatchObject({ code: 'UPSTREAM_UNAVAILABLE', message: expect.stringContaining('ECONNREFUSED') });
    }
    expect(await portal.metric('billed_calls_total{operation="search",client="anonymous"}')).toBe(0);
  });

  it("passes on the service's own words, without the code that they quote", async () => {
    const [portal, code] = [await gateway(), model.addCode()];
    const typed = code.toLowerCase().replace(/(.{4})(?=.)/g, '$1-');
    tap.next(SEARCH, reply(400, outcome('D42', `Code ${typed} (${code}) ist gesperrt`)));

    expect((await portal.search(code)).error).toMatchObject({
      code: 'UPSTREAM_REJECTED',
      upstream: { status: 400, code: 'D42', text: 'Code [referral code] ([referral code]) ist gesperrt' },
    });
    expect(portal.log.join()).not.toMatch(new RegExp(`${code}|${typed}|gesperrt`, 'i'));
  });
});

it('starts no call after the deadline of a request', async () => {
  const portal = await gateway({ UPSTREAM_TIMEOUT_MS: 1000 });
  const cancellations = ['a', 'b', 'c'].map((alias) => `${alias}: cancelBooking(referralCode: $code) { status }`);
  tap.next(CANCEL, hang, hang, hang);
  tap.next(STATUS, hang, hang, hang);

  const query = `mutation ($code: String!) { ${cancellations.join(' ')} }`;
  const { body } = await graphql(portal, query, { code: model.addCode() });

  const codes = body.errors.map(({ extensions }) => extensions.code);
  expect(codes).toEqual(['OUTCOME_UNKNOWN', 'UPSTREAM_UNAVAILABLE', 'UPSTREAM_UNAVAILABLE']);
  expect(tap.calls(CANCEL)).toHaveLength(1);
});

describe('Retry-After', () => {
  it('on a 429 holds back that operation, and no other, until the time is up', async () => {
    const [portal, code] = [await gateway(), model.addCode()];
    tap.next(SEARCH, reply(429, '', { 'retry-after': '2' }));

    const refused = { httpStatus: 429, error: { code: 'RATE_LIMITED' } };
    expect(await portal.search(code)).toMatchObject({ ...refused, headers: { 'retry-after': '2' } });
    expect(await portal.search(code)).toMatchObject(refused);
    expect((await portal.referral(code)).status).toBe('FREE');
    expect(tap.calls(SEARCH)).toHaveLength(1);

    await sleep(2000);
    expect((await portal.search(code)).ids).toEqual([]);
  });

  it('on a 503 holds back every operation, and may be a date', async () => {
    const [portal, code] = [await gateway(), model.addCode()];
    tap.next(SEARCH, reply(503, '', { 'retry-after': new Date(Date.now() + 120_000).toUTCString() }));
    await portal.search(code);

    const { error } = await portal.referral(code);

    expect(error.code).toBe('UPSTREAM_UNAVAILABLE');
    expect(error.retryAfterSeconds).toBeGreaterThan(60);
    expect(tap.seen).toHaveLength(1);
  });
});

describe('the circuit breaker', () => {
  it('fails fast after five failures, goes on serving visits, and closes by itself', async () => {
    const [portal, visiting, code] = [await gateway(), model.addCode(), model.addCode()];
    await portal.search(visiting);
    tap.next(STATUS, reset, html(502), reply(500), reset, html(503));

    for (let call = 0; call < 7; call++) expect((await portal.referral(code)).error.code).toBe('UPSTREAM_UNAVAILABLE');

    expect(tap.calls(STATUS)).toHaveLength(5);
    expect(await portal.metric('breaker_open')).toBe(1);
    expect((await portal.search(visiting)).ids).toEqual([]);
    await vi.waitFor(async () => expect((await portal.referral(code)).status).toBe('FREE'), {
      timeout: 20_000,
      interval: 200,
    });
    expect(await portal.metric('breaker_open')).toBe(0);
  });

  it('does not count refusals', async () => {
    const [portal, code] = [await gateway(), model.addCode()];

    for (let call = 0; call < 7; call++) expect((await portal.booking(code)).error.code).toBe('NO_BOOKING');
  });
});
