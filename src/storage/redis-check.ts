import type { Redis } from 'ioredis';
import { messageOf, SetupError } from '../domain/errors.js';
import { KEY_PREFIX } from './key-prefix.js';

/** The first with streams. */
const OLDEST_VERSION = 5;
/** A replica or a full server still answers PING. This writes, as a script, and leaves nothing behind. */
const WRITE = `redis.call('SET', KEYS[1], '', 'PX', 1000) return redis.call('DEL', KEYS[1])`;
const EVICT = 'set maxmemory-policy to volatile-lru or allkeys-lru';

const REMEDIES: [RegExp, string][] = [
  [/\bSentinel\b/, 'REDIS_URL must lead to the primary, or to a proxy that follows it'],
  [/\b(READONLY|MOVED)\b/, 'it is a replica, and REDIS_URL must lead to the primary'],
  [/\bOOM\b/, `it is full; raise maxmemory, or ${EVICT}`],
  [/\bMISCONF\b/, 'it cannot save to its disk; free the disk, or turn persistence off'],
  [/\bNOREPLICAS\b/, 'it has fewer replicas than min-replicas-to-write'],
  [/\b(WRONGPASS|NOAUTH)\b/, 'put its user and password into REDIS_URL'],
  [
    /\bNOPERM\b/,
    `its user needs reads, writes, transactions and scripts: +@read +@write +@transaction +@scripting ~${KEY_PREFIX}*`,
  ],
  [/unknown command/, 'it lacks that command; do not rename or disable it'],
  [/certificate/i, 'REDIS_URL must have the name in its certificate, and NODE_EXTRA_CA_CERTS a private authority'],
];

export interface RedisState {
  /** Changes when a replica takes over or the server restarts, either of which may lose the latest writes. */
  history: string | null;
  /** What the operator should change in a server that works for now. */
  warning: string | undefined;
}

/** Rejects unless the server can be used, with a `SetupError` if waiting will not help. */
export async function checkRedis(redis: Redis): Promise<RedisState> {
  // An access list may withhold INFO from a user that can do all the rest.
  const info = await redis.info().catch(messageOf);
  const field = (name: string): string | undefined => new RegExp(`^${name}:(\\S+)`, 'm').exec(info)?.[1];
  if (field('redis_mode') === 'sentinel') throw new Error('The server is a Sentinel, which stores nothing.');
  await checkDatabase(redis);
  if (field('cluster_enabled') === '1' || field('redis_mode') === 'cluster') await checkOneShard(redis);
  await redis.eval(WRITE, 1, `${KEY_PREFIX}probe`);

  let warning: string | undefined;
  if (parseInt(field('redis_version') ?? '') < OLDEST_VERSION) {
    warning = `Redis is too old; upgrade it to version ${OLDEST_VERSION} or later`;
  } else if (Number(field('maxmemory')) > 0 && field('maxmemory_policy') === 'noeviction') {
    warning = `Redis will refuse writes once it is full; ${EVICT}`;
  } else if (info.includes('unknown command')) {
    warning = 'Redis lacks the command INFO, so each new connection counts as a failover and drops the cached searches';
  }
  return { history: field('master_replid') ?? null, warning };
}

/** The failure in Redis's words, and what to do about it if that is known. */
export function explain(failure: unknown): { cause: string; remedy: string | undefined } {
  // A refused transaction says only that it was refused.
  const cause = messageOf((failure as { previousErrors?: unknown[] }).previousErrors?.[0] ?? failure);
  const remedy = failure instanceof SetupError ? cause : REMEDIES.find(([pattern]) => pattern.test(cause))?.[1];
  return { cause, remedy };
}

/** ioredis goes on in database 0 when it cannot select the one in the URL. */
async function checkDatabase(redis: Redis): Promise<void> {
  const { db = 0 } = redis.options;
  if (Number.isNaN(db)) throw new SetupError('The path of REDIS_URL must be a database number, such as /0.');
  if (db === 0) return;
  await redis.select(db).catch((error: unknown) => {
    if (!/^(ERR|NOPERM) /.test(messageOf(error))) throw error;
    throw new SetupError(
      `REDIS_URL names database ${db}, which Redis refuses (${messageOf(error)}); name one that it has.`,
    );
  });
}

async function checkOneShard(redis: Redis): Promise<void> {
  const ranges = await redis.cluster('SLOTS').catch(() => []);
  const primaries = new Set(ranges.map(([, , primary]) => `${primary?.[0]} ${primary?.[1]}`));
  if (primaries.size <= 1) return;
  throw new SetupError(
    `REDIS_URL leads to a cluster of ${primaries.size} shards; use a Redis without cluster mode, or with one shard.`,
  );
}
