import { randomBytes } from 'node:crypto';
import type { DestinationStream, Logger } from 'pino';
import { Registry } from 'prom-client';
import type { RedisLink } from '../storage/redis-link.js';
import { memoryStore, mirroredStore, redisStore } from '../storage/cache-store.js';
import { Hooks } from '../async/hooks.js';
import type { Config } from '../config.js';
import { readTerminologyDir } from '../fhir/code-systems.js';
import { loadWire } from '../fhir/wire.js';
import { loadPostalCodes } from '../geo/postal-codes.js';
import { GuessLimit } from '../limits/guess-limit.js';
import { exposeHealth } from '../telemetry/health-metric.js';
import { createLogger } from '../telemetry/logger.js';
import { createTerminology } from '../terminology/terminology.js';
import type { Foundation } from './parts.js';

const DEFAULT_TTL_SECONDS = { sandbox: 30, inventory: 30, upstream: 300 };
/** Waiting for a late reply is cheaper than a billed search. */
const REDIS_TIMEOUT_UPSTREAM_MS = 1000;
/** Sandbox codes are no secret, and sandboxes that share a Redis must hash alike. */
const SANDBOX_CACHE_SECRET = 'termin-gateway sandbox';

export function loadTables(config: Config): Pick<Foundation, 'postalCodes' | 'terminology' | 'wire'> {
  return {
    postalCodes: loadPostalCodes(config.POSTAL_CODES_FILE),
    terminology: createTerminology(config.TERMINOLOGY_DIR ? readTerminologyDir(config.TERMINOLOGY_DIR) : []),
    wire: loadWire(config.WIRE_PROFILE),
  };
}

export async function openFoundation(
  config: Config,
  onClose: Foundation['onClose'],
  logStream?: DestinationStream,
): Promise<Foundation> {
  const cacheSecret = cacheSecretOf(config);
  const secrets = [...new Set([cacheSecret, config.CACHE_SECRET_FALLBACK ?? cacheSecret])];
  const tables = loadTables(config);
  const logger = createLogger(config.LOG_LEVEL, logStream);
  const redis = config.REDIS_URL ? await openRedis(config.REDIS_URL, config, logger) : null;
  onClose(() => redis?.close());
  const registry = new Registry();
  if (redis) exposeHealth(registry, 'termin_redis_up', 'Whether Redis is in use.', () => redis.available);
  return {
    ...tables,
    config,
    logger,
    registry,
    redis,
    store: redis ? mirroredStore(secrets.map((secret) => redisStore(redis, secret))) : memoryStore(cacheSecret),
    cacheSecret,
    secrets,
    guesses: new GuessLimit(config.UNKNOWN_CODES_PER_MINUTE, { redis, secrets }),
    cacheTtlMs: (config.CACHE_TTL_SECONDS ?? DEFAULT_TTL_SECONDS[config.MODE]) * 1000,
    onClose,
    hooks: { invalidate: new Hooks(), reset: new Hooks() },
  };
}

export async function openRedis(url: string, config: Config, logger: Logger): Promise<RedisLink> {
  const isBilled = config.MODE === 'upstream' || config.REHEARSAL;
  const { RedisLink } = await import('../storage/redis-link.js');
  return RedisLink.open(url, logger, config.REDIS_TIMEOUT_MS ?? (isBilled ? REDIS_TIMEOUT_UPSTREAM_MS : undefined));
}

function cacheSecretOf(config: Config): string {
  if (config.CACHE_SECRET) return config.CACHE_SECRET;
  // Outside the sandbox, the settings' rules require a CACHE_SECRET with Redis.
  return config.REDIS_URL && config.MODE === 'sandbox' ? SANDBOX_CACHE_SECRET : randomBytes(32).toString('hex');
}
