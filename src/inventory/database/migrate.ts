import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SetupError } from '../../domain/errors.js';
import { packageFile } from '../../package-files.js';
import type { Database, DatabaseLogger, Queryable } from './database.js';
import { sqlStateOf } from './errors.js';
import { checkRequirements, readFacts } from './requirements.js';

/** The mode that made the database. Upstream mode leaves the inventory's tables empty. */
export type DatabaseKind = 'sandbox' | 'inventory' | 'upstream';

// Any number will do, as long as every release uses the same.
const MIGRATION_LOCK = 116_117;
const DEADLOCK = '40P01';
const ATTEMPTS = 5;

export const CREATE_STATE = 'create table schema_state (kind text not null, version integer not null)';

export async function migrationFiles(): Promise<string[]> {
  const folder = packageFile('schema/migrations');
  const names = (await readdir(folder)).filter((name) => name.endsWith('.sql'));
  return names.sort().map((name) => join(folder, name));
}

/**
 * Applies the missing migrations in one transaction, so that a failure or a refusal leaves the database untouched.
 * `any` opens a database of either kind and creates none. A new database may hold the first `applied` already.
 */
export async function migrate(
  database: Database,
  kind: DatabaseKind | 'any',
  logger?: DatabaseLogger,
  applied = 0,
): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await database.transaction((tx) => applyMissing(tx, kind, applied, logger), { long: true });
    } catch (error) {
      // Gateways of the older release are still at work, and take their locks in another order than a migration.
      if (sqlStateOf(error) !== DEADLOCK || attempt === ATTEMPTS) throw error;
    }
  }
}

/** Rejects unless this mode can use the database and migrate it, and changes nothing. */
export async function checkSchema(
  tx: Queryable,
  kind: DatabaseKind | 'any',
  logger?: DatabaseLogger,
  applied = 0,
): Promise<{ found: SchemaState | undefined; missing: string[]; latest: number }> {
  const files = await migrationFiles();
  const found = await readState(tx);
  if (!found && kind === 'any') {
    throw new SetupError('The database holds no inventory yet. Check DATABASE_URL or DATA_DIR.');
  }
  if (found && found.version > files.length) {
    throw new SetupError(
      `The database is from a newer release: it has schema version ${found.version}, and this release knows ${files.length}. Upgrade termin-gateway.`,
    );
  }
  if (found && kind !== 'any' && found.kind !== kind) {
    throw new SetupError(
      `The database was created with MODE=${found.kind}, so MODE=${kind} refuses it. Use another DATABASE_URL or DATA_DIR.`,
    );
  }
  const missing = files.slice(found?.version ?? applied);
  const need = { isNew: !found, migrates: missing.length > 0, writes: kind !== 'any' };
  checkRequirements(await readFacts(tx), need, logger);
  return { found, missing, latest: files.length };
}

async function applyMissing(
  tx: Queryable,
  kind: DatabaseKind | 'any',
  applied: number,
  logger?: DatabaseLogger,
): Promise<void> {
  await tx.query('select pg_advisory_xact_lock($1)', [MIGRATION_LOCK]);
  const { found, missing, latest } = await checkSchema(tx, kind, logger, applied);
  if (found && missing.length === 0) return;

  if (!found) {
    if (applied === 0) await tx.query(CREATE_STATE);
    await tx.query('insert into schema_state values ($1, 0)', [kind]);
  }
  for (const file of missing) await tx.query(await readFile(file, 'utf8'));
  // Last, because a published table can be updated only once a migration has given it a key.
  await tx.query('update schema_state set version = $1', [latest]);
}

interface SchemaState {
  kind: DatabaseKind;
  version: number;
}

async function readState(tx: Queryable): Promise<SchemaState | undefined> {
  // Unlike to_regclass, a query on the catalogue sees what was committed while we waited for the lock.
  const tables = await tx.query(
    `select from pg_tables where schemaname = current_schema() and tablename = 'schema_state'`,
  );
  if (tables.length === 0) return undefined;
  return (await tx.query<SchemaState>('select kind, version from schema_state'))[0];
}
