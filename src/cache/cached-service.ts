import { InFlight } from '../async/in-flight.js';
import type { Change, ChangeFeed } from '../domain/changes.js';
import type { Terminology } from '../domain/lookups.js';
import { searchIdentity, type SlotSearch } from '../domain/search.js';
import {
  decorate,
  wrapSearches,
  type AppointmentService,
  type SearchAnswer,
  type SearchRequest,
} from '../domain/service.js';
import type { Clock, Instant } from '../domain/types.js';
import { ChangeLog, type Stamp } from './change-log.js';
import type { CacheStore } from '../storage/cache-store.js';
import { packPage, unpackPage, type PackedPage } from './packed-page.js';
import { changeTest } from './touches.js';

export interface CacheOptions {
  store: CacheStore;
  feed: ChangeFeed;
  clock: Clock;
  terminology: Terminology;
  ttlMs: number;
}

interface Entry {
  packed: PackedPage;
  /** Taken before the source was asked, so a change that a slow search missed always comes after it. */
  stamp: Stamp;
}

/**
 * Caches the inventory's searches and nothing else. No write has to reach the cache: each hit is checked against the
 * database's change history, so it is as fresh as a miss, whichever process made the change and whatever befell Redis.
 */
export function cachedService(source: AppointmentService, options: CacheOptions): AppointmentService {
  const { store, clock, terminology, ttlMs } = options;
  if (ttlMs === 0) return source;
  const log = new ChangeLog(options.feed, ttlMs);
  const misses = new InFlight<SearchAnswer>();

  const expiryOf = (page: SearchAnswer): Instant => Math.min(page.validUntil, page.asOf + ttlMs);

  const reuseTest = (since: Stamp, expiry: Instant, touches: (change: Change) => boolean) => async () => {
    if (clock.now() >= expiry) return false;
    const newest = await log.catchUp();
    if (!log.untouchedSince(since, touches)) return false;
    since = newest;
    return clock.now() < expiry;
  };

  function freshPage<Page extends SearchAnswer>(
    search: SlotSearch,
    { packed, stamp }: Entry,
    newest: Stamp,
  ): Page | undefined {
    const page = unpackPage<Page>(packed);
    const expiry = expiryOf(page);
    if (clock.now() >= expiry) return undefined;
    const touches = changeTest(search, page, terminology);
    if (!log.untouchedSince(stamp, touches)) return undefined;
    return { ...page, cached: true, reuse: reuseTest(newest, expiry, touches) };
  }

  async function load<Page extends SearchAnswer>(
    name: string,
    search: SlotSearch,
    stamp: Stamp,
    ask: () => Promise<Page>,
  ): Promise<Page> {
    const page = await ask();
    const expiry = expiryOf(page);
    const lifeMs = expiry - clock.now();
    if (lifeMs > 0) await store.set(name, { packed: packPage(page), stamp } satisfies Entry, lifeMs);
    return { ...page, reuse: reuseTest(stamp, expiry, changeTest(search, page, terminology)) };
  }

  async function answer<Page extends SearchAnswer>(
    { list, search, page }: SearchRequest,
    ask: () => Promise<Page>,
  ): Promise<Page> {
    const name = searchIdentity(search) + JSON.stringify([list, page]);
    // Misses share a call only if nothing was committed between them.
    const keyAt = (stamp: Stamp | undefined): string => `${stamp?.nonce} ${name}`;
    // A call that ends while we read the store may put its answer there too late for us.
    const before = log.newest;
    const earlier = misses.get(keyAt(before));
    const entry = await store.get<Entry>(name);
    const newest = await log.catchUp();
    const hit = entry && freshPage<Page>(search, entry, newest);
    if (hit) return hit;
    if (earlier && before?.nonce === newest.nonce) return earlier as Promise<Page>;
    return misses.run(keyAt(newest), () => load(name, search, newest, ask)) as Promise<Page>;
  }

  return decorate(source, wrapSearches(source, answer));
}
