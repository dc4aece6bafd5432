import { randomUUID } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { InFlight } from '../../async/in-flight.js';
import { dayOf, endOfDay } from '../../domain/berlin-time.js';
import { tokenOf } from '../../domain/coding.js';
import { hasCode } from '../../domain/errors.js';
import type { AttemptedChange, SlotQuery } from '../../domain/slot-source.js';
import type { Clock, Instant } from '../../domain/types.js';
import { keyedHash, type CacheStore } from '../../storage/cache-store.js';
import { KEY_PREFIX } from '../../storage/key-prefix.js';
import { withLock } from '../../storage/lock.js';
import type { RedisLink } from '../../storage/redis-link.js';
import { NoAnswer } from '../connection.js';
import type { SearchRange } from './batch.js';
import { memoryEventLog, redisEventLog, type EventLog } from './event-log.js';
import { PendingBookings } from './pending-bookings.js';
import { bytesOf } from './slot-table.js';
import { eventsOf, EVERYTHING, slotEvent, invalidatesVisits, withTaken } from './visit-events.js';
import type { Visit } from './visit.js';

/** About 120 visits of 500 slots. The others are read from the store again. */
const IN_PROCESS_BYTES = 16_000_000;
/** With the most batches that a visit may have. */
const BYTES_BESIDES_SLOTS = 8000;
const NONE: ReadonlySet<string> = new Set();

export type VisitQuery = Omit<SlotQuery, keyof SearchRange>;

export interface VisitStoreOptions {
  store: CacheStore;
  redis: RedisLink | null;
  /** The cache's secret, then its fallback. */
  secrets: string[];
  ttlMs: number;
  /** How long one call to the service may take. */
  timeoutMs: number;
  clock: Clock;
}

interface Stored {
  visit: Visit;
  /** The event log's end when the visit began; empty if the log could not be reached. */
  mark: string;
  expiresAt: Instant;
  /** New with each batch, and stored apart too, so that a copy in process is checked without reading the visit. */
  version: string;
}

/** A visit with the slots that the event log, read up to `readUpTo`, names as taken. */
export interface CachedVisit extends Stored {
  taken: ReadonlySet<string>;
  readUpTo: string;
}

/** A billed search, which gives the visit with one more batch. */
export interface BilledSearch {
  /** Equal for searches that would fail alike. */
  identity: string;
  make(): Promise<Visit>;
}

/** How a search ended, for those who joined it. `ownMark` is where this gateway's own log stood when it began. */
type Extended = { visit: CachedVisit; ownMark: string } | { error: unknown; identity: string };

/** Keeps visits, knows what has invalidated them, and lets one search at a time extend each. */
export class VisitStore {
  /** This gateway's own events, which it knows even while Redis is away. */
  readonly #own = memoryEventLog();
  readonly #shared: EventLog;
  readonly #pending: PendingBookings;
  readonly #searches = new InFlight<Extended>();
  readonly #inProcess = new LRUCache<string, CachedVisit>({
    maxSize: IN_PROCESS_BYTES,
    sizeCalculation: ({ visit }) => BYTES_BESIDES_SLOTS + bytesOf(visit.table),
  });

  constructor(private readonly options: VisitStoreOptions) {
    this.#shared = options.redis ? redisEventLog(options.redis, options.ttlMs) : this.#own;
    this.#pending = new PendingBookings(options.redis, options.ttlMs + 2 * options.timeoutMs);
    // A replica that took over may lack the last bookings.
    options.redis?.onRecovery((mayHaveLostWrites) => void (mayHaveLostWrites && this.forget()));
  }

  /** Drops the codes' visits and takes the slots out of all others, on every gateway, as far as the outcome calls for. */
  async record(change: AttemptedChange, failure?: unknown): Promise<void> {
    const events = eventsOf(change, failure, this.options.secrets);
    if (events.length > 0) await this.#add(events);
  }

  /** Takes the slots out of all visits, on every gateway, until the result is called. */
  hide(slotIds: string[]): Promise<() => Promise<void>> {
    return this.#pending.add(slotIds.map(slotEvent));
  }

  /** Drops every visit, on every gateway. */
  forget(): Promise<void> {
    return this.#add([EVERYTHING]);
  }

  /** Every use asks the shared log, so a copy in process is as fresh as the stored visit. */
  async load(query: VisitQuery): Promise<CachedVisit | undefined> {
    const { store, secrets, clock } = this.options;
    const key = this.#keyOf(query);
    let cached = this.#inProcess.get(key);
    // Before the log, to which a booking is written before it stops being pending.
    const pending = this.#pending.read();
    const [version, logged] = cached
      ? await Promise.all([store.get<string>(nameOf('version', query)), this.#shared.since(cached.readUpTo)])
      : [];
    let news = logged;
    if (!cached || version !== cached.version) {
      const stored = await store.get<Stored>(nameOf('slots', query));
      cached = stored && { ...stored, taken: NONE, readUpTo: stored.mark };
      news = cached && (await this.#shared.since(cached.mark));
    }
    if (
      !cached ||
      !news ||
      cached.expiresAt <= clock.now() ||
      invalidatesVisits(news.events, query.referralCode, secrets)
    ) {
      this.#inProcess.delete(key);
      return undefined;
    }
    if (news.end !== cached.readUpTo) {
      cached = { ...cached, taken: withTaken(cached.taken, news.events, cached.visit.table.ids), readUpTo: news.end };
    }
    this.#inProcess.set(key, cached);
    const { events, complete } = await pending;
    return complete
      ? { ...cached, taken: withTaken(cached.taken, new Set(events), cached.visit.table.ids) }
      : undefined;
  }

  /**
   * Makes the search, unless somebody else has extended the visit or is doing so: that may have made it needless.
   * Gives the visit as it then is, or undefined if it has been invalidated.
   */
  async extend(
    query: VisitQuery,
    cached: CachedVisit | undefined,
    search: BilledSearch,
  ): Promise<CachedVisit | undefined> {
    const { redis, secrets, ttlMs, timeoutMs } = this.options;
    const key = this.#keyOf(query);
    const joined = this.#searches.get(key) !== undefined;
    const ended = await this.#searches.run(key, async () => {
      const ownMark = (await this.#own.mark()) ?? '';
      // Two gateways that search for one visit all the same cost money and nothing else.
      return withLock(ttlMs > 0 ? redis : null, `${KEY_PREFIX}visit-turn:${key}`, timeoutMs, () =>
        this.#search(query, cached, search),
      ).then(
        (visit) => ({ visit, ownMark }),
        (error: unknown) => ({ error, identity: search.identity }),
      );
    });
    if ('error' in ended) {
      if (!joined || (ended.identity === search.identity && !concernsOnlyItsCaller(ended.error))) throw ended.error;
      return cached;
    }

    const { visit, ownMark } = ended;
    const [pending, ...meanwhile] = await Promise.all([
      this.#pending.read(),
      this.#own.since(ownMark),
      visit.mark ? this.#shared.since(visit.mark) : undefined,
    ]);
    const events = new Set([...pending.events, ...meanwhile.flatMap((read) => [...(read?.events ?? [])])]);
    // One who joined may have come after a booking that the search in flight knows nothing of.
    if (joined && invalidatesVisits(events, query.referralCode, secrets)) return undefined;
    return { ...visit, taken: withTaken(visit.taken, events, visit.visit.table.ids) };
  }

  async #search(query: VisitQuery, cached: CachedVisit | undefined, search: BilledSearch): Promise<CachedVisit> {
    const { store, ttlMs, clock } = this.options;
    const loaded = await this.load(query);
    if (loaded && loaded.version !== cached?.version) return loaded;

    const began = clock.now();
    const mark = cached?.mark ?? (await this.#shared.mark()) ?? '';
    // A code's period ends at midnight, after which the answer is an error and not an empty list.
    const expiresAt = cached?.expiresAt ?? Math.min(began + ttlMs, endOfDay(dayOf(began)));
    const stored = { visit: await search.make(), mark, expiresAt, version: randomUUID() };
    const lifeMs = expiresAt - clock.now();
    if (mark && lifeMs > 0 && (loaded || !cached)) {
      await Promise.all([
        store.set(nameOf('slots', query), stored, lifeMs),
        store.set(nameOf('version', query), stored.version, lifeMs),
      ]);
    }
    return { ...stored, taken: (loaded ?? cached)?.taken ?? NONE, readUpTo: mark };
  }

  async #add(events: string[]): Promise<void> {
    // A slot's id may be a slice of a request's body, which would stay in memory with it.
    const copies = structuredClone(events);
    await Promise.all([...new Set([this.#own, this.#shared])].map((log) => log.add(copies)));
  }

  #keyOf(query: VisitQuery): string {
    return keyedHash(this.options.secrets[0] ?? '', nameOf('key', query));
  }
}

/** Another caller's limit, deadline or leaving says nothing about this one's search. */
function concernsOnlyItsCaller(error: unknown): boolean {
  return hasCode(error, 'RATE_LIMITED') || (error instanceof NoAnswer && !error.sent);
}

function nameOf(
  part: 'slots' | 'version' | 'key',
  { referralCode, kind, postalCode, specialties }: VisitQuery,
): string {
  return JSON.stringify([`visit ${part}`, referralCode, kind, postalCode, specialties.map(tokenOf)]);
}
