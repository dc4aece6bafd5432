import { Redis } from 'ioredis';
import { pino } from 'pino';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { startRedis, type Server } from '../../scripts/lib/servers.js';
import { RedisLink } from '../../src/storage/redis-link.js';
import { redisStore, type CacheStore } from '../../src/storage/cache-store.js';
import { canStartRedis } from '../support/environment.js';
import { until } from '../support/until.js';

const NAME = 'search with XN6PF4HPZ5KX';

describe.skipIf(!canStartRedis)('the Redis store', () => {
  let server: Server;
  let link: RedisLink;
  let store: CacheStore;

  const whenUsable = () =>
    until(async () => {
      await store.set(NAME, { slots: 1 }, 60_000);
      expect(await store.get(NAME)).toEqual({ slots: 1 });
    });

  beforeEach(async () => {
    server = await startRedis();
    link = await RedisLink.open(server.url, pino({ level: 'silent' }));
    store = redisStore(link, 'secret');
    await whenUsable();
  });
  afterEach(async () => {
    link.close();
    await server.remove();
  });

  it('keeps a value for its time, under a key that hides the name', async () => {
    const redis = new Redis(server.url);
    const [key] = await redis.keys('*');
    expect(key).toMatch(/^termin-gateway:1:search:[\w-]{43}$/);
    expect(await redis.pttl(key)).toBeGreaterThan(0);
    expect(await redisStore(link, 'another secret').get(NAME)).toBeUndefined();
    redis.disconnect();
  });

  it.each([
    ['altered', async (redis, key) => redis.set(key, (await redis.get(key)).replace('"slots":1', '"slots":0'))],
    ['cut short', (redis, key) => redis.set(key, '{')],
    ['of another type', (redis, key) => redis.multi().del(key).lpush(key, 'x').exec()],
  ])('takes a value that is %s for a miss, and replaces it', async (_, corrupt) => {
    const redis = new Redis(server.url);
    await corrupt(redis, (await redis.keys('*'))[0]);
    redis.disconnect();
    expect(await store.get(NAME)).toBeUndefined();
    await whenUsable();
  });

  it.each([
    ['frozen', () => server.signal('SIGSTOP'), () => server.signal('SIGCONT')],
    ['stopped', () => server.stop(), () => server.start()],
  ])('soon skips a Redis that is %s, queues nothing, and resumes', async (_, fail, recover) => {
    await fail();
    expect(await store.get(NAME)).toBeUndefined();
    await expect.poll(() => link.available).toBe(false);
    const command = vi.fn();
    expect(await link.run(command)).toBeUndefined();
    expect(command).not.toHaveBeenCalled();
    await store.set('meanwhile', 1, 60_000);
    await recover();
    await whenUsable();
    expect(await store.get('meanwhile')).toBeUndefined();
  });
});
