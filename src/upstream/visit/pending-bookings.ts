import { randomUUID } from 'node:crypto';
import { KEY_PREFIX } from '../../storage/key-prefix.js';
import type { RedisLink } from '../../storage/redis-link.js';
import { replacingWrongType } from '../../storage/wrong-type.js';

const KEY = `${KEY_PREFIX}visit-pending`;

/**
 * The slots whose booking has been sent and not yet answered, as the events that will name them. If the gateway that
 * sent one dies, its entry stays for `lifeMs`, longer than any visit that could still hold the slot.
 */
export class PendingBookings {
  /** An entry is an event and an id, since two patients may try one slot. */
  readonly #own = new Set<string>();
  readonly #toRemove = new Set<string>();

  constructor(
    private readonly link: RedisLink | null,
    private readonly lifeMs: number,
  ) {
    link?.onRecovery(() => void this.#remove());
  }

  /** Gives the way to remove them again. */
  async add(events: string[]): Promise<() => Promise<void>> {
    if (events.length === 0) return () => Promise.resolve();
    const entries = events.map((event) => `${event} ${randomUUID()}`);
    for (const entry of entries) this.#own.add(entry);
    const now = Date.now();
    const isShared = this.link?.available;
    await this.link?.run((redis) =>
      replacingWrongType(redis, KEY, () =>
        Promise.all([
          redis.zremrangebyscore(KEY, '-inf', now),
          redis.zadd(KEY, ...entries.flatMap((entry) => [now + this.lifeMs, entry])),
          redis.pexpire(KEY, this.lifeMs),
        ]),
      ),
    );
    return () => {
      for (const entry of entries) if (this.#own.delete(entry) && isShared) this.#toRemove.add(entry);
      return this.#remove();
    };
  }

  /** `complete` is false if the other gateways' could not be read. */
  async read(): Promise<{ events: string[]; complete: boolean }> {
    const own = [...this.#own];
    const shared = this.link
      ? await this.link.run((redis) =>
          replacingWrongType(redis, KEY, () => redis.zrangebyscore(KEY, Date.now(), '+inf')),
        )
      : [];
    return { events: [...own, ...(shared ?? [])].map((entry) => entry.replace(/ .*/, '')), complete: !!shared };
  }

  async #remove(): Promise<void> {
    const entries = [...this.#toRemove];
    if (entries.length === 0 || (await this.link?.run((redis) => redis.zrem(KEY, ...entries))) === undefined) return;
    for (const entry of entries) this.#toRemove.delete(entry);
  }
}
