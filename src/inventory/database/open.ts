import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, SetupError } from '../../domain/errors.js';
import type { Database, DatabaseLogger } from './database.js';
import { migrate, type DatabaseKind } from './migrate.js';
import type { Backend } from './pooled.js';

export interface DatabaseOptions {
  /** A PostgreSQL server. Without it, the embedded database in `dataDir` is used. */
  url?: string;
  /** A folder, or `:memory:`. */
  dataDir: string;
  kind: DatabaseKind | 'any';
  logger?: DatabaseLogger;
  /** How long a request waits for a connection to the server, and for each of its answers. */
  timeoutMs?: number;
}

const TIMEOUT_MS = 8000;
const REMEDIES: [RegExp, string][] = [
  [/^SQLSTATE 3D000/, 'Create it first, with `createdb --encoding=UTF8`.'],
  [/^SQLSTATE 42501/, 'Connect as the user that owns its tables.'],
  [/^SQLSTATE (42P07|42710|42723)/, 'Give the gateway a new database of its own.'],
  [/transaction blocks not allowed/, "Set the pooler's pool_mode to transaction or session."],
  [/does not support SSL/, 'Turn ssl on at the server, or use sslmode=disable on a network that you trust.'],
  [/altnames/, 'Use a host name that the certificate has, or sslmode=verify-ca with sslrootcert=FILE.'],
  [/self.signed|unable to (verify|get)/, "Name the authority of the server's certificate with sslrootcert=FILE."],
  [/pg_hba/, 'Allow this user and address in pg_hba.conf, or add sslmode=verify-full if the server demands TLS.'],
  [/^SQLSTATE 28|SASL/, 'Check its user and password.'],
  [/^SQLSTATE 53300/, 'Raise max_connections; each gateway takes up to 10.'],
  [/ECONN|ENOTFOUND|EAI_AGAIN|E\w+UNREACH|ETIMEDOUT|timeout|terminated/, 'Check its host and port, and the firewall.'],
];

/** Connects and brings the schema up to date. Whatever stands in the way is a SetupError. */
export function openDatabase(options: DatabaseOptions): Promise<Database> {
  const { kind, logger } = options;
  return connectDatabase(options, (database, backend) => migrate(database, kind, logger, backend.appliedMigrations));
}

/** Connects and runs `firstUse`. If either fails, it closes the database and rejects with the remedy. */
export async function connectDatabase(
  options: DatabaseOptions,
  firstUse: (database: Database, backend: Backend) => Promise<void>,
): Promise<Database> {
  const { url, logger } = options;
  const { pooledDatabase } = await import('./pooled.js');
  let database: Database | undefined;
  try {
    const backend = await backendFor(options);
    database = pooledDatabase(backend, logger);
    await firstUse(database, backend);
    return database;
  } catch (error) {
    await database?.close();
    if (error instanceof SetupError) throw error;
    const reason = messageOf((error instanceof Error && error.cause) || error);
    const remedy = REMEDIES.find(([pattern]) => pattern.test(reason))?.[1];
    const setting = url ? 'DATABASE_URL' : 'DATA_DIR';
    throw new SetupError(`${setting}: the database cannot be opened: ${reason}${remedy ? `. ${remedy}` : ''}`);
  }
}

/** Whether `openDatabase` would find an embedded database here instead of creating one. */
export function hasEmbeddedDatabase(dataDir: string): boolean {
  return dataDir !== ':memory:' && existsSync(join(dataDir, 'postgres'));
}

async function backendFor({ url, dataDir, kind, logger, timeoutMs = TIMEOUT_MS }: DatabaseOptions): Promise<Backend> {
  if (!url) return (await import('./embedded.js')).embeddedBackend(dataDir);
  return (await import('./server.js')).serverBackend(url, { timeoutMs, acceptStandby: kind === 'any', logger });
}
