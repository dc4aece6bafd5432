import { createHmac, timingSafeEqual } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { KEY_PREFIX } from './key-prefix.js';
import type { RedisLink } from './redis-link.js';

/** Holds JSON values for a while. It never throws: what it cannot read whole is a miss. */
export interface CacheStore {
  /** The name may hold a referral code; only its keyed hash is stored. */
  get<T>(name: string): Promise<T | undefined>;
  set(name: string, value: unknown, ttlMs: number): Promise<void>;
}

const MEMORY_BYTES = 32_000_000;
/** What an entry takes besides its value: its key, and its places in the cache's lists. */
const ENTRY_BYTES = 250;
const HASH_LENGTH = 43;

export function keyedHash(secret: string, text: string): string {
  return createHmac('sha256', secret).update(text).digest('base64url');
}

export function memoryStore(secret: string, maxBytes = MEMORY_BYTES): CacheStore {
  const values = new LRUCache<string, string>({
    maxSize: maxBytes,
    sizeCalculation: (json) => 2 * json.length + ENTRY_BYTES,
  });
  return {
    get<T>(name: string) {
      const json = values.get(keyedHash(secret, name));
      return Promise.resolve(json === undefined ? undefined : (JSON.parse(json) as T));
    },
    set(name, value, ttlMs) {
      values.set(keyedHash(secret, name), JSON.stringify(value), { ttl: Math.ceil(ttlMs) });
      return Promise.resolve();
    },
  };
}

/** Values are signed together with their key, so one that is corrupt or misplaced is never believed. */
export function redisStore(link: RedisLink, secret: string): CacheStore {
  const keyOf = (name: string): string => `${KEY_PREFIX}search:${keyedHash(secret, name)}`;
  const sign = (key: string, json: Buffer): Buffer =>
    Buffer.from(createHmac('sha256', secret).update(key).update(json).digest('base64url'));
  return {
    async get<T>(name: string) {
      const key = keyOf(name);
      const stored = await link.run((redis) => redis.getBuffer(key));
      if (!stored || stored.length <= HASH_LENGTH) return undefined;
      const json = stored.subarray(HASH_LENGTH);
      return timingSafeEqual(stored.subarray(0, HASH_LENGTH), sign(key, json))
        ? (JSON.parse(json.toString()) as T)
        : undefined;
    },
    async set(name, value, ttlMs) {
      if (!link.available) return;
      const key = keyOf(name);
      const json = Buffer.from(JSON.stringify(value));
      await link.run((redis) => redis.set(key, Buffer.concat([sign(key, json), json]), 'PX', Math.ceil(ttlMs)));
    },
  };
}

/** Writes to all and reads from the first that has the value, so that gateways share values while a secret changes. */
export function mirroredStore(stores: CacheStore[]): CacheStore {
  return {
    async get<T>(name: string) {
      for (const store of stores) {
        const value = await store.get<T>(name);
        if (value !== undefined) return value;
      }
      return undefined;
    },
    set: async (name, value, ttlMs) => void (await Promise.all(stores.map((store) => store.set(name, value, ttlMs)))),
  };
}
