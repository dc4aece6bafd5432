import { cachedService } from '../cache/cached-service.js';
import type { Config } from '../config.js';
import { MINUTE_MS } from '../domain/berlin-time.js';
import { hasCode, SetupError } from '../domain/errors.js';
import type { Clock } from '../domain/types.js';
import { dritteEndpoint } from '../api/dritte/endpoint.js';
import { practiceEndpoints } from '../api/practice/endpoints.js';
import { changeFeed } from '../inventory/change-feed.js';
import { checkedClock } from '../inventory/checked-clock.js';
import type { Database, DatabaseLogger } from '../inventory/database/database.js';
import { openDatabase } from '../inventory/database/open.js';
import { keepHouse } from '../inventory/housekeeping.js';
import type { Inventory } from '../inventory/inventory.js';
import { encryptsPatients, openPatientVault } from '../inventory/patients.js';
import { inventoryService } from '../inventory/service.js';
import { withQuotas } from '../limits/visitor-quotas.js';
import type { Backend, Foundation } from './parts.js';
import { openRecords } from './records.js';
import { repeatUntilClosed } from './repeat.js';
import { openQuotas } from './spending.js';

const HOUSEKEEPING_EVERY_MS = MINUTE_MS;
const COMPARE_CLOCKS_EVERY_MS = 10_000;

export const TERMINAL: DatabaseLogger = { warn: (message) => console.error(`Warning: ${message}`) };

export interface InventoryBackend extends Backend {
  inventory: Inventory;
  /** Does the chores that are due by the clock. */
  keepHouse(): Promise<void>;
}

/** For a command that may create the database. */
export async function openInventoryDatabase(config: Config): Promise<Database> {
  const database = await openFor(config, TERMINAL);
  try {
    if (hasTwoClocks(config)) await checkedClock(database, Date, TERMINAL);
    return database;
  } catch (error) {
    await database.close();
    throw error;
  }
}

export function periodDaysOf(config: Config): Inventory['periodDays'] {
  return { ACUTE: config.PERIOD_DAYS_ACUTE, URGENT: config.PERIOD_DAYS_URGENT, ROUTINE: config.PERIOD_DAYS_ROUTINE };
}

/** `choresClock` is asked before each round of housekeeping, and replaces the given clock there. */
export async function openInventory(
  foundation: Foundation,
  givenClock: Clock,
  choresClock?: (database: Database) => Promise<Clock>,
): Promise<InventoryBackend> {
  const { config, logger, postalCodes, terminology, wire, store } = foundation;
  const database = await openFor(config, logger);
  foundation.onClose(() => database.close());
  const checked = hasTwoClocks(config) ? await checkedClock(database, givenClock, logger) : undefined;
  if (checked) {
    // Requests and /readyz report an outage and a wrong clock.
    repeatUntilClosed(foundation, 'Comparing clocks', COMPARE_CLOCKS_EVERY_MS, () =>
      checked.compare().catch(unlessUnavailable),
    );
  }
  const clock = checked ?? givenClock;
  const retentionDays = config.PATIENT_RETENTION_DAYS;
  const vault = await openPatientVault(database, config);
  if (vault && config.MODE === 'inventory' && !(await encryptsPatients(database))) {
    logger.warn('Patient data is stored in plain text until `termin-gateway rekey` has run');
  }
  const inventory = {
    database,
    vault,
    clock,
    terminology,
    postalCodes,
    retentionDays,
    periodDays: periodDaysOf(config),
  };
  const records = config.KEEP_RECORDS ? await openRecords(foundation, database, givenClock, clock) : undefined;
  const feed = changeFeed(database);
  const housekeeping = await startHousekeeping(foundation, async () => ({
    ...inventory,
    clock: (await choresClock?.(database)) ?? clock,
  }));

  const ttlMs = foundation.cacheTtlMs;
  const cached = cachedService(inventoryService(inventory), { store, feed, clock, terminology, ttlMs });
  return {
    inventory,
    openDatabase: () => Promise.resolve(database),
    records,
    service: withQuotas(cached, openQuotas(foundation, clock)),
    endpoints: (service) => [
      dritteEndpoint({ audience: 'dritte', service, wire, terminology, postalCodes, clock }),
      dritteEndpoint({ audience: 'kven', service, wire, terminology, postalCodes, clock }),
      ...practiceEndpoints({ inventory, wire }),
    ],
    keepHouse: housekeeping,
    async checkReady() {
      await database.checkWritable();
      await checked?.compare();
    },
  };
}

function openFor(config: Config, logger: DatabaseLogger): Promise<Database> {
  if (config.MODE === 'upstream') throw new SetupError('MODE=upstream has no inventory; use sandbox or inventory.');
  return openDatabase({ url: config.DATABASE_URL, dataDir: config.DATA_DIR, kind: config.MODE, logger });
}

/** The embedded database runs on our own clock, and a sandbox's is meant to be moved. */
function hasTwoClocks({ MODE, DATABASE_URL }: Config): boolean {
  return MODE === 'inventory' && DATABASE_URL !== undefined;
}

async function startHousekeeping(
  foundation: Foundation,
  inventory: () => Promise<Inventory>,
): Promise<() => Promise<void>> {
  const { PATIENT_RETENTION_DAYS: retentionDays, HISTORY_RETENTION_DAYS: historyDays } = foundation.config;
  const closing = new AbortController();
  const housekeeping = async (): Promise<void> =>
    keepHouse(await inventory(), { retentionDays, historyDays, signal: closing.signal });
  // The start waits neither for years of history to be pruned, nor for an import to let go of its practices.
  await inventory()
    .then((timed) => keepHouse(timed, { retentionDays }))
    .catch(unlessUnavailable);
  const runNow = repeatUntilClosed(foundation, 'Housekeeping', HOUSEKEEPING_EVERY_MS, housekeeping);
  foundation.onClose(() => closing.abort());
  if (historyDays !== undefined) runNow();
  return housekeeping;
}

function unlessUnavailable(error: unknown): void {
  if (!hasCode(error, 'UNAVAILABLE')) throw error;
}
