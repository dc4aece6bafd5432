import { randomUUID } from 'node:crypto';
import { describe, expect, it, onTestFinished } from 'vitest';
import { DAY_MS, MINUTE_MS } from '../../src/domain/berlin-time.js';
import { bearer, createAccess } from '../support/access.js';
import { redisUrl } from '../support/environment.js';
import { graphql } from '../support/gateway.js';
import { patient } from '../support/inventory.js';
import { BOOK, SEARCH, STATUS, xml } from './support/portal.js';
import { idsOf, useRig } from './support/rig.js';
import { hang, html, outcome, reply, rewrite } from './support/tap.js';

const { model, tap, gateway, clock } = useRig();
const bill = () => tap.calls(SEARCH).length + tap.calls(BOOK).length;

function expiredCode() {
  const code = model.addCode();
  model.startPeriod(code);
  clock.advance(400 * DAY_MS);
  return code;
}

async function codeInUse() {
  const [referralCode, slots] = [model.addCode(), model.offer(3, 2)];
  await model.service.book({ referralCode, slotId: slots[0].id, patient });
  return referralCode;
}

describe('a code that the service has refused', () => {
  it.each([
    ['REFERRAL_EXPIRED', expiredCode],
    ['REFERRAL_IN_USE', codeInUse],
    ['REFERRAL_NOT_FOUND', () => 'XN6PF4HPZ5KX'],
  ])('as %s is paid for once by the aliases of a request', async (expected, makeCode) => {
    const [portal, code] = [await gateway({ UNKNOWN_CODES_PER_MINUTE: 0 }), await makeCode()];
    const aliases = ['10115', '10117', '10119', '20095', '80331'].map(
      (at) => `at${at}: slots(search: {kind: PRESENCE, postalCode: "${at}", referralCode: "${code}"}) { truncated }`,
    );

    const { body } = await graphql(portal, `{ ${aliases.join(' ')} }`);

    expect([...new Set(body.errors.map(({ extensions }) => extensions.code))]).toEqual([expected]);
    expect(tap.seen).toHaveLength(1);
  });

  it.each([
    ['REFERRAL_EXPIRED', expiredCode],
    ['REFERRAL_IN_USE', codeInUse],
  ])('as %s costs no later search or booking', async (expected, makeCode) => {
    const [portal, code] = [await gateway(), await makeCode()];
    await portal.search(code);

    expect((await portal.search(code, { kind: 'VIDEO' })).error).toMatchObject({
      code: expected,
      field: 'search.referralCode',
    });
    expect((await portal.book(code, randomUUID())).error).toMatchObject({
      code: expected,
      field: 'input.referralCode',
    });
    expect(bill()).toBe(1);
  });

  it('as in use searches again as soon as its booking is cancelled elsewhere', async () => {
    const [portal, code] = [await gateway(), await codeInUse()];
    const more = model.offer(4, 1);
    await portal.search(code);
    await model.service.cancel(code);

    expect((await portal.search(code)).ids).toEqual(expect.arrayContaining(idsOf(more)));
    expect(tap.calls(STATUS)).toHaveLength(1);
  });

  it.skipIf(!redisUrl)('is known to the other gateways', async () => {
    const shared = { REDIS_URL: redisUrl, CACHE_SECRET: randomUUID() };
    const [a, b, code] = [await gateway(shared), await gateway(shared), expiredCode()];
    await a.search(code);

    expect((await b.search(code)).error.code).toBe('REFERRAL_EXPIRED');
    expect(bill()).toBe(1);
  });
});

describe('a raw search with a code that the service has refused', () => {
  const unmapped = reply(400, outcome('X17', 'Nicht zulässig'));
  const searchAt = (code, postalCode) => xml.search(code).replace('10115', postalCode);

  it.each([
    ['expired', expiredCode, []],
    ['in use', codeInUse, []],
    ["expired, in the service's own terms", expiredCode, [unmapped]],
    ["in use, in the service's own terms", codeInUse, [unmapped]],
  ])('as %s gets the same bytes again, unbilled', async (_, makeCode, faults) => {
    const [portal, code] = [await gateway(), await makeCode()];
    tap.next(SEARCH, ...faults);
    const { status, body } = await portal.raw(SEARCH, xml.search(code)).expect(400).expect('x-cache', 'miss');

    for (const postalCode of ['10115', '20095', '80331']) {
      const again = await portal.raw(SEARCH, searchAt(code, postalCode));
      expect(again).toMatchObject({ status, body, headers: { 'x-cache': 'hit' } });
    }

    expect(bill()).toBe(1);
    expect(await portal.metric('saved_calls_total{operation="search",client="anonymous"}')).toBe(3);
  });

  it('is sent as soon as the booking is cancelled elsewhere', async () => {
    const [portal, code] = [await gateway(), await codeInUse()];
    await portal.raw(SEARCH, xml.search(code)).expect(400);
    await model.service.cancel(code);

    await portal.raw(SEARCH, xml.search(code)).expect(200);
  });

  it('is sent if the code was not the reason, or its status cannot be had', async () => {
    const [portal, free, inUse] = [await gateway(), model.addCode(), await codeInUse()];
    tap.next(SEARCH, unmapped, unmapped);
    for (const code of [free, inUse]) await portal.raw(SEARCH, xml.search(code)).expect(400);

    await portal.raw(SEARCH, xml.search(free)).expect(200);
    tap.next(STATUS, html(500));
    await portal.raw(SEARCH, xml.search(inUse)).expect(400).expect('x-cache', 'miss');
    expect(bill()).toBe(4);
  });

  it('is sent if the code was booked only after the refusal', async () => {
    const [portal, referralCode, [slot]] = [await gateway(), model.addCode(), model.offer(3, 2)];
    tap.next(SEARCH, unmapped);
    await portal.raw(SEARCH, xml.search(referralCode)).expect(400);
    clock.advance(MINUTE_MS);
    await model.service.book({ referralCode, slotId: slot.id, patient });

    const { body } = await portal.raw(SEARCH, xml.search(referralCode)).expect('x-cache', 'miss');
    expect(String(body)).toContain('REFERRAL_IN_USE');
  });

  it('is sent if the service does not say since when the code is in use', async () => {
    const [portal, code] = [await gateway(), await codeInUse()];
    tap.next(SEARCH, unmapped);
    await portal.raw(SEARCH, xml.search(code)).expect(400);
    tap.next(
      STATUS,
      rewrite((body) => body.replaceAll(/<lastUpdated value="[^"]*"\s*\/>/g, '')),
    );

    await portal.raw(SEARCH, xml.search(code)).expect('x-cache', 'miss');
  });

  it('is sent for another client, who must not read what the service quotes', async () => {
    const access = createAccess();
    onTestFinished(access.remove);
    const [portal, code] = [await gateway(access.settings), await codeInUse()];

    for (let client = 0; client < 2; client++) {
      const token = await access.token(portal.url, ['terminefuerdritte']);
      for (const cache of ['miss', 'hit']) {
        await portal.raw(SEARCH, xml.search(code)).set(bearer(token)).expect(400).expect('x-cache', cache);
      }
    }
  });
});

it('a status that hangs leaves time for a search with a code that is usable again', async () => {
  const [portal, code] = [await gateway({ UPSTREAM_TIMEOUT_MS: 4000 }), await codeInUse()];
  await portal.search(code);
  await portal.raw(SEARCH, xml.search(code)).expect(400);
  await model.service.cancel(code);
  tap.next(STATUS, hang, hang);

  expect((await portal.search(code)).error).toBeUndefined();
  await portal.raw(SEARCH, xml.search(code)).expect(200);
});

it('a raw booking is sent again after a refusal', async () => {
  const [portal, code, [slot]] = [await gateway(), await codeInUse(), model.offer(3, 2)];
  await portal.raw(BOOK, xml.book(code, slot.id)).expect(400);

  tap.next(BOOK, reply(200));
  await portal.raw(BOOK, xml.book(code, slot.id)).expect(200);
});
