import request from 'supertest';
import { createGateway, type GatewayOptions } from '../../src/app.js';
import type { Settings } from '../../src/config.js';
import { createServerDatabase } from './database.js';
import { databaseUrl } from './environment.js';

/**
 * A listening gateway with a little demo data, on a fresh database of the test server if there is one and embedded
 * otherwise. `close` drops that database.
 */
export async function startGateway(settings: Settings = {}, options: Omit<GatewayOptions, 'settings'> = {}) {
  const needsDatabase = settings.MODE !== 'upstream' && !settings.DATABASE_URL && !settings.DATA_DIR;
  const database = needsDatabase && databaseUrl ? await createServerDatabase() : undefined;
  const gateway = await createGateway({
    ...options,
    settings: { DEMO_PRACTICES: 30, DATABASE_URL: database?.url, ...settings },
  });
  const url = await gateway.listen();
  return {
    app: gateway.app,
    url,
    databaseUrl: database?.url,
    get sandbox() {
      return gateway.sandbox;
    },
    async close() {
      await gateway.close();
      await database?.drop();
    },
  };
}

export type TestGateway = Awaited<ReturnType<typeof startGateway>>;

/** Posts a GraphQL request; chain `.set(…)` for headers. */
export function graphql(gateway: { url: string }, query: string, variables?: object) {
  return request(gateway.url).post('/graphql').send({ query, variables });
}
