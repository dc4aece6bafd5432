import type { Config } from '../config.js';
import type { Clock } from '../domain/types.js';
import { openBackDoor } from '../api/sandbox/back-door.js';
import type { Records } from '../records/records.js';
import type { Endpoint } from '../server/endpoint.js';
import { knownClients } from './access.js';
import { openFoundation } from './foundation.js';
import type { Foundation } from './parts.js';
import { openUpstream } from './upstream.js';

/** A team's settings for going live may be in the environment already. The sandbox must not use them. */
const WITHOUT_REAL_SERVICE = {
  UPSTREAM_TOKEN_URL: undefined,
  UPSTREAM_CLIENT_ID: undefined,
  UPSTREAM_CLIENT_SECRET: undefined,
  UPSTREAM_CERT_FILE: undefined,
  UPSTREAM_KEY_FILE: undefined,
  UPSTREAM_CA_FILE: undefined,
  UPSTREAM_PROXY_URL: undefined,
} satisfies Partial<Config>;

/** Upstream mode, with the sandbox's `/fhir` as the service. Gateways with the same `sandboxId` share their visits in Redis. */
export async function openRehearsal(
  foundation: Foundation,
  clock: Clock,
  interfaces: Endpoint[],
  sandboxId: string,
  records?: Records,
): ReturnType<typeof openUpstream> {
  const { config, logger, registry, cacheSecret, hooks } = foundation;
  const door = await openBackDoor(interfaces, logger);
  foundation.onClose(door.close);
  const upstreamConfig: Config = {
    ...config,
    ...WITHOUT_REAL_SERVICE,
    MODE: 'upstream',
    UPSTREAM_URL: `${door.url}/fhir`,
    CACHE_SECRET: cacheSecret,
    REDIS_URL: config.REDIS_URL && withOwnKeys(config.REDIS_URL, sandboxId),
    // The sandbox's own link already reports on Redis.
    LOG_LEVEL: 'silent',
  };
  const upstream = await openFoundation(upstreamConfig, (step) => foundation.onClose(step));
  return openUpstream({ ...upstream, logger, registry, hooks }, clock, records, () => knownClients(foundation));
}

/** All sandboxes have the same fixture codes and slot ids, so each would take the others' visits for its own. */
function withOwnKeys(redisUrl: string, sandboxId: string): string {
  const url = new URL(redisUrl);
  url.searchParams.set('keyPrefix', `${url.searchParams.get('keyPrefix') ?? ''}termin-gateway:rehearsal:${sandboxId}:`);
  return url.href;
}
