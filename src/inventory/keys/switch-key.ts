import type { Database } from '../database/database.js';
import type { Vault } from './vault.js';

/** The lock of `lock_key()`. */
const KEY_LOCK = 116_117_008;
const SEALED_TABLES = 'key_state, watch_state, watches, watch_events, patients';

/** From its end on, every gateway writes with DATA_KEY. The rows from before are still to be moved. */
export function switchKey(database: Database, vault: Vault): Promise<void> {
  return database.transaction(async (tx) => {
    // The row comes first, so that no booking waits while we wait for a poll that holds it.
    const [state] = await tx.query<{ check: string | null }>('select key_check as "check" from watch_state for update');
    await tx.query('select pg_advisory_xact_lock($1)', [KEY_LOCK]);
    await tx.query('update watch_state set key_check = $1', [vault.key.check]);
    await tx.query(
      'update key_state set encrypts_patients = true, former_key_check = coalesce(nullif($1, $2), former_key_check)',
      [state?.check, vault.key.check],
    );
  });
}

/** Lets gateways start without the fallback. */
export async function retireFormerKey(database: Database): Promise<void> {
  await database.query('update key_state set former_key_check = null');
}

/** The embedded database's backup is its folder, whose free space, statistics and log still hold the rows as they were. */
export async function scrubEmbedded(database: Database): Promise<void> {
  await database.query(`vacuum (full, analyze) ${SEALED_TABLES}`);
  await database.query('vacuum full pg_statistic');
  await database.query('set wal_recycle = off');
  await database.query('select pg_switch_wal()');
  await database.query('checkpoint');
}
