import { randomUUID } from 'node:crypto';
import { DAY_MS } from '../domain/berlin-time.js';
import type { EventContent, SentEvent, WatchEvent } from '../domain/events.js';
import type { Instant } from '../domain/types.js';
import type { Queryable } from '../inventory/database/database.js';
import type { DataKey } from '../inventory/keys/data-key.js';
import type { Vault } from '../inventory/keys/vault.js';
import { RECEIVER_TIMEOUT_MS } from './post-event.js';
import { RETRY_FOR_MS, type Pause } from './retry-policy.js';
import type { WatchUpdate } from './watch-update.js';

export interface ClaimedEvent {
  number: number;
  id: string;
  client: string;
  watchId: string;
  sealed: Buffer;
  /** This one included. */
  attempts: number;
  staleAt: Instant | null;
  giveUpAt: Instant | null;
}

const LEASE_MS = RECEIVER_TIMEOUT_MS + 5000;

const ERASE_FINISHED_WATCHES = `
  delete from watches w
  where ended and not exists (select from watch_events where watch_id = w.id and due_at is not null)`;

// Steps from one client to the next in the index, so that a long backlog does not make it slower.
const CLIENTS_WITH_WORK = `
  with recursive first as (
    (select client, due_at from watch_events where due_at is not null order by client, due_at limit 1)
    union all
    select next.* from first, lateral (
      select client, due_at from watch_events where due_at is not null and client > first.client
      order by client, due_at limit 1
    ) next
  )
  select client from first where due_at <= $1`;

/**
 * The events that wait for a receiver. It is a table of our own because an event must commit with its watch's state
 * and keep its place among that watch's events through every retry, on one embedded connection and through PgBouncer.
 */
export class Outbox {
  constructor(
    private readonly database: Queryable,
    private readonly vault: Vault,
    /** How long after an appointment an event may still describe it. */
    private readonly retentionDays: number,
  ) {}

  async add(tx: Queryable, key: DataKey, updates: WatchUpdate[]): Promise<SentEvent[]> {
    const outdated = updates.filter(({ lostBooking }) => lostBooking).map(({ watch }) => watch.id);
    if (outdated.length > 0) {
      await tx.query('update watch_events set stale_at = 0 where watch_id = any($1) and is_reminder', [outdated]);
    }
    const queued = updates.flatMap(({ watch, state, events, now }) =>
      events.map(({ type, timestamp, data }) => {
        const address = { watchId: watch.id, client: watch.client, reference: state.reference };
        return { id: randomUUID(), now, event: { type, timestamp, data: { ...address, ...data } } as WatchEvent };
      }),
    );
    if (queued.length === 0) return [];
    await tx.query(
      `insert into watch_events (id, watch_id, client, sealed, queued_at, is_reminder, stale_at, due_at)
       select id, watch_id, client, sealed, now, is_reminder, stale_at,
         greatest(now, (select max(due_at) from watch_events where watch_id = n.watch_id))
       from unnest($1::uuid[], $2::uuid[], $3::text[], $4::bytea[], $5::bigint[], $6::bool[], $7::bigint[])
         with ordinality n (id, watch_id, client, sealed, now, is_reminder, stale_at, place)
       order by place`,
      [
        queued.map(({ id }) => id),
        queued.map(({ event }) => event.data.watchId),
        queued.map(({ event }) => event.data.client),
        queued.map(({ id, event }) => key.seal(id, event)),
        queued.map(({ now }) => now),
        queued.map(({ event }) => event.type === 'appointment.reminder'),
        queued.map(({ event }) => this.#staleAt(event)),
      ],
    );
    return queued.map(({ id, event }) => ({ id, ...event }));
  }

  async clientsWithWork(now: Instant): Promise<string[]> {
    return (await this.database.query<{ client: string }>(CLIENTS_WITH_WORK, [now])).map(({ client }) => client);
  }

  /** Only the oldest waiting event of a watch can be claimed, which keeps them in order. */
  async claim(client: string, now: Instant): Promise<ClaimedEvent | undefined> {
    const [claimed] = await this.database.query<ClaimedEvent>(
      `update watch_events set leased_until = now() + interval '${LEASE_MS} milliseconds', attempts = attempts + 1
       where number = (
         select number from watch_events e
         where client = $1 and due_at <= $2 and leased_until < now()
           and number = (select min(number) from watch_events where watch_id = e.watch_id and due_at is not null)
         order by due_at limit 1 for update skip locked
       )
       returning number, id, client, watch_id as "watchId", sealed, attempts, stale_at as "staleAt",
         give_up_at as "giveUpAt"`,
      [client, now],
    );
    return claimed;
  }

  /** Undefined if the event is damaged. Rejects if it is this gateway that lacks the database's key. */
  async read({ id, sealed }: ClaimedEvent): Promise<WatchEvent | undefined> {
    const event = this.vault.tryOpen<WatchEvent>(id, sealed);
    if (!event) await this.vault.lock(this.database);
    return event;
  }

  async remove({ number, watchId }: ClaimedEvent): Promise<void> {
    await this.database.query('delete from watch_events where number = $1', [number]);
    await this.database.query(`${ERASE_FINISHED_WATCHES} and id = $1`, [watchId]);
  }

  /**
   * Notes a failure, and when to try again; a `dueAt` of null gives the event up. The watch's later events wait as
   * long, and their three days begin too. Resolves with whether it is given up.
   */
  async fail(
    { number, watchId, attempts, giveUpAt }: ClaimedEvent,
    { failure, dueAt, unsent }: { failure: string; dueAt: Instant | null; unsent?: boolean },
    now: Instant,
  ): Promise<boolean> {
    const givenUp = dueAt === null || (giveUpAt !== null && giveUpAt <= now);
    await this.database.query(
      `with failed as (
         update watch_events set failure = $3, due_at = $4, give_up_at = coalesce(give_up_at, $5), attempts = $6,
           leased_until = default
         where number = $1 and attempts = $2 returning watch_id
       )
       update watch_events set due_at = coalesce($4, due_at), give_up_at = coalesce(give_up_at, $5)
       where watch_id = (select watch_id from failed) and number > $1 and due_at is not null`,
      [number, attempts, failure, givenUp ? null : dueAt, now + RETRY_FOR_MS, unsent ? attempts - 1 : attempts],
    );
    if (givenUp) await this.database.query(`${ERASE_FINISHED_WATCHES} and id = $1`, [watchId]);
    return givenUp;
  }

  /** Of two pauses for one receiver, the longer stands. */
  async pause(client: string, urlHash: string, { until, failure }: Pause): Promise<void> {
    await this.database.query(
      `insert into receiver_pauses as p (client, url_hash, until, failure) values ($1, $2, $3, $4)
       on conflict (client) do update set url_hash = $2, until = $3, failure = $4
       where p.url_hash <> $2 or $3::bigint is null or p.until < $3`,
      [client, urlHash, until, failure],
    );
  }

  async findPause(client: string, urlHash: string, now: Instant): Promise<Pause | undefined> {
    const [pause] = await this.database.query<Pause>(
      `select until, failure from receiver_pauses
       where client = $1 and url_hash = $2 and (until is null or until > $3)`,
      [client, urlHash, now],
    );
    return pause;
  }

  /** Lets another gateway send it at once. */
  async release({ number, attempts }: ClaimedEvent): Promise<void> {
    const sql = 'update watch_events set leased_until = default where number = $1 and attempts = $2';
    await this.database.query(sql, [number, attempts]);
  }

  /** Removes what went stale while it waited, and what a killed gateway left half done. */
  async sweep(now: Instant): Promise<void> {
    await this.database.query('delete from watch_events where stale_at <= $1 and leased_until < now()', [now]);
    await this.database.query(ERASE_FINISHED_WATCHES);
    await this.database.query(
      'delete from watch_changes c where not exists (select from watches where id = c.watch_id and not ended)',
    );
  }

  #staleAt({ type, data }: EventContent): Instant | null {
    if (type === 'appointment.reminder') return Date.parse(data.booking.start);
    return 'booking' in data && data.booking ? Date.parse(data.booking.end) + this.retentionDays * DAY_MS : null;
  }
}
