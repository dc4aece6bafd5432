import { Redis } from 'ioredis';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { startRedis, type Server } from '../../scripts/lib/servers.js';
import { createServerDatabase } from '../support/database.js';
import { canStartRedis, databaseUrl } from '../support/environment.js';
import { graphqlClient, SEARCH } from '../support/journey.js';
import { startGatewayProcess } from '../support/process.js';
import { until } from '../support/until.js';
import { offerSlots, startLoad, UNDER_LOAD } from './load.js';

describe.skipIf(!canStartRedis || !databaseUrl)('two gateways under load', () => {
  let redis: Server;
  let database: Awaited<ReturnType<typeof createServerDatabase>>;
  let gateways: Awaited<ReturnType<typeof startGatewayProcess>>[] = [];
  let searches = 0;

  beforeAll(async () => {
    [redis, database] = await Promise.all([startRedis(), createServerDatabase()]);
    const settings = { ...UNDER_LOAD, DATABASE_URL: database.url, REDIS_URL: redis.url };
    gateways = await Promise.all([1, 2].map(() => startGatewayProcess(settings)));
    await offerSlots(gateways[0].url);
  });
  afterAll(async () => {
    await Promise.all(gateways.map((gateway) => gateway.stop()));
    await Promise.all([redis.remove(), database.drop()]);
  });

  async function withClient(work: (client: Redis) => Promise<unknown>) {
    const client = new Redis(redis.url);
    await work(client).finally(() => client.disconnect());
  }

  const corrupt = (write: (client: Redis, key: string) => Promise<unknown>) => () =>
    withClient(async (client) => {
      const keys = await client.keys('*');
      expect(keys.length).toBeGreaterThan(1);
      for (const key of keys) await write(client, key);
    });

  /** A search that one gateway has never seen can be a hit there only through Redis. */
  async function expectSharedCache() {
    const search = { kind: 'VIDEO', postalCode: '10115', specialties: ['010'], radiusKm: 1 + (++searches % 1000) };
    await graphqlClient(gateways[0].url)(SEARCH, { search });
    expect((await graphqlClient(gateways[1].url)(SEARCH, { search })).headers.get('x-cache')).toBe('hit');
  }

  const nothing = () => undefined;
  it.each([
    ['killed', () => redis.stop(), () => redis.start()],
    ['frozen', () => redis.signal('SIGSTOP'), () => redis.signal('SIGCONT')],
    ['flushed', () => withClient((client) => client.flushall()), nothing],
    ['holding corrupt values', corrupt((client, key) => client.set(key, '{"page":\u0000'.repeat(9))), nothing],
    ['holding values of another type', corrupt((client, key) => client.multi().del(key).lpush(key, 1).exec()), nothing],
  ])('fail no request and offer no taken slot with Redis %s, and cache again after', async (_fault, strike, mend) => {
    const load = startLoad(...gateways.map(({ url }) => url));
    await load.progress();
    await strike();
    await load.progress().finally(mend);
    await load.progress();
    await load.stop();

    expect(load.failures).toEqual([]);
    expect(load.takenButOffered).toEqual([]);
    expect(load.hits).toBeGreaterThan(0);
    await until(expectSharedCache);
  });
});
