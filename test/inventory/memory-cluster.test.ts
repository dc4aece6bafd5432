import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import { MIGRATIONS_IN_MEMORY_CLUSTER } from '../../src/inventory/database/embedded.js';
import { migrationFiles } from '../../src/inventory/database/migrate.js';
import { createTestDatabase } from '../support/database.js';
import { databaseUrl } from '../support/environment.js';

const SCHEMA = `
  select table_name || '.' || column_name || ' ' || data_type as part from information_schema.columns where table_schema = 'public'
  union all select indexname::text from pg_indexes where schemaname = 'public'
  union all select proname || md5(prosrc) from pg_proc where pronamespace = 'public'::regnamespace
  union all select tgrelid::regclass || '.' || tgname from pg_trigger where not tgisinternal
  union all select kind || version from schema_state
  union all select 'upgraded ' || is_upgraded from key_state`;

async function open(engine: 'PGlite' | 'PostgreSQL') {
  const database = await createTestDatabase({ engine });
  onTestFinished(() => database.close());
  return async (sql: string) => (await database.query(sql)).flatMap(Object.values).sort();
}

it.skipIf(!databaseUrl)('gives a database in memory what the migrations make, and a history of its own', async () => {
  const [one, other, migrated] = [await open('PGlite'), await open('PGlite'), await open('PostgreSQL')];
  expect(await one(SCHEMA)).toEqual(await migrated(SCHEMA));
  expect(await one('select nonce from change_notices')).not.toEqual(await other('select nonce from change_notices'));
});

it('was built from the migrations as they are; if not, run `npm run build:memory-cluster`', async () => {
  const files = (await migrationFiles()).slice(0, MIGRATIONS_IN_MEMORY_CLUSTER);
  const hash = createHash('sha256').update(files.map((file) => readFileSync(file, 'utf8')).join(''));
  const ask = await open('PGlite');
  expect(await ask(`select obj_description('schema_state'::regclass)`)).toEqual([hash.digest('hex')]);
});
