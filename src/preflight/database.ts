import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { Config } from '../config.js';
import { SetupError } from '../domain/errors.js';
import { checkedClock } from '../inventory/checked-clock.js';
import type { DatabaseLogger, Queryable } from '../inventory/database/database.js';
import { FolderInUse } from '../inventory/database/folder-lock.js';
import { checkSchema } from '../inventory/database/migrate.js';
import { connectDatabase, hasEmbeddedDatabase } from '../inventory/database/open.js';
import { checkVault, vaultOf, WRONG_KEY } from '../inventory/keys/vault.js';
import { openPatientVault } from '../inventory/patients.js';
import type { CheckedSettings } from '../wiring/check-settings.js';
import type { Outcome } from './outcome.js';

/** The migrations that brought the check of DATA_KEY, and the rest of what `checkVault` reads. */
const KEY_CHECK_SINCE = 7;
const KEY_STATE_SINCE = 8;

// Of the tables that the owner of `schema_state` made; the schema may hold others.
const MISSING_RIGHTS = `
  with ours as (
    select oid, relname, relowner from pg_class
    where relkind = 'r' and (relnamespace, relowner) = (
      select relnamespace, relowner from pg_class where oid = 'schema_state'::regclass
    )
  )
  select bool_and(pg_has_role(relowner, 'usage')) as "isOwner", count(*) filter (where exists (
    select from unnest(array['select', 'insert', 'update', 'delete']) privilege
    where not has_table_privilege(oid, privilege)
  )) as "closedTables"
  from ours`;

/** Makes the checks of a start, but migrates nothing: gateways of an older release may still use the database. */
export async function checkDatabase({ config, hasReceiver }: CheckedSettings): Promise<Outcome | undefined> {
  const { MODE, DATABASE_URL: url, DATA_DIR: dataDir, KEEP_RECORDS } = config;
  if (MODE === 'upstream' && !url && !KEEP_RECORDS && !hasReceiver) return undefined;
  const outcome: Outcome = { findings: [], notes: [] };
  const { findings, notes } = outcome;

  if (!url && dataDir === ':memory:') {
    if (MODE !== 'sandbox') findings.push('DATA_DIR=:memory: loses all data at each stop. Name a folder.');
    return outcome;
  }
  if ((!url || KEEP_RECORDS) && dataDir !== ':memory:' && !canWrite(resolve(dataDir))) {
    const use = url ? 'the records that wait for the database' : 'the embedded database';
    findings.push(`DATA_DIR ${dataDir} cannot be written. Name a folder of this user's for ${use}.`);
    if (!url) return outcome;
  }
  if (!url && !hasEmbeddedDatabase(dataDir)) {
    notes.push(`The first start creates the embedded database in ${dataDir}.`);
    return outcome;
  }

  const logger = { warn: (message: string) => void findings.push(message) };
  try {
    const database = await connectDatabase({ url, dataDir, kind: MODE, logger }, (connected) =>
      // In a transaction, which a pooler in statement mode refuses.
      connected.transaction((tx) => inspect(tx, config, logger, notes)),
    );
    await database.close();
  } catch (error) {
    if (error instanceof FolderInUse) {
      return { findings, notes: ['A running gateway holds the embedded database.'], skipped: true };
    }
    if (!(error instanceof SetupError)) throw error;
    findings.push(error.message);
  }
  return outcome;
}

async function inspect(tx: Queryable, config: Config, logger: DatabaseLogger, notes: string[]): Promise<void> {
  const { found, missing } = await checkSchema(tx, config.MODE, logger);
  if (config.DATABASE_URL && config.MODE !== 'sandbox') await checkedClock(tx, Date, logger).catch(reportTo(logger));
  if (!found) return void notes.push('It is empty; the first start creates the tables.');
  notes.push(
    missing.length > 0
      ? `It has schema version ${found.version}, which the next start migrates. Take a backup first.`
      : 'Its schema is up to date.',
  );

  const [rights] = await tx.query<{ isOwner: boolean; closedTables: number }>(MISSING_RIGHTS);
  if (rights && (rights.closedTables > 0 || (missing.length > 0 && !rights.isOwner))) {
    throw new SetupError('DATABASE_URL: the user may not change all tables. Connect as the user that owns them.');
  }
  if (config.DATA_KEY) await checkKey(tx, config, found.version);
  // Without a key this only reads, and rejects if the patients are encrypted.
  else if (config.MODE !== 'upstream' && found.version >= KEY_STATE_SINCE) await openPatientVault(tx, config);
}

async function checkKey(tx: Queryable, config: Config, version: number): Promise<void> {
  if (version >= KEY_STATE_SINCE) return void (await checkVault(tx, config));
  if (version < KEY_CHECK_SINCE || config.MODE === 'sandbox') return;
  const [state] = await tx.query<{ keyCheck: string | null }>('select key_check as "keyCheck" from watch_state');
  if (state?.keyCheck && !vaultOf(config).keyWith(state.keyCheck)) throw new SetupError(WRONG_KEY);
}

function reportTo(logger: DatabaseLogger): (error: unknown) => void {
  return (error) => {
    if (!(error instanceof SetupError)) throw error;
    logger.warn(error.message);
  };
}

/** Whether the folder can be written, or else be created. */
function canWrite(folder: string): boolean {
  if (!existsSync(folder)) return folder !== dirname(folder) && canWrite(dirname(folder));
  try {
    accessSync(folder, constants.W_OK | constants.X_OK);
    return statSync(folder).isDirectory();
  } catch {
    return false;
  }
}
