import { randomUUID } from 'node:crypto';
import { pino } from 'pino';
import { describe, expect, it, onTestFinished } from 'vitest';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../src/domain/berlin-time.js';
import { Counter } from '../../src/limits/counter.js';
import { VisitorQuotas } from '../../src/limits/visitor-quotas.js';
import { keyedHash } from '../../src/storage/cache-store.js';
import { RedisLink } from '../../src/storage/redis-link.js';
import { redisUrl } from '../support/environment.js';
import { testClock } from '../support/inventory.js';

const TWO = [{ name: 'visitor', limit: 2 }];
const GRANTED = expect.objectContaining({ giveBack: expect.any(Function) });

it('a quota of 0 is none, and the same id at another client is another visitor', async () => {
  const quotas = new VisitorQuotas({ requestCode: 0, book: 1, search: 1 }, { redis: null, secrets: [] }, testClock());
  const call = { client: 'one', visitor: 'anna', address: '192.0.2.1' };
  for (let turn = 0; turn < 20; turn++) await quotas.take('requestCode', call);
  await quotas.take('book', call);
  await quotas.take('book', { ...call, client: 'two' });
  await expect(quotas.take('book', call)).rejects.toMatchObject({ code: 'RATE_LIMITED' });
});

describe.skipIf(!redisUrl)('counts that gateways share', () => {
  async function gateway(secrets: string[], clock = testClock()) {
    const link = await RedisLink.open(redisUrl!, pino({ level: 'silent' }), 30_000);
    onTestFinished(() => link.close());
    return Object.assign(new Counter('test', { redis: link, secrets }, { ms: HOUR_MS, clock }), { link });
  }

  it('are spent to the last call in a race, and no further', async () => {
    const secret = randomUUID();
    const gateways = await Promise.all([1, 2, 3].map(() => gateway([secret])));
    const claims = await Promise.all(
      Array.from({ length: 60 }, (_, turn) => gateways[turn % 3].take([{ name: 'a', limit: 7 }])),
    );
    expect(claims.filter((claim) => 'giveBack' in claim)).toHaveLength(7);
  });

  it('free each place an hour after its call, or when it is given back', async () => {
    const [secret, clock] = [randomUUID(), testClock()];
    const [a, b] = [await gateway([secret], clock), await gateway([secret], clock)];
    await a.take(TWO);
    clock.advance(40 * MINUTE_MS);
    const { giveBack } = await a.take(TWO);
    expect([await b.take(TWO), b.waitMs(TWO[0])]).toEqual([{ full: TWO[0] }, 20 * MINUTE_MS]);

    giveBack();
    await a.link.client.ping();
    expect(await b.take(TWO)).toEqual(GRANTED);
    clock.advance(20 * MINUTE_MS);
    expect(await b.take(TWO)).toEqual(GRANTED);
    expect([await a.take(TWO), a.waitMs(TWO[0])]).toEqual([{ full: TWO[0] }, 40 * MINUTE_MS]);
  });

  it('outlast a change of the secret, and hold on each gateway while Redis is away', async () => {
    const [old, next] = [randomUUID(), randomUUID()];
    const [before, during] = [await gateway([old]), await gateway([next, old])];
    await before.take(TWO);
    expect([await during.take(TWO), await during.take(TWO)]).toEqual([
      GRANTED,
      expect.objectContaining({ full: TWO[0] }),
    ]);

    before.link.close();
    expect([await before.take(TWO), await before.take(TWO)]).toEqual([
      GRANTED,
      expect.objectContaining({ full: TWO[0] }),
    ]);
  });

  it("are renewed in Redis too, but not another sandbox's", async () => {
    const [secret, other] = [randomUUID(), [{ name: 'other', limit: 1 }]];
    const [ours, theirs] = [await gateway([secret]), await gateway([secret])];
    await Promise.all([ours.take(TWO), ours.take(TWO), theirs.take(other)]);

    await ours.clear();

    expect(await ours.take(TWO)).toEqual(GRANTED);
    expect(await ours.take(other)).toMatchObject({ full: other[0] });
  });

  it('write nothing for a caller who is refused again and again', async () => {
    const clock = testClock();
    const secret = randomUUID();
    const counts = await gateway([secret], clock);
    for (let second = 0; second < 20; second++) {
      await counts.take(TWO);
      clock.advance(1000);
    }
    expect(await counts.link.client.hlen(`termin-gateway:1:test:${keyedHash(secret, 'visitor')}`)).toBe(2);
  });

  it('lock nobody out after a clock was ahead', async () => {
    const clock = testClock();
    const counts = await gateway([randomUUID()], clock);
    clock.advance(60 * DAY_MS);
    await Promise.all([counts.take(TWO), counts.take(TWO)]);
    clock.advance(-60 * DAY_MS);
    expect(await counts.take(TWO)).toEqual(GRANTED);
  });
});
