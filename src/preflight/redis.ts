import { randomUUID } from 'node:crypto';
import type { Redis } from 'ioredis';
import { createLogger } from '../telemetry/logger.js';
import { KEY_PREFIX } from '../storage/key-prefix.js';
import { explain } from '../storage/redis-check.js';
import { within } from '../async/within.js';
import type { CheckedSettings } from '../wiring/check-settings.js';
import { openRedis } from '../wiring/foundation.js';
import { found, passed, type Outcome } from './outcome.js';

const ANSWER_WITHIN_MS = 5000;
const LIFE_MS = 10_000;
const NETWORK_REMEDY = 'check the host and port in REDIS_URL, the firewall, and whether it needs rediss://';
const WITHOUT_INFO = 'With +info too, a new connection would not count as a failover, which drops the cached searches.';

/** Every command that a gateway sends, in groups that each work on a key of their own. */
const COMMANDS: ((redis: Redis, key: string) => Promise<unknown>[])[] = [
  (redis, key) => [redis.set(key, '', 'PX', LIFE_MS), redis.get(key)],
  (redis, key) => [redis.xadd(key, '*', 'field', ''), redis.xrange(key, '-', '+'), redis.xrevrange(key, '+', '-')],
  (redis, key) => [
    redis.zadd(key, 1, 'member'),
    redis.zrangebyscore(key, 0, 1),
    redis.zrem(key, 'member'),
    redis.zremrangebyscore(key, 0, 1),
  ],
  (redis, key) => [redis.multi().hset(key, 'field', 1).exec(), redis.hgetall(key), redis.hdel(key, 'field')],
];

/** Connects as a gateway does, and then tries the user's rights on keys that nothing else reads. */
export async function checkRedis({ config }: CheckedSettings): Promise<Outcome | undefined> {
  if (!config.REDIS_URL) return undefined;
  const findings: string[] = [];
  const logger = createLogger('warn', { write: (line) => void findings.push(findingIn(line)) });
  const link = await openRedis(config.REDIS_URL, config, logger);
  const { timeoutMs } = link;
  try {
    if (!link.available) return found(...findings);
    findings.push(...(await within(ANSWER_WITHIN_MS + timeoutMs, refusals(link.client), () => new Error('no answer'))));
    if (findings.length > 0) return found(...findings);
    const ms = await roundTripMs(link.client);
    if (ms > timeoutMs)
      return found(`Redis takes ${ms} ms to answer, and gateways wait ${timeoutMs}. Raise REDIS_TIMEOUT_MS.`);
    const withoutInfo = await link.client.info().then(
      () => [],
      () => [WITHOUT_INFO],
    );
    return passed(`It answers in ${ms} ms, and its user has the rights that a gateway needs.`, ...withoutInfo);
  } catch (error) {
    return found(sentence(explain(error)));
  } finally {
    link.close();
  }
}

async function refusals(redis: Redis): Promise<string[]> {
  const results = await Promise.all(
    COMMANDS.map(async (commands) => {
      const key = `${KEY_PREFIX}preflight:${randomUUID()}`;
      const tried = await Promise.allSettled(commands(redis, key));
      return [...tried, ...(await Promise.allSettled([redis.pexpire(key, LIFE_MS), redis.del(key)]))];
    }),
  );
  const failed = results.flat().filter((result) => result.status === 'rejected');
  return [...new Set(failed.map(({ reason }) => sentence(explain(reason))))];
}

/** The quickest of three, so that a pause of this process is not blamed on Redis. */
async function roundTripMs(redis: Redis): Promise<number> {
  const times: number[] = [];
  while (times.length < 3) {
    const start = performance.now();
    await redis.get(`${KEY_PREFIX}preflight`);
    times.push(performance.now() - start);
  }
  return Math.ceil(Math.min(...times));
}

/** The link tells of its faults in the log alone. */
function findingIn(logLine: string): string {
  const { msg, cause, remedy } = JSON.parse(logLine) as { msg: string; cause?: string; remedy?: string };
  return cause === undefined ? `${msg}.` : sentence({ cause, remedy });
}

function sentence({ cause, remedy = NETWORK_REMEDY }: { cause: string; remedy?: string | undefined }): string {
  return `Redis cannot be used (${cause}): ${remedy}.`;
}
