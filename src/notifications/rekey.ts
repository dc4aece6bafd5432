import type { Database, Queryable } from '../inventory/database/database.js';
import type { Inventory } from '../inventory/inventory.js';
import { FIRST_UUID, moveRows, type Moved } from '../inventory/keys/move-rows.js';
import type { Vault } from '../inventory/keys/vault.js';
import { readReferral } from '../inventory/referrals.js';
import { topicsOfAlert } from './alert-topics.js';
import type { WatchState } from './watch-state.js';

type Tables = Pick<Inventory, 'postalCodes' | 'terminology'>;

interface SealedRow {
  id: string;
  sealed: Buffer;
}

/** Moves each watch to DATA_KEY, with the hashes that find it. Its version stays, so an update under way still counts. */
export function rekeyWatches(
  database: Database,
  vault: Vault,
  tables: Tables,
  eraseUnreadable: boolean,
): Promise<Moved> {
  const { key } = vault;
  return moveRows<SealedRow & { codeKey: string; hasTopics: boolean }>(database, {
    table: 'watches',
    id: 'id',
    first: FIRST_UUID,
    columns: 'id, sealed, code_key as "codeKey", topics is not null as "hasTopics"',
    async move(tx, rows) {
      const result = { moved: 0, unreadable: 0 };
      for (const { id, sealed, codeKey, hasTopics } of rows) {
        const state = vault.tryOpen<WatchState>(id, sealed);
        if (!state) {
          result.unreadable++;
          if (eraseUnreadable) await tx.query('delete from watches where id = $1', [id]);
        } else if (codeKey !== key.hash(state.code) || !key.tryOpen(id, sealed)) {
          result.moved++;
          const topics = hasTopics ? (await topicsOf(tx, state, tables))?.map((topic) => key.hash(topic)) : null;
          const sql = 'update watches set sealed = $2, code_key = $3, topics = $4 where id = $1';
          await tx.query(sql, [id, key.seal(id, state), key.hash(state.code), topics]);
        }
      }
      return result;
    },
  });
}

export function rekeyEvents(database: Database, vault: Vault, eraseUnreadable: boolean): Promise<Moved> {
  return moveRows<SealedRow & { number: number }>(database, {
    table: 'watch_events',
    id: 'number',
    first: 0,
    columns: 'number, id, sealed',
    async move(tx, rows) {
      const result = { moved: 0, unreadable: 0 };
      for (const { number, id, sealed } of rows.filter((row) => !vault.key.tryOpen(row.id, row.sealed))) {
        const event = vault.tryOpen(id, sealed);
        result[event ? 'moved' : 'unreadable']++;
        if (event) {
          await tx.query('update watch_events set sealed = $2 where number = $1', [number, vault.key.seal(id, event)]);
        } else if (eraseUnreadable) {
          await tx.query('delete from watch_events where number = $1', [number]);
        }
      }
      return result;
    },
  });
}

/** Hashes cannot be moved to another key, so the topics are worked out again. */
async function topicsOf(tx: Queryable, { alert, code }: WatchState, tables: Tables): Promise<string[] | undefined> {
  if (!alert) return undefined;
  const { search } = alert;
  const { specialties } = search.specialties.length > 0 ? search : await readReferral(tx, code, 'code');
  const center = tables.postalCodes.find(search.postalCode) ?? null;
  return topicsOfAlert(search, { center, specialties }, tables.terminology);
}
