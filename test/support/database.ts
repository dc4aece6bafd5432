import { randomBytes } from 'node:crypto';
import pg from 'pg';
import type { Database } from '../../src/inventory/database/database.js';
import type { DatabaseKind } from '../../src/inventory/database/migrate.js';
import { openDatabase } from '../../src/inventory/database/open.js';
import { databaseUrl } from './environment.js';

export type Engine = 'PGlite' | 'PostgreSQL';
const defaultEngine: Engine = databaseUrl ? 'PostgreSQL' : 'PGlite';

/** An empty database on the test server, for a gateway's DATABASE_URL. */
export async function createServerDatabase() {
  const name = `test_${randomBytes(8).toString('hex')}`;
  await administer(`create database ${name}`);
  const url = new URL(databaseUrl ?? '');
  url.pathname = `/${name}`;
  return { url: url.href, drop: () => administer(`drop database ${name} with (force)`) };
}

/** A private, migrated database: on the test server if there is one, else embedded. Closing it removes it. */
export async function createTestDatabase(
  options: { engine?: Engine; kind?: DatabaseKind } = {},
): Promise<Database & { url?: string }> {
  const { engine = defaultEngine, kind = 'inventory' } = options;
  const server = engine === 'PostgreSQL' ? await createServerDatabase() : undefined;
  const database = await openDatabase({ url: server?.url, dataDir: ':memory:', kind, timeoutMs: 60_000 });
  return {
    ...database,
    url: server?.url,
    async close() {
      await database.close();
      await server?.drop();
    },
  };
}

async function administer(sql: string) {
  const client = new pg.Client(databaseUrl);
  await client.connect();
  try {
    await client.query(sql);
  } finally {
    await client.end();
  }
}
