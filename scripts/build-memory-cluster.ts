// Writes data/memory-cluster.tar.br: the empty cluster with the first migrations applied, which spares every database
// in memory their time. Later migrations run as usual. Run it after build-empty-cluster.ts.
import { createHash } from 'node:crypto';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { brotliCompressSync, brotliDecompressSync, constants } from 'node:zlib';
import { PGlite } from '@electric-sql/pglite';
import { create, extract } from 'tar';
import { MIGRATIONS_IN_MEMORY_CLUSTER } from '../src/inventory/database/embedded.js';
import { CREATE_STATE, migrationFiles } from '../src/inventory/database/migrate.js';
import { packageFile } from '../src/package-files.js';

const folder = mkdtempSync(join(tmpdir(), 'termin-cluster-'));
try {
  const empty = brotliDecompressSync(readFileSync(packageFile('data/empty-cluster.tar.br')));
  extract({ cwd: folder, sync: true, preserveOwner: false }).end(empty);
  const postgres = await PGlite.create({ dataDir: folder });
  await postgres.exec(CREATE_STATE);
  // Migrations see a new database, whose mode the gateway fills in.
  await postgres.exec(`insert into schema_state values ('', 0)`);
  const files = (await migrationFiles()).slice(0, MIGRATIONS_IN_MEMORY_CLUSTER);
  const migrations = files.map((file) => readFileSync(file, 'utf8'));
  for (const migration of migrations) await postgres.exec(migration);
  // By the hash, a test tells that the cluster is out of date.
  const hash = createHash('sha256').update(migrations.join('')).digest('hex');
  await postgres.exec(`delete from schema_state; comment on table schema_state is '${hash}'`);
  // Nothing in memory survives a crash, and the write-ahead log of the large tables would outweigh the tables.
  for (const table of ['bookings', 'slots', 'search_slots']) await postgres.exec(`alter table ${table} set unlogged`);
  await postgres.exec('vacuum freeze');
  await postgres.exec('select pg_switch_wal()');
  await postgres.exec('checkpoint');
  const { rows } = await postgres.query<{ file: string }>('select redo_wal_file as file from pg_control_checkpoint()');
  await postgres.close();

  // A clean shutdown needs no part of the log but that of its last checkpoint.
  const filter = (path: string): boolean => !/^pg_wal\/[\dA-F]{24}$/.test(path) || path === `pg_wal/${rows[0]?.file}`;
  const options = { cwd: folder, portable: true, mtime: new Date(0), filter };
  const archive = await create(options, readdirSync(folder)).concat();
  const packed = brotliCompressSync(archive, { params: { [constants.BROTLI_PARAM_QUALITY]: 9 } });
  writeFileSync(packageFile('data/memory-cluster.tar.br'), packed);
  console.log(`${archive.length} bytes, ${packed.length} packed`);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
