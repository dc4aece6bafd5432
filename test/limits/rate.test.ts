import { pino } from 'pino';
import request from 'supertest';
import { afterAll, afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { startRedis } from '../../scripts/lib/servers.js';
import { RedisLink } from '../../src/storage/redis-link.js';
import { RateLimit } from '../../src/limits/rate-limit.js';
import { bearer, createAccess } from '../support/access.js';
import { canStartRedis } from '../support/environment.js';
import { frameForTest } from '../support/frame.js';
import { until } from '../support/until.js';

const ALONE = { redis: null, secrets: ['secret'] };
const access = createAccess();
afterEach(() => void vi.useRealTimers());
afterAll(access.remove);

async function countAllowed(limits: RateLimit[], requests: number, caller = 'portal') {
  const attempts = Array.from({ length: requests }, (_, index) => limits[index % limits.length].spend(caller));
  return (await Promise.allSettled(attempts)).filter(({ status }) => status === 'fulfilled').length;
}

describe('the limit on requests', () => {
  it('answers 429 with Retry-After to the client that is over it, for a minute', async () => {
    const { url } = await frameForTest({ ...access.settings, RATE_LIMIT_PER_MINUTE: 3 });
    const [busy, calm] = [
      await access.token(url, ['terminefuerdritte']),
      await access.token(url, ['terminefuerdritte']),
    ];
    const call = (token: string) => request(url).get('/echo').set(bearer(token));
    for (let sent = 0; sent < 3; sent++) await call(busy).expect(200);

    const { body, headers } = await call(busy).expect(429);
    expect(body.error).toMatchObject({ code: 'RATE_LIMITED', message: 'A client may send 3 requests a minute.' });
    expect(Number(headers['retry-after'])).toSatisfy((seconds: number) => seconds >= 1 && seconds <= 60);
    await call(calm).expect(200);

    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 60_001 });
    await call(busy).expect(200);
  });

  it('counts token requests by address, and health checks not at all', async () => {
    const { url } = await frameForTest({ ...access.settings, RATE_LIMIT_PER_MINUTE: 1, TRUSTED_PROXIES: 'loopback' });
    const ask = (address: string) => request(url).post('/oauth/token').set('X-Forwarded-For', address);
    await ask('203.0.113.1').expect(400);
    await ask('203.0.113.1').expect(429);
    await ask('203.0.113.2').expect(400);
    for (let sent = 0; sent < 3; sent++) await request(url).get('/healthz').expect(200);
  });

  it('is exact for concurrent requests and for blocks, and 0 turns it off', async () => {
    expect(await countAllowed([new RateLimit(50, ALONE)], 200)).toBe(50);
    expect(await countAllowed([new RateLimit(0, ALONE)], 200)).toBe(200);
    const inBlocks = new RateLimit(7003, ALONE);
    let allowed = 0;
    for (let round = 0; round < 1500; round++) allowed += await countAllowed([inBlocks], 5);
    expect(allowed).toBe(7003);
  });
});

describe.skipIf(!canStartRedis)('the limit on requests with Redis', () => {
  async function twoGateways(perMinute: number) {
    const redis = await startRedis();
    const links = await Promise.all([1, 2].map(() => RedisLink.open(redis.url, pino({ level: 'silent' }), 30_000)));
    onTestFinished(() => {
      for (const link of links) link.close();
      return redis.remove();
    });
    await until(() => expect(links.every((link) => link.available)).toBe(true));
    return {
      redis,
      client: links[0].client,
      limits: links.map((link) => new RateLimit(perMinute, { redis: link, secrets: ['secret'] })),
    };
  }

  it('is shared by all gateways', async () => {
    const { limits } = await twoGateways(50);
    expect(await countAllowed(limits, 80)).toBe(50);
  });

  it('is kept in process when Redis goes away, with what was already spent', async () => {
    const { redis, limits } = await twoGateways(50);
    expect(await countAllowed([limits[0]], 30)).toBe(30);
    await redis.stop();
    expect(await countAllowed([limits[0]], 30)).toBe(20);
  });

  it('writes a corrupt counter again', async () => {
    const { client, limits } = await twoGateways(50);
    await countAllowed([limits[0]], 1);
    const [key] = await client.keys('*');
    await client.set(key, 'nonsense');
    expect(await countAllowed([limits[0]], 1)).toBe(1);
    expect(await countAllowed([limits[0]], 5)).toBe(5);
    expect((await client.hvals(key)).reduce((sum, total) => sum + Number(total), 0)).toBe(7);
  });
});
