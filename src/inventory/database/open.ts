import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, SetupError } from '../../domain/errors.js';
import type { Database } from './database.js';
import { migrate, type DatabaseKind } from './migrate.js';
import type { Backend, DatabaseLogger } from './pooled.js';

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

const CONNECTIONS = 10;
const TIMEOUT_MS = 8000;
// Nothing in memory survives a crash, and the write-ahead log of the large tables would outweigh the tables.
const WITHOUT_LOG = ['bookings', 'slots', 'search_slots'].map((table) => `alter table ${table} set unlogged;`).join('');

/** Connects and brings the schema up to date. Whatever stands in the way is a SetupError. */
export async function openDatabase(options: DatabaseOptions): Promise<Database> {
  const { url, dataDir, kind, logger, timeoutMs = TIMEOUT_MS } = options;
  const { pooledDatabase } = await import('./pooled.js');
  const backend = url ? serverBackend(url, timeoutMs) : await (await import('./embedded.js')).embeddedBackend(dataDir);
  const database = pooledDatabase(backend, logger);
  try {
    await migrate(database, kind);
    if (!url && dataDir === ':memory:') await database.query(WITHOUT_LOG);
    return database;
  } catch (error) {
    await database.close();
    if (error instanceof SetupError) throw error;
    const reason = messageOf((error instanceof Error && error.cause) || error);
    throw new SetupError(`${url ? 'DATABASE_URL' : 'DATA_DIR'}: the database cannot be opened: ${reason}`);
  }
}

/** Whether `openDatabase` would find an embedded database here instead of creating one. */
export function hasEmbeddedDatabase(dataDir: string): boolean {
  return dataDir !== ':memory:' && existsSync(join(dataDir, 'postgres'));
}

function serverBackend(url: string, timeoutMs: number): Backend {
  return {
    pool: {
      connectionString: url,
      fallback_application_name: 'termin-gateway',
      max: CONNECTIONS,
      connectionTimeoutMillis: timeoutMs,
      // A new connection must plan every prepared statement again.
      idleTimeoutMillis: 5 * 60_000,
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
    },
    timeoutMs,
  };
}
