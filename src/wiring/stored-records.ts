import { randomUUID } from 'node:crypto';
import type { Config } from '../config.js';
import { messageOf, SetupError } from '../domain/errors.js';
import type { Database } from '../inventory/database/database.js';
import { openDatabase } from '../inventory/database/open.js';
import type { DataKey } from '../inventory/keys/data-key.js';
import { unlockVault } from '../inventory/keys/vault.js';
import { openAuditKey } from '../records/audit-key.js';
import { auditRecord, type Access } from '../records/audit-record.js';
import { Spool } from '../records/spool.js';
import { writeBatch, type Batch } from '../records/tables.js';
import { TERMINAL } from './inventory.js';
import { clockOf, withStoredDatabase } from './stored-inventory.js';

type CommandAccess = Pick<Access, 'operation'> & Partial<Pick<Access, 'client' | 'code' | 'outcome'>>;

/** All records of one run of a command share it. */
const requestId = randomUUID();

/** For commands that read records. Those that wait in DATA_DIR are written first. */
export function withStoredRecords<T>(config: Config, work: (database: Database) => Promise<T>): Promise<T> {
  return withStoredDatabase(config, async (database) => {
    await drainSpool(config, database);
    return work(database);
  });
}

export async function drainSpool(config: Config, database: Database): Promise<void> {
  await Spool.of(config)
    ?.drain(database)
    .catch((error: unknown) => TERMINAL.warn(messageOf(error)));
}

export async function auditKeyOf(config: Config, database: Database): Promise<DataKey> {
  return openAuditKey(database, await unlockVault(database, config));
}

/**
 * Leaves the audit record of a command, with `KEEP_RECORDS`. It never fails the command, whose change is made: revoking
 * a client must work while the database is away, or while a gateway holds the embedded one.
 */
export async function auditCommand(
  config: Config,
  command: CommandAccess,
  opened?: { database: Database; key?: DataKey },
): Promise<void> {
  if (!config.KEEP_RECORDS) return;
  const access = { client: null, outcome: 'ok', ...command, interface: 'cli', requestId };
  const batchAt = (at: number): Batch => ({
    usage: [],
    records: [auditRecord(access, at, opened?.key)],
  });
  const write = async (database: Database): Promise<void> =>
    writeBatch(database, batchAt((await clockOf(database)).now()));
  try {
    if (opened) return await write(opened.database);
    if (config.DATABASE_URL) return await withServer(config, write);
  } catch (error) {
    TERMINAL.warn(`The audit record waits in ${config.DATA_DIR} for the database. ${messageOf(error)}`);
  }
  try {
    const spool = Spool.of(config);
    if (!spool) throw new SetupError('DATA_DIR is not a folder.');
    spool.append(batchAt(Date.now()));
  } catch (error) {
    TERMINAL.warn(`The command is done, but its audit record is lost. ${messageOf(error)}`);
  }
}

/** The first client is added before the first start, so this may create the tables. */
async function withServer(config: Config, work: (database: Database) => Promise<void>): Promise<void> {
  const { DATABASE_URL: url, DATA_DIR: dataDir, MODE: kind } = config;
  const database = await openDatabase({ url, dataDir, kind, logger: TERMINAL });
  await work(database).finally(() => database.close());
}
