import { randomUUID } from 'node:crypto';
import { DAY_MS } from '../domain/berlin-time.js';
import type { News, SentEvent, WatchEvent } from '../domain/events.js';
import type { Instant } from '../domain/types.js';
import type { Queryable } from '../inventory/database/database.js';
import type { DataKey } from '../inventory/keys/data-key.js';
import type { Look } from './look.js';
import { RECEIVER_TIMEOUT_MS } from './post-event.js';
import type { Vault } from '../inventory/keys/vault.js';

export interface ClaimedEvent {
  number: number;
  id: string;
  watchId: string;
  sealed: Buffer;
  /** This one included. */
  attempts: number;
  staleAt: Instant | null;
  giveUpAt: Instant | null;
}

const RETRY_FOR_MS = 3 * DAY_MS;
const FIRST_PAUSE_MS = 5000;
const LONGEST_PAUSE_MS = 3_600_000;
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

  async add(tx: Queryable, key: DataKey, looks: Look[]): Promise<SentEvent[]> {
    const outdated = looks.filter(({ lostBooking }) => lostBooking).map(({ watch }) => watch.id);
    if (outdated.length > 0) {
      await tx.query('update watch_events set stale_at = 0 where watch_id = any($1) and is_reminder', [outdated]);
    }
    const queued = looks.flatMap(({ watch, state, news, now }) =>
      news.map(({ type, timestamp, data }) => {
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
       returning number, id, watch_id as "watchId", sealed, attempts, stale_at as "staleAt", give_up_at as "giveUpAt"`,
      [client, now],
    );
    return claimed;
  }

  read({ id, sealed }: ClaimedEvent): WatchEvent {
    return this.vault.open<WatchEvent>(id, sealed);
  }

  async remove({ number, watchId }: ClaimedEvent): Promise<void> {
    await this.database.query('delete from watch_events where number = $1', [number]);
    await this.database.query(`${ERASE_FINISHED_WATCHES} and id = $1`, [watchId]);
  }

  /** The events behind it wait as long, and their three days begin too. Resolves with whether it is given up. */
  async fail(event: ClaimedEvent, failure: string, now: Instant): Promise<boolean> {
    const { number, watchId, attempts, giveUpAt } = event;
    const givenUp = giveUpAt !== null && giveUpAt <= now;
    const pauseMs = Math.min(FIRST_PAUSE_MS * 2 ** (attempts - 1), LONGEST_PAUSE_MS);
    await this.database.query(
      `with failed as (
         update watch_events set failure = $3, due_at = $4, give_up_at = coalesce(give_up_at, $5), leased_until = default
         where number = $1 and attempts = $2 returning watch_id
       )
       update watch_events set due_at = coalesce($4, due_at), give_up_at = coalesce(give_up_at, $5)
       where watch_id = (select watch_id from failed) and number > $1 and due_at is not null`,
      [number, attempts, failure, givenUp ? null : now + pauseMs, now + RETRY_FOR_MS],
    );
    if (givenUp) await this.database.query(`${ERASE_FINISHED_WATCHES} and id = $1`, [watchId]);
    return givenUp;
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

  #staleAt({ type, data }: News): Instant | null {
    if (type === 'appointment.reminder') return Date.parse(data.booking.start);
    return 'booking' in data && data.booking ? Date.parse(data.booking.end) + this.retentionDays * DAY_MS : null;
  }
}
