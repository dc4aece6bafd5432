import type { Redis } from 'ioredis';
import { DAY_MS } from '../../domain/berlin-time.js';
import type { RedisLink } from '../../storage/redis-link.js';
import { KEY_PREFIX } from '../../storage/key-prefix.js';
import { replacingWrongType } from '../../storage/wrong-type.js';

const KEY = `${KEY_PREFIX}visit-journal`;
/** A visit that outlasts this many bookings and cancellations is fetched again. */
const MAX_ENTRIES = 10_000;

/**
 * What has happened to codes and slots, in order. A visit notes the log's end before it asks the service and
 * reads on from there before each use, so a change counts even if it overtook a slower search.
 */
export interface EventLog {
  /** The log's end; undefined while it cannot be reached. */
  mark(): Promise<string | undefined>;
  /** The events after the mark, and the mark to read on from; undefined if some may be missing. */
  since(mark: string): Promise<{ events: Set<string>; end: string } | undefined>;
  add(events: string[]): Promise<void>;
}

export function memoryEventLog(): EventLog {
  const entries: string[] = [];
  let dropped = 0;
  return {
    mark: () => Promise.resolve(String(dropped + entries.length)),
    since(mark) {
      const position = Number(mark) - dropped;
      const end = String(dropped + entries.length);
      return Promise.resolve(position < 0 ? undefined : { events: new Set(entries.slice(position)), end });
    },
    add(events) {
      // A booking is two events.
      if (entries.push(...events) > 2 * MAX_ENTRIES) dropped += entries.splice(0, MAX_ENTRIES / 5).length;
      return Promise.resolve();
    },
  };
}

/** A Redis stream. A mark is one of its entries, so a stream that was flushed, evicted or overwritten is noticed. */
export function redisEventLog(link: RedisLink, visitTtlMs: number): EventLog {
  /** Events that Redis has not confirmed, with when they happened. Writing one twice does no harm. */
  const unwritten = new Map<string[], number>();

  const catchUp = async (): Promise<boolean> => {
    // An event is dropped once the visits that began before it have expired.
    for (const [events, at] of unwritten) if (performance.now() - at > visitTtlMs) unwritten.delete(events);
    const written = [...unwritten.keys()];
    if (written.length === 0) return true;
    if (!(await link.run((redis) => append(redis, written.flat())))) return false;
    for (const events of written) unwritten.delete(events);
    return true;
  };
  link.onRecovery(() => void catchUp());

  return {
    async mark() {
      if (!(await catchUp())) return undefined;
      // Two round trips under one deadline would blame Redis for the time that this process is busy between them.
      const last = await link.run((redis) => redis.xrevrange(KEY, '+', '-', 'COUNT', 1));
      return last?.[0]?.[0] ?? link.run((redis) => append(redis, ['start']));
    },
    async since(mark) {
      const entries = (await catchUp()) ? await link.run((redis) => redis.xrange(KEY, mark, '+')) : undefined;
      if (entries?.[0]?.[0] !== mark) return undefined;
      return { events: new Set(entries.slice(1).flatMap(([, fields]) => fields)), end: entries.at(-1)?.[0] ?? mark };
    },
    async add(events) {
      unwritten.set(events, performance.now());
      await catchUp();
    },
  };
}

function append(redis: Redis, events: string[]): Promise<string | undefined> {
  return replacingWrongType(redis, KEY, async () => {
    const added = redis.xadd(KEY, 'MAXLEN', '~', MAX_ENTRIES, '*', ...events.flatMap((event) => [event, '']));
    const [id] = await Promise.all([added, redis.pexpire(KEY, DAY_MS)]);
    return id ?? undefined;
  });
}
