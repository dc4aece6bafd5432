// Writes data/empty-cluster.tar.br, which spares every new embedded database the seconds and the memory of `initdb`.
// Run it after moving to a new minor release of PGlite, since those may change the format on disk.
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { brotliCompressSync, constants } from 'node:zlib';
import { PGlite } from '@electric-sql/pglite';
import { create } from 'tar';
import { packageFile } from '../src/package-files.js';

const folder = mkdtempSync(join(tmpdir(), 'termin-cluster-'));
try {
  const postgres = await PGlite.create({ dataDir: folder, initDbStartParams: ['--wal-segsize=1'] });
  // The templates are two thirds of a cluster, and PGlite can only ever use one database.
  await postgres.exec('update pg_database set datistemplate = false');
  for (const statement of ['drop database template0', 'drop database template1', 'vacuum freeze']) {
    await postgres.exec(statement);
  }
  await postgres.close();
  // The gateway passes its own settings, so these replace the commented sample.
  await (
    await PGlite.create({ dataDir: folder, postgresqlconf: ['min_wal_size = 2MB', 'max_wal_size = 2MB'] })
  ).close();

  const archive = await create({ cwd: folder, portable: true, mtime: new Date(0) }, readdirSync(folder)).concat();
  const packed = brotliCompressSync(archive, { params: { [constants.BROTLI_PARAM_LGWIN]: 24 } });
  writeFileSync(packageFile('data/empty-cluster.tar.br'), packed);
  console.log(`${archive.length} bytes, ${packed.length} packed`);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
