import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { pino } from 'pino';
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { startRedis, type Server } from '../../scripts/lib/servers.js';
import { RedisLink } from '../../src/storage/redis-link.js';
import { GatewayError, type ErrorCode } from '../../src/domain/errors.js';
import { GuessLimit } from '../../src/limits/guess-limit.js';
import { canStartRedis } from '../support/environment.js';

afterEach(() => void vi.useRealTimers());

/** A new caller, whose attempts go to the gateways in turn and resolve to `ok` or an error code. */
function callerOf(gateways: GuessLimit[], who = {}) {
  const call = { requestId: '', client: randomUUID(), address: '203.0.113.7', startedAt: 0, ...who };
  const source = { asked: 0, open: 0, mostAtOnce: 0 };
  let sent = 0;
  const attempt = (outcome: ErrorCode | 'ok', code: string = randomUUID()) =>
    gateways[sent++ % gateways.length]
      .attempt(call, code, async () => {
        source.asked++;
        source.mostAtOnce = Math.max(source.mostAtOnce, ++source.open);
        await sleep(2);
        source.open--;
        if (outcome !== 'ok') throw new GatewayError(outcome, 'Refused.');
        return outcome;
      })
      .catch((error: GatewayError) => error.code);
  const atOnce = (count: number, outcome: ErrorCode | 'ok', code?: string) =>
    tallyOf(Array.from({ length: count }, () => attempt(outcome, code)));
  async function inTurn(count: number, outcome: ErrorCode | 'ok', code?: string) {
    const results = [];
    while (results.length < count) results.push(await attempt(outcome, code));
    return tallyOf(results);
  }
  async function tallyOf(results) {
    const tally: Record<string, number> = {};
    for (const result of await Promise.all(results)) {
      tally[result] = (tally[result] ?? 0) + 1;
    }
    return tally;
  }
  return { call, source, attempt, atOnce, inTurn };
}

function holdsOn(gateways: () => GuessLimit[]) {
  it('lets ten guesses reach the source, and none after a burst', async () => {
    const [one, burst] = [callerOf(gateways()), callerOf(gateways())];
    expect(await one.inTurn(30, 'REFERRAL_NOT_FOUND')).toEqual({ REFERRAL_NOT_FOUND: 10, RATE_LIMITED: 20 });
    expect(one.source.asked).toBe(10);
    await burst.atOnce(100, 'REFERRAL_NOT_FOUND');
    expect(await burst.atOnce(100, 'ok')).toEqual({ RATE_LIMITED: 100 });
  });

  it('refuses only the visitor who guessed, however many at once, until ten at an address have', async () => {
    const [limits, client] = [gateways(), randomUUID()];
    const visitor = (id: number, address = '203.0.113.7') => callerOf(limits, { client, visitor: `${id}`, address });
    await visitor(0).atOnce(300, 'REFERRAL_NOT_FOUND');
    expect([await visitor(0).attempt('ok'), await visitor(1).attempt('ok')]).toEqual(['RATE_LIMITED', 'ok']);

    for (let id = 1; id < 10; id++) await visitor(id).inTurn(10, 'REFERRAL_NOT_FOUND');
    expect([await visitor(10).attempt('ok'), await visitor(10, '203.0.113.8').attempt('ok')]).toEqual([
      'RATE_LIMITED',
      'ok',
    ]);
  });

  it('gives 200 concurrent attempts with good codes their real answer, also after nine misses', async () => {
    const { atOnce } = callerOf(gateways());
    expect(await atOnce(200, 'SLOT_TAKEN')).toEqual({ SLOT_TAKEN: 200 });
    await atOnce(9, 'REFERRAL_NOT_FOUND');
    expect(await atOnce(20, 'ok')).toEqual({ ok: 20 });
  });

  it('refuses a locked-out caller a code that it knows, on every gateway', async () => {
    const limits = gateways();
    const { atOnce, call } = callerOf(limits);
    await atOnce(2, 'ok', 'good');
    for (const limit of limits) expect(await limit.refusalOf(call)).toBeUndefined();
    await atOnce(10, 'REFERRAL_NOT_FOUND');
    expect(await atOnce(2, 'ok', 'good')).toEqual({ RATE_LIMITED: 2 });
    for (const limit of limits) expect(await limit.refusalOf(call)).toMatchObject({ code: 'RATE_LIMITED' });
  });
}

describe('the limit on guessing, in one process', () => {
  const alone = () => [new GuessLimit(10, { redis: null, secrets: ['secret'] })];
  holdsOn(alone);

  it('ends after a minute', async () => {
    const { atOnce, attempt } = callerOf(alone());
    await atOnce(10, 'REFERRAL_NOT_FOUND');
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 60_001 });
    expect(await attempt('ok')).toBe('ok');
  });

  it('makes no attempt wait for another', async () => {
    const { atOnce, source } = callerOf(alone());
    await atOnce(50, 'ok');
    expect(source.mostAtOnce).toBe(50);
  });

  it('counts a refusal that the wire table cannot read, unless this caller has shown the code to exist', async () => {
    const limits = alone();
    const [knowing, other] = [callerOf(limits), callerOf(limits)];
    await knowing.attempt('ok', 'good');
    await other.attempt('SLOT_NOT_FOUND', 'good');
    expect(await knowing.inTurn(30, 'UPSTREAM_REJECTED', 'good')).toEqual({ UPSTREAM_REJECTED: 30 });
    expect(await other.inTurn(30, 'UPSTREAM_REJECTED', 'good')).toEqual({ UPSTREAM_REJECTED: 10, RATE_LIMITED: 20 });
  });
});

describe.skipIf(!canStartRedis)('the limit on guessing, across two gateways', () => {
  let redis: Server;
  let links: RedisLink[];
  const together = () => links.map((link) => new GuessLimit(10, { redis: link, secrets: ['secret'] }));

  beforeAll(async () => {
    redis = await startRedis();
    links = await Promise.all([1, 2].map(() => RedisLink.open(redis.url, pino({ level: 'silent' }), 30_000)));
  });
  afterAll(() => {
    for (const link of links) link.close();
    return redis.remove();
  });

  holdsOn(together);

  it('reads nonsense in Redis as no misses, and counts on', async () => {
    const { inTurn, attempt } = callerOf(together());
    await attempt('REFERRAL_NOT_FOUND');
    for (const key of await links[0].client.keys('*:misses:*')) await links[0].client.set(key, 'nonsense');
    await inTurn(10, 'REFERRAL_NOT_FOUND');
    expect(await inTurn(2, 'ok')).toEqual({ RATE_LIMITED: 2 });
  });

  it('holds in process while Redis is frozen', async () => {
    const link = await RedisLink.open(redis.url, pino({ level: 'silent' }));
    const { inTurn } = callerOf([new GuessLimit(10, { redis: link, secrets: ['secret'] })]);
    await inTurn(4, 'REFERRAL_NOT_FOUND');
    redis.signal('SIGSTOP');
    onTestFinished(() => {
      link.close();
      redis.signal('SIGCONT');
    });
    expect(await inTurn(30, 'REFERRAL_NOT_FOUND')).toEqual({ REFERRAL_NOT_FOUND: 6, RATE_LIMITED: 24 });
  });
});
