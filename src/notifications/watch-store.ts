import { randomUUID } from 'node:crypto';
import type { Logger } from 'pino';
import { MINUTE_MS } from '../domain/berlin-time.js';
import { GatewayError } from '../domain/errors.js';
import type { SentEvent } from '../domain/events.js';
import type { Instant, ReferralCode } from '../domain/types.js';
import type { Database, Queryable } from '../inventory/database/database.js';
import type { WatchUpdate } from './watch-update.js';
import type { Outbox } from './outbox.js';
import type { Vault } from '../inventory/keys/vault.js';
import type { StoredWatch, WatchState } from './watch-state.js';

type Row = Omit<StoredWatch, 'state'> & { sealed: Buffer; unreadable: boolean };

export interface NewWatch {
  state: WatchState;
  dueAt: Instant | null;
  routineAt: Instant | null;
  /** In plain text; they are stored as keyed hashes. */
  topics?: string[] | null;
}

export interface WatchStoreParts {
  database: Database;
  vault: Vault;
  outbox: Outbox;
  logger: Logger;
  /** Whether the database holds the codes too, so that its triggers should find the watches. */
  inInventory: boolean;
  onQueued(events: SentEvent[]): void;
}

export const UNCLAIMED = 'leased_until < now() and not ended';
const COLUMNS = 'id, client, code_key as "codeKey", version, sealed, unreadable';
const RETRY_UNREADABLE_MS = 5 * MINUTE_MS;

/** The table of watches. A gateway leases a watch, and its update is stored only if the version is still the same. */
export class WatchStore {
  readonly database: Database;
  readonly vault: Vault;

  constructor(private readonly parts: WatchStoreParts) {
    this.database = parts.database;
    this.vault = parts.vault;
  }

  /** Rejects if the watch cannot be decrypted: that the patient has given no consent would be untrue. */
  async find(client: string, code: ReferralCode): Promise<{ id: string; state: WatchState } | undefined> {
    const row = await this.#findRow(this.database, client, code);
    return row && { id: row.id, state: this.vault.open<WatchState>(row.id, row.sealed) };
  }

  /** What a new watch would go on from. One that cannot be decrypted is replaced from scratch. */
  async earlierState(client: string, code: ReferralCode): Promise<WatchState | undefined> {
    const row = await this.#findRow(this.database, client, code);
    return row && this.vault.tryOpen<WatchState>(row.id, row.sealed);
  }

  /** Adds a watch, or replaces the client's earlier one, whose id and queued events stay. */
  async put(
    tx: Queryable,
    client: string,
    code: ReferralCode,
    make: (earlier: WatchState | undefined) => NewWatch,
  ): Promise<{ id: string; state: WatchState }> {
    const { key } = await this.vault.lock(tx);
    const codeKey = key.hash(code);
    await tx.query('select pg_advisory_xact_lock(hashtextextended($1, 0))', [codeKey]);
    const earlier = await this.#findRow(tx, client, code);
    const id = earlier?.id ?? randomUUID();
    const { state, dueAt, routineAt, topics } = make(earlier && this.vault.tryOpen<WatchState>(id, earlier.sealed));
    const topicKeys = topics?.map((topic) => key.hash(topic));
    await tx.query(
      `insert into watches (id, client, code_key, link, sealed, due_at, routine_at, topics)
       values ($1, $2, $3, watch_link($4), $5, $6, $7, $8)
       on conflict (id) do update set sealed = $5, due_at = $6, routine_at = least(watches.routine_at, $7), topics = $8,
         code_key = $3, unreadable = false, version = watches.version + 1, leased_until = default`,
      [id, client, codeKey, this.parts.inInventory ? code : null, key.seal(id, state), dueAt, routineAt, topicKeys],
    );
    return { id, state };
  }

  async remove(client: string, code: ReferralCode): Promise<boolean> {
    return (await eraseWatches(this.database, this.vault.hashes(code), client)) > 0;
  }

  /** A rehearsal polls as upstream mode does, but a developer should not wait an interval to see a change. */
  async markChangedDue(): Promise<void> {
    if (!this.parts.inInventory) return;
    await this.database.query(
      `with changes as (
         delete from watch_changes c where (select ${UNCLAIMED} from watches where id = c.watch_id) returning watch_id
       )
       update watches set due_at = 0 where id in (select watch_id from changes)`,
    );
  }

  /** Claims the watches whose ids `selection` gives, with `now` as $1. A killed gateway's leases end after 30 seconds. */
  async claim(from: Queryable, selection: string, now: Instant, ...params: unknown[]): Promise<StoredWatch[]> {
    const rows = await from.query<Row>(
      `update watches set leased_until = now() + interval '30 seconds', stirred = false
       where id = any(array(select id from watches where id = any(array(${selection})) and ${UNCLAIMED}
         for no key update skip locked))
       returning ${COLUMNS}`,
      [now, ...params],
    );
    const opened = rows.map((row) => ({ row, state: this.vault.tryOpen<WatchState>(row.id, row.sealed) }));
    const unreadable = opened.filter(({ state }) => !state).map(({ row }) => row);
    if (unreadable.length > 0) await this.#setAside(from, unreadable, now);
    return opened.flatMap(({ row: { id, client, codeKey, version }, state }) =>
      state ? [{ id, client, codeKey, version, state }] : [],
    );
  }

  /** Stores the new states together with their events, and ends the leases. `also` gets the ids that were stored. */
  async save(updates: WatchUpdate[], also?: (tx: Queryable, ids: string[]) => Promise<unknown>): Promise<void> {
    const events = await this.database.transaction(async (tx) => {
      const { key } = await this.vault.lock(tx);
      const ids = updates.map(({ watch }) => watch.id);
      // Locks are taken in the order of the ids, so that two batches cannot deadlock.
      if (ids.length > 1) await tx.query('select from watches where id = any($1) order by id for no key update', [ids]);
      const rows = await tx.query<{ id: string }>(
        `update watches w set sealed = n.sealed, ended = n.ended, due_at = n.due_at, version = w.version + 1,
           routine_at = case when w.stirred and n.has_alert then w.routine_at else n.routine_at end,
           topics = case when n.has_alert then w.topics end, unreadable = false, leased_until = default
         from unnest($1::uuid[], $2::int[], $3::bytea[], $4::bool[], $5::bigint[], $6::bigint[], $7::bool[])
           n (id, version, sealed, ended, due_at, routine_at, has_alert)
         where w.id = any($1) and w.id = n.id and w.version = n.version returning w.id`,
        [
          ids,
          updates.map(({ watch }) => watch.version),
          updates.map(({ watch, state }) => key.seal(watch.id, state)),
          updates.map(({ ended }) => ended),
          updates.map(({ ended, dueAt }) => (ended ? null : dueAt)),
          updates.map(({ ended, routineAt }) => (ended ? null : routineAt)),
          updates.map(({ ended, state }) => !ended && state.alert !== null),
        ],
      );
      const stored = rows.map(({ id }) => id);
      await also?.(tx, stored);
      return this.parts.outbox.add(
        tx,
        key,
        updates.filter(({ watch }) => stored.includes(watch.id)),
      );
    });
    if (events.length > 0) this.parts.onQueued(events);
  }

  async #findRow(from: Queryable, client: string, code: ReferralCode): Promise<Row | undefined> {
    const [row] = await from.query<Row>(
      `select ${COLUMNS} from watches where code_key = any($1) and client = $2 and not ended for no key update`,
      [this.vault.hashes(code), client],
    );
    return row;
  }

  /** They go to the back of the queue and are not erased, since a backup or the right key may bring them back. */
  async #setAside(from: Queryable, rows: Row[], now: Instant): Promise<void> {
    const [state] = await from.query<{ keyCheck: string }>('select key_check as "keyCheck" from watch_state');
    // After a `rekey` that this gateway has missed, the watches are sound, and the other gateways read them.
    if (state?.keyCheck && !this.vault.keyWith(state.keyCheck)) {
      throw new GatewayError('UNAVAILABLE', 'The database has been moved to a DATA_KEY that this gateway lacks.');
    }
    await from.query('update watches set unreadable = true, due_at = null, routine_at = $2 where id = any($1)', [
      rows.map(({ id }) => id),
      now + RETRY_UNREADABLE_MS,
    ]);
    for (const { id, client, unreadable: wasKnown } of rows) {
      if (!wasKnown) this.parts.logger.error({ watchId: id, client }, 'A watch cannot be decrypted, and is set aside');
    }
  }
}

/** Erases one client's watches on a code, or all clients', with their events. Resolves with their number. */
export async function eraseWatches(database: Queryable, codeKeys: string[], client?: string): Promise<number> {
  const erased = await database.query(
    `with erased as (delete from watches where code_key = any($1) and client = coalesce($2, client) returning id),
       changes as (delete from watch_changes where watch_id in (select id from erased))
     select from erased`,
    [codeKeys, client],
  );
  return erased.length;
}
