import { randomUUID } from 'node:crypto';
import { connect, createServer, type Socket } from 'node:net';
import { Redis } from 'ioredis';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { startRedis, type Server } from '../../scripts/lib/servers.js';
import type { Settings } from '../../src/config.js';
import { DAY_MS } from '../../src/domain/berlin-time.js';
import { canStartRedis } from '../support/environment.js';
import { patient } from '../support/inventory.js';
import { until } from '../support/until.js';
import { BOOK, CANCEL, SEARCH, xml, type Portal } from './support/portal.js';
import { idsOf, useRig } from './support/rig.js';
import { doneThen, holdBack, listen, reset } from './support/tap.js';

const { model, tap, gateway, clock } = useRig();

describe.skipIf(!canStartRedis)('two gateways on one Redis', () => {
  let server: Server;
  let redis: Redis;
  const cleanUps: (() => unknown)[] = [];

  beforeAll(async () => {
    server = await startRedis();
    redis = new Redis(server.url);
  });
  afterEach(async () => {
    server.signal('SIGCONT');
    for (const cleanUp of cleanUps.splice(0)) await cleanUp();
  });
  // Not after each test, since its gateways write their budgets once more when they close.
  beforeEach(() => redis.flushall());
  afterAll(async () => {
    redis.disconnect();
    await server.remove();
  });

  /** A way to Redis that can be cut, while the other gateway still has its own. */
  async function openLine() {
    const sockets = new Set<Socket>();
    let isCut = false;
    const { port, close } = await listen(
      createServer((socket) => {
        if (isCut) return void socket.destroy();
        const onward = connect(Number(new URL(server.url).port), '127.0.0.1');
        for (const end of [socket, onward]) sockets.add(end.on('error', () => {}));
        socket.pipe(onward).pipe(socket);
      }),
    );
    const cut = (value = true) => {
      isCut = value;
      if (isCut) for (const socket of sockets) socket.destroy();
    };
    cleanUps.push(cut, close);
    return { url: `redis://127.0.0.1:${port}`, cut, mend: () => cut(false) };
  }

  /** The first gateway reaches Redis at `url`. */
  async function pair(settings: Settings = {}, url = server.url) {
    const shared = { CACHE_SECRET: randomUUID(), ...settings };
    const [a, b] = [await gateway({ ...shared, REDIS_URL: url }), await gateway({ ...shared, REDIS_URL: server.url })];
    return { a, b, mine: model.addCode(), theirs: model.addCode(), slots: model.offer(3, 2) };
  }

  it('pay once for a visit, even when both miss at the same time', async () => {
    const { a, b, mine, slots } = await pair({ UPSTREAM_TIMEOUT_MS: 60_000 });

    const pages = await Promise.all([a, b, a, b].map((portal) => portal.search(mine)));

    for (const { ids } of pages) expect(ids).toEqual(idsOf(slots));
    expect(tap.calls(SEARCH)).toHaveLength(1);
  });

  it.each(['GraphQL', 'the passthrough'])("see each other's bookings and cancellations through %s", async (way) => {
    const { a, b, mine, theirs, slots } = await pair();
    await Promise.all([b.search(mine), b.search(theirs)]);

    await (way === 'GraphQL' ? a.book(mine, slots[0].id) : a.raw(BOOK, xml.book(mine, slots[0].id)));

    expect(await b.search(theirs)).toMatchObject({ ids: [slots[1].id], headers: { 'x-cache': 'hit' } });
    expect((await b.search(mine)).error.code).toBe('REFERRAL_IN_USE');
    await (way === 'GraphQL' ? a.cancel(mine) : a.raw(CANCEL, xml.code(mine)));
    expect((await b.search(mine)).ids).toEqual(idsOf(slots));
  });

  it('recognise a booking whose slot the other showed, and a repeat of one that the other sent', async () => {
    const { a, b, mine, slots } = await pair();
    await a.search(mine);
    tap.next(BOOK, doneThen(reset));

    const { id } = await b.book(mine, slots[0].id);

    expect([id, (await a.book(mine, slots[0].id)).id]).toEqual(Array(2).fill(model.bookings.get(mine).id));
    expect(tap.calls(BOOK)).toHaveLength(1);
  });

  it.each(['stays', 'is flushed'])('keep no search that a booking overtook, while Redis %s', async (fate) => {
    const { a, b, mine, theirs, slots } = await pair();
    const held = [holdBack(), holdBack()];
    tap.next(SEARCH, held[0].fault, held[1].fault);
    const slow = Promise.all([b.search(mine), b.search(theirs)]);
    await Promise.all(held.map(({ answered }) => answered));

    await a.book(mine, slots[0].id);
    if (fate === 'is flushed') await redis.flushall();
    for (const { release } of held) release();
    await slow;

    expect((await b.search(mine)).error.code).toBe('REFERRAL_IN_USE');
    expect((await b.search(theirs)).ids).toEqual([slots[1].id]);
  });

  it('catch up, unasked, on a booking that one made while it was cut off', async () => {
    const line = await openLine();
    const { a, b, mine, theirs, slots } = await pair({}, line.url);
    await Promise.all([a.search(mine), a.search(theirs)]);
    line.cut();

    expect((await a.book(mine, slots[0].id)).error).toBeUndefined();
    expect((await a.search(theirs)).ids).toEqual([slots[1].id]);
    line.mend();

    await until(async () => expect((await b.search(theirs)).ids).toEqual([slots[1].id]));
    expect((await b.search(mine)).error.code).toBe('REFERRAL_IN_USE');
  });

  it('answer correctly while Redis is frozen, and cache again afterwards', async () => {
    const { a, b, mine, theirs, slots } = await pair();
    await Promise.all([a.search(mine), b.search(theirs)]);
    server.signal('SIGSTOP');
    tap.next(BOOK, doneThen(reset));

    expect((await a.book(mine, slots[0].id)).id).toBe(model.bookings.get(mine).id);
    expect((await b.search(theirs)).ids).toEqual([slots[1].id]);

    server.signal('SIGCONT');
    const cached = { ids: [slots[1].id], headers: { 'x-cache': 'hit' } };
    await until(async () => expect(await b.search(theirs)).toMatchObject(cached));
  });

  it.each(['*journal*', '*'])('believe nothing that was overwritten at %s, and cache again', async (pattern) => {
    const { a, b, mine, theirs, slots } = await pair({ UPSTREAM_DAILY_BUDGET: 100 });
    await b.search(theirs);
    await a.book(mine, slots[0].id);
    for (const key of await redis.keys(pattern)) await redis.set(key, 'nonsense');

    expect(await b.search(theirs)).toMatchObject({ ids: [slots[1].id], headers: { 'x-cache': 'miss' } });
    expect(await a.search(theirs)).toMatchObject({ ids: [slots[1].id], headers: { 'x-cache': 'hit' } });
  });

  it("leave no code and none of the patient's data in Redis, and nothing for ever", async () => {
    const { a, mine, slots } = await pair({ UPSTREAM_DAILY_BUDGET: 100 });
    await a.search(mine);
    await a.book(mine, mine);
    await a.book(mine, slots[0].id);

    const keys = await redis.keys('*');
    const read = { string: ['get'], hash: ['hgetall'], stream: ['xrange', '-', '+'], zset: ['zrange', '0', '-1'] };
    const values = keys.map(async (key) => {
      const [command, ...rest] = read[await redis.type(key)];
      return redis.call(command, key, ...rest);
    });
    const everything = JSON.stringify([keys, await Promise.all(values)]);

    expect(everything).toContain(slots[0].id);
    for (const secret of [mine, patient.givenName, patient.email]) expect(everything).not.toContain(secret);
    expect(await Promise.all(keys.map((key) => redis.pttl(key)))).not.toContain(-1);
  });

  describe('with a daily budget', () => {
    const searchOn = async (portal: Portal) => (await portal.search(model.addCode())).error?.code ?? 'OK';

    it('never exceed it together, raw searches included, and start again at midnight in Berlin', async () => {
      const { a, b, mine } = await pair({ UPSTREAM_DAILY_BUDGET: 4 });
      await a.raw(SEARCH, xml.search(mine)).expect(200);

      const outcomes = await Promise.all([a, b, a, b, a, b].map(searchOn));

      expect(outcomes.sort()).toEqual(['OK', 'OK', 'OK', 'RATE_LIMITED', 'RATE_LIMITED', 'RATE_LIMITED']);
      await b
        .raw(SEARCH, xml.search(mine))
        .expect(429)
        .expect('retry-after', String(17 * 3600));
      expect(tap.calls(SEARCH)).toHaveLength(4);
      clock.advance((17 / 24) * DAY_MS);
      expect(await searchOn(b)).toBe('OK');
    });

    it('go on counting from the last known total while cut off, and report it afterwards', async () => {
      const line = await openLine();
      const { a, b } = await pair({ UPSTREAM_DAILY_BUDGET: 3 }, line.url);
      expect([await searchOn(b), await searchOn(a)]).toEqual(['OK', 'OK']);
      line.cut();

      expect([await searchOn(a), await searchOn(a)]).toEqual(['OK', 'RATE_LIMITED']);

      line.mend();
      const [key] = await redis.keys('*budget*');
      await until(async () => expect((await redis.hvals(key)).sort()).toEqual(['1', '2']));
      expect(await searchOn(b)).toBe('RATE_LIMITED');
    });

    it('do not forget it when Redis is flushed', async () => {
      const { a, b } = await pair({ UPSTREAM_DAILY_BUDGET: 2 });
      expect([await searchOn(a), await searchOn(b)]).toEqual(['OK', 'OK']);

      await redis.flushall();

      expect([await searchOn(b), await searchOn(a)]).toEqual(['RATE_LIMITED', 'RATE_LIMITED']);
    });
  });
});

it('serves visits, bookings and cancellations when the budget is used up', async () => {
  const [portal, code, slots] = [await gateway({ UPSTREAM_DAILY_BUDGET: 1 }), model.addCode(), model.offer(3, 2)];
  await portal.search(code);

  expect(await portal.search(model.addCode())).toMatchObject({ httpStatus: 429, error: { code: 'RATE_LIMITED' } });

  expect((await portal.search(code, { radiusKm: 5 })).ids).toEqual(idsOf(slots));
  expect((await portal.book(code, slots[0].id)).error).toBeUndefined();
  expect((await portal.cancel(code)).status).toBe('CANCELLED');
});
