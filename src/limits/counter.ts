import { randomUUID } from 'node:crypto';
import type { Redis } from 'ioredis';
import { LRUCache } from 'lru-cache';
import { DAY_MS, MINUTE_MS } from '../domain/berlin-time.js';
import type { Clock } from '../domain/types.js';
import { keyedHash } from '../storage/cache-store.js';
import { KEY_PREFIX } from '../storage/key-prefix.js';
import type { RedisLink } from '../storage/redis-link.js';
import { replacingWrongType } from '../storage/wrong-type.js';

const MAX_BYTES = 16_000_000;
/** A count that ends this much too late comes from a clock that was wrong, and must lock nobody out. */
const CLOCK_TOLERANCE_MS = 5 * MINUTE_MS;

/** Running totals by field: `GATEWAY`, or with a window `GATEWAY@END`, for the calls that count until that second. */
type Totals = Map<string, number>;

export interface CounterStorage {
  redis: RedisLink | null;
  /** They name the keys in Redis. There are two while the secret is being changed, and both get every total. */
  secrets: string[];
  /** This gateway's id, if something else knows its totals too. */
  gateway?: string;
}

export interface Limit {
  name: string;
  limit: number;
}

export type Taken<Kind> = { full: Kind } | { totals: number[]; giveBack: () => void };

/**
 * Counts across gateways, and in process while Redis is away. Each gateway writes its own running totals to a hash, not
 * increments, so a write that was lost, repeated or flushed is made good by the next one.
 */
export class Counter {
  readonly #gateway: string;
  readonly #minimums = new Map<string, Totals>();
  readonly #totals = new LRUCache<string, Totals>({
    maxSize: MAX_BYTES,
    sizeCalculation: (totals, name) => 400 + 2 * name.length + 150 * totals.size,
  });

  /** Without a `window`, a count never ends, and Redis keeps it for two days. */
  constructor(
    private readonly kind: string,
    private readonly storage: CounterStorage,
    private readonly window?: { ms: number; clock: Clock },
  ) {
    this.#gateway = storage.gateway ?? randomUUID();
  }

  /** Counts one on all the limits, or on none if one is full. */
  async take<Kind extends Limit>(limits: Kind[]): Promise<Taken<Kind>> {
    // Looking first keeps a caller who is refused again and again from writing each time.
    for (const full of limits) {
      if (this.#sum(full.name, this.#current(full.name)) >= full.limit && (await this.read(full.name)) >= full.limit)
        return { full };
    }
    const added = await Promise.all(limits.map(({ name }) => this.add(name, 1)));
    const totals = added.map(({ total }) => total);
    const giveBack = (): void => added.forEach((count) => count.giveBack(1));
    const full = limits.find(({ limit }, index) => (totals[index] ?? 0) > limit);
    if (!full) return { totals, giveBack };
    giveBack();
    return { full };
  }

  /** `total` is that of all gateways at the moment when ours was written. */
  async add(name: string, amount: number): Promise<{ total: number; giveBack: (amount: number) => void }> {
    const { window } = this;
    const field = window ? `${this.#gateway}@${Math.floor((window.clock.now() + window.ms) / 1000)}` : this.#gateway;
    const change = (by: number): Promise<number> => {
      const totals = this.#current(name);
      // A call may be given back after its count has ended or was cleared.
      this.#totals.set(name, totals.set(field, Math.max(0, (totals.get(field) ?? 0) + by)));
      return this.#exchange(name, field);
    };
    return { total: await change(amount), giveBack: (back) => void change(-back) };
  }

  read(name: string): Promise<number> {
    return this.#exchange(name);
  }

  /** What other gateways are known to have counted, whatever Redis says. It replaces what was set before. */
  setMinimums(counts: { name: string; gateway: string; amount: number }[]): void {
    this.#minimums.clear();
    for (const { name, gateway, amount } of counts) {
      const totals = this.#minimums.get(name) ?? new Map<string, number>();
      this.#minimums.set(name, totals.set(gateway, (totals.get(gateway) ?? 0) + amount));
    }
  }

  /** How long until the count, as last seen, is below the limit again. */
  waitMs({ name, limit }: Limit): number {
    const totals = this.#current(name);
    let total = sum(totals);
    let free = 0;
    for (const [field, count] of [...totals].sort(([a], [b]) => endOf(a) - endOf(b))) {
      if (total < limit) break;
      total -= count;
      free = endOf(field) - (this.window?.clock.now() ?? 0);
    }
    return free;
  }

  /** It spares the names that this gateway never used: in a shared Redis they may be another sandbox's. */
  async clear(): Promise<void> {
    const keys = [...this.#totals.keys()].flatMap((name) => this.#keysOf(name));
    this.#totals.clear();
    this.#minimums.clear();
    await Promise.all(keys.map(async (key) => this.storage.redis?.run((redis) => redis.del(key))));
  }

  /** Writes our total in `changed`, and learns those of the other gateways. */
  async #exchange(name: string, changed?: string): Promise<number> {
    const { redis } = this.storage;
    const atThatMoment = this.#current(name);
    if (!redis?.available) return this.#sum(name, atThatMoment);

    const written = new Map(changed === undefined ? [] : [[changed, atThatMoment.get(changed) ?? 0]]);
    const keys = this.#keysOf(name);
    const replies = await Promise.all(keys.map((key) => redis.run((client) => this.#write(client, key, written))));

    const totals = this.#current(name);
    for (const field of replies.flatMap((stored) => [...(stored?.keys() ?? [])])) {
      if (this.#hasEnded(field) || (field.startsWith(this.#gateway) && totals.has(field))) continue;
      const total = Math.max(...replies.map((stored) => stored?.get(field) ?? 0));
      totals.set(field, total);
      atThatMoment.set(field, total);
    }
    if (totals.size > 0) this.#totals.set(name, totals);

    for (const [index, key] of keys.entries()) {
      const stored = replies[index];
      if (!stored) continue;
      // A gateway that has stopped cannot write its total again after a flush, or under a new secret.
      const missing = new Map([...totals].filter(([field, total]) => field !== changed && stored.get(field) !== total));
      const ended = [...stored.keys()].filter((field) => this.#hasEnded(field));
      if (missing.size > 0) void redis.run((client) => this.#write(client, key, missing));
      if (ended.length > 0) void redis.run((client) => client.hdel(key, ...ended));
    }
    return this.#sum(name, atThatMoment);
  }

  /** Writes and reads in one transaction, or two gateways could each see the other's claim to the last call, and both give it up. */
  async #write(client: Redis, key: string, totals: Totals): Promise<Totals> {
    const stored = await replacingWrongType(client, key, async () => {
      if (totals.size === 0) return client.hgetall(key);
      const lifeMs = this.window?.ms ?? 2 * DAY_MS;
      const [error, all] =
        (await client.multi().hset(key, totals).pexpire(key, lifeMs).hgetall(key).exec())?.at(-1) ?? [];
      if (error) throw error;
      return all as Record<string, string>;
    });
    const counts = Object.entries(stored).filter(([, total]) => /^\d+$/.test(total));
    return new Map(counts.map(([field, total]) => [field, Number(total)]));
  }

  #sum(name: string, totals: Totals): number {
    const minimums = [...(this.#minimums.get(name) ?? [])];
    return minimums.reduce((all, [field, least]) => all + Math.max(0, least - (totals.get(field) ?? 0)), sum(totals));
  }

  /** A copy, so that the cache weighs it anew when it is put back. */
  #current(name: string): Totals {
    return new Map([...(this.#totals.get(name) ?? [])].filter(([field]) => !this.#hasEnded(field)));
  }

  #hasEnded(field: string): boolean {
    if (!this.window) return false;
    const leftMs = endOf(field) - this.window.clock.now();
    return !(leftMs > 0 && leftMs <= this.window.ms + CLOCK_TOLERANCE_MS);
  }

  #keysOf(name: string): string[] {
    return this.storage.secrets.map((secret) => `${KEY_PREFIX}${this.kind}:${keyedHash(secret, name)}`);
  }
}

function endOf(field: string): number {
  return Number(field.split('@')[1]) * 1000;
}

function sum(totals: Totals): number {
  return [...totals.values()].reduce((all, total) => all + total, 0);
}
