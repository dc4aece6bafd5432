import { readFileSync } from 'node:fs';
import { embeddedBackend } from '../../src/inventory/database/embedded.js';
import { pooledDatabase } from '../../src/inventory/database/pooled.js';
import { packageFile } from '../../src/package-files.js';

/** The start of each file's SHA-256 as it was released. Embedded folders in use were unpacked from that cluster. */
export const RELEASED_FILES = {
  'schema/migrations/0001-model.sql': '6d639de5fe5181f6',
  'schema/migrations/0002-search-tables.sql': '5b07ebfce9ebc57c',
  'schema/migrations/0003-search-plans.sql': 'ddd6341d63a865f9',
  'schema/migrations/0004-tracing-and-history.sql': 'a804dd649a0b8314',
  'schema/migrations/0005-offers-and-days.sql': '9ed367f6fabd1f3a',
  'schema/migrations/0006-doctors-specialties.sql': '9734bf414607db49',
  'schema/migrations/0007-watches.sql': '9f2e3b7b50812628',
  'data/empty-cluster.tar.br': '79f158849aa0ec04',
};

/** Rows that the first release wrote, and what it answered from them at `now`. Never write it anew with later code. */
export const released = JSON.parse(readFileSync(packageFile('test/upgrade/released-data.json'), 'utf8'));

/** The same of the second release, for an inventory and for upstream mode, under the DATA_KEY of 32 times `ab`. */
export const secondRelease = JSON.parse(readFileSync(packageFile('test/upgrade/second-release-data.json'), 'utf8'));

/** Fills an empty database as a release with this many migrations left it, without today's migrator. */
export async function fillAsReleased(
  { url, dataDir }: { url?: string; dataDir: string },
  { kind = 'inventory', version = 3, rows: tables = released.rows } = {},
) {
  const backend = url ? { pool: { connectionString: url }, timeoutMs: 60_000 } : await embeddedBackend(dataDir);
  const database = pooledDatabase(backend);
  try {
    await database.query(`create table schema_state (kind text not null, version integer not null);
      insert into schema_state values ('${kind}', ${version})`);
    for (const file of Object.keys(RELEASED_FILES)
      .filter((name) => name.endsWith('.sql'))
      .slice(0, version)) {
      await database.query(readFileSync(packageFile(file), 'utf8'));
    }
    for (const [table, rows] of Object.entries<object[]>(tables)) {
      await database.query(`delete from ${table}`);
      const columns = Object.keys(rows[0]).join(', ');
      await database.query(
        `insert into ${table} (${columns}) overriding system value
         select ${columns} from json_populate_recordset(null::${table}, $1)`,
        [JSON.stringify(rows)],
      );
    }
    await database.query(`select setval('provenances_number_seq', max(number)) from provenances`);
    if (tables.watch_events) {
      await database.query(`select setval('watch_events_number_seq', max(number)) from watch_events`);
      // The pace of polls goes by the database's clock, which no test sets.
      await database.query('update watch_state set next_poll = now()');
    }
  } finally {
    await database.close();
  }
}
