import type { Config } from '../config.js';
import { SetupError } from '../domain/errors.js';
import type { Clock } from '../domain/types.js';
import type { Database } from '../inventory/database/database.js';
import type { DatabaseKind } from '../inventory/database/migrate.js';
import { hasEmbeddedDatabase, openDatabase } from '../inventory/database/open.js';
import { checkedClock } from '../inventory/checked-clock.js';
import type { Inventory } from '../inventory/inventory.js';
import { storedClock } from '../sandbox/state.js';
import { loadTables } from './foundation.js';
import { periodDaysOf, TERMINAL } from './inventory.js';

export function hasStoredDatabase({ DATABASE_URL, DATA_DIR }: Config): boolean {
  return DATABASE_URL !== undefined || hasEmbeddedDatabase(DATA_DIR);
}

export async function kindOf(database: Database): Promise<DatabaseKind | undefined> {
  return (await database.query<{ kind: DatabaseKind }>('select kind from schema_state'))[0]?.kind;
}

/** For commands that work on what a gateway has stored. It never creates a database. */
export async function withStoredDatabase<T>(config: Config, work: (database: Database) => Promise<T>): Promise<T> {
  const { DATABASE_URL, DATA_DIR } = config;
  if (!hasStoredDatabase(config)) {
    throw new SetupError(`There is no database in ${DATA_DIR}. Check DATA_DIR, or set DATABASE_URL.`);
  }
  const database = await openDatabase({ url: DATABASE_URL, dataDir: DATA_DIR, kind: 'any', logger: TERMINAL });
  try {
    return await work(database);
  } finally {
    await database.close();
  }
}

export function withStoredInventory<T>(config: Config, work: (inventory: Inventory) => Promise<T>): Promise<T> {
  return withStoredDatabase(config, async (database) => {
    if ((await kindOf(database)) === 'upstream') {
      throw new SetupError('The database was created with MODE=upstream. Set that mode.');
    }
    const clock = await clockOf(database);
    return work({ ...loadTables(config), database, clock, periodDays: periodDaysOf(config) });
  });
}

/** The clock that the database's gateways run on: a sandbox's may have been moved. */
export async function clockOf(database: Database): Promise<Clock> {
  const kind = await kindOf(database);
  if (kind === 'upstream') return Date;
  if (kind === 'inventory') return checkedClock(database, Date, TERMINAL);
  return storedClock(database, Date);
}
