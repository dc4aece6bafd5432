import type { ReferralCode } from '../domain/types.js';
import type { Queryable } from '../inventory/database/database.js';
import { HAS_ENCRYPTED_PATIENTS, unlockVault, type KeySettings } from '../inventory/keys/vault.js';
import { eraseWatches } from './watch-store.js';

const HAS_MORE_THAN_WATCHES = `((select audit_secret from key_state) is not null or ${HAS_ENCRYPTED_PATIENTS})`;

/** Erases all clients' watches on a code, with their events. Only upstream mode needs DATA_KEY to find them. */
export async function eraseWatchesOf(settings: KeySettings, database: Queryable, code: ReferralCode): Promise<number> {
  const watches = await database.query<{ codeKey: string }>(
    'select code_key as "codeKey" from watches where link = watch_link($1) or $2 limit case when $2 then 1 end',
    [code, settings.MODE === 'upstream'],
  );
  if (watches.length === 0) return 0;
  const linked = watches.map(({ codeKey }) => codeKey);
  const codeKeys = settings.MODE === 'upstream' ? (await unlockVault(database, settings)).hashes(code) : linked;
  return eraseWatches(database, codeKeys);
}

/** Unless the key encrypts more than watches, the next start may bring any key. */
export async function eraseAllWatches(database: Queryable): Promise<number> {
  const [erased] = await database.query<{ count: number }>(
    `with erased as (delete from watches returning id), changes as (delete from watch_changes),
       unlocked as (update watch_state set key_check = null where not ${HAS_MORE_THAN_WATCHES}),
       former as (update key_state set former_key_check = null where not ${HAS_MORE_THAN_WATCHES})
     select count(*) from erased`,
  );
  return erased?.count ?? 0;
}

/** For a client that has left, whose codes would else be polled until they end. */
export async function eraseWatchesOfClient(database: Queryable, client: string): Promise<number> {
  return (await database.query('delete from watches where client = $1 returning true', [client])).length;
}
