import { formatInstant } from '../domain/berlin-time.js';
import type { WatchEvent } from '../domain/events.js';
import type { Instant } from '../domain/types.js';
import type { Queryable } from '../inventory/database/database.js';
import type { Vault } from '../inventory/keys/vault.js';

interface FailedRow {
  number: number;
  id: string;
  client: string;
  watchId: string;
  sealed: Buffer;
  attempts: number;
  failure: string | null;
  queuedAt: Instant;
  dueAt: Instant | null;
}

export interface Backlog {
  waiting: number;
  givenUp: number;
  unreadableWatches: number;
  oldestQueuedAt: Instant | null;
  /** When the most overdue watch became due. */
  oldestDueAt: Instant | null;
}

// A failure gives `give_up_at` to the event and to those that wait behind it.
const FAILED = 'give_up_at is not null and client = coalesce($1, client)';
const PAGE = 1000;

export async function measureBacklog(database: Queryable): Promise<Backlog | undefined> {
  const [backlog] = await database.query<Backlog>(
    `select count(due_at) as waiting, count(*) - count(due_at) as "givenUp",
       min(queued_at) filter (where due_at is not null) as "oldestQueuedAt",
       (select count(*) from watches where unreadable) as "unreadableWatches",
       (select least(min(due_at), min(routine_at)) from watches) as "oldestDueAt"
     from watch_events`,
  );
  return backlog;
}

/** What an operator needs to know of each event that a failure holds up, oldest first. */
export async function* failedEvents(database: Queryable, vault: Vault, client?: string): AsyncGenerator<object> {
  for (let after: number | undefined = 0; after !== undefined;) {
    const rows: FailedRow[] = await database.query<FailedRow>(
      `select number, id, client, watch_id as "watchId", sealed, attempts, failure, queued_at as "queuedAt", due_at as "dueAt"
       from watch_events where ${FAILED} and number > $2 order by number limit ${PAGE}`,
      [client, after],
    );
    for (const { id, client, watchId, sealed, attempts, failure, queuedAt, dueAt } of rows) {
      yield {
        id,
        type: vault.tryOpen<WatchEvent>(id, sealed)?.type ?? null,
        client,
        watchId,
        queuedAt: formatInstant(queuedAt),
        attempts,
        failure: failure ?? 'waits behind an earlier event',
        givenUp: dueAt === null,
      };
    }
    after = rows[PAGE - 1]?.number;
  }
}

/** Makes the failed events due, given up or not, with three new days. Resolves with their number. */
export async function retryFailedEvents(database: Queryable, client?: string): Promise<number> {
  await endPauses(database, client);
  const [retried] = await database.query<{ count: number }>(
    `with retried as (
       update watch_events set due_at = 0, give_up_at = null, attempts = 0, failure = null
       where due_at is distinct from 0 and watch_id in (select watch_id from watch_events where ${FAILED}) returning 1
     )
     select count(*) from retried`,
    [client],
  );
  return retried?.count ?? 0;
}

/** Lets events go again to receivers that have asked for a pause or answered 410. */
export async function endPauses(database: Queryable, client?: string): Promise<void> {
  await database.query('delete from receiver_pauses where client = coalesce($1, client)', [client]);
}
