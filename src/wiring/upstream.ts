import { bookingMemory } from '../upstream/booking-memory.js';
import { RawRefusals } from '../upstream/raw-refusals.js';
import { RefusedCodes } from '../upstream/refused-codes.js';
import { DensityMemory } from '../upstream/visit/density-memory.js';
import { visitService } from '../upstream/visit/service.js';
import { VisitStore } from '../upstream/visit/visit-store.js';
import type { AttemptedChange } from '../domain/slot-source.js';
import type { Clock } from '../domain/types.js';
import { passthroughEndpoint } from '../api/passthrough/endpoint.js';
import { forwarder } from '../upstream/forwarder.js';
import { upstreamMetrics } from '../upstream/metrics.js';
import { UpstreamSource } from '../upstream/source.js';
import { leavingUnknownCodes } from '../upstream/vocabulary.js';
import { knownClients } from './access.js';
import type { Backend, Foundation } from './parts.js';
import { cacheSecretsOf, openSpending } from './spending.js';
import { openUpstreamClient } from './upstream-client.js';

/** Of a request's time, how much may go on waiting for what may spare a billed call. */
const PATIENCE_SHARE = 0.2;

/** A rehearsal changes the service behind the gateway's back, and says so. */
export interface UpstreamBackend extends Omit<Backend, 'openDatabase'> {
  /** Notes a booking or cancellation that did not pass through the service. */
  record(change: AttemptedChange, failure?: unknown): Promise<void>;
}

/** A rehearsal names the sandbox's `clients`, since its own foundation lets nobody in. */
export function openUpstream(
  foundation: Foundation,
  clock: Clock,
  clients = (): string[] => knownClients(foundation),
): Promise<UpstreamBackend> {
  const { config, redis, store, wire, postalCodes, terminology, cacheSecret: secret } = foundation;
  const timeoutMs = config.UPSTREAM_TIMEOUT_MS;
  const metrics = upstreamMetrics(foundation.registry, clients);
  const spending = openSpending(foundation, clock);
  const client = openUpstreamClient(foundation, metrics, spending);

  const ttlMs = foundation.cacheTtlMs;
  const patienceMs = timeoutMs * PATIENCE_SHARE;
  const visits = new VisitStore({ store, redis, secrets: cacheSecretsOf(foundation), ttlMs, patienceMs, clock });
  const densities = new DensityMemory();
  const shared = redis ? store : undefined;
  const memory = bookingMemory(shared, secret);
  const refused = new RefusedCodes(shared, secret, patienceMs);
  const source = new UpstreamSource({ ...foundation, client, memory, refused, clock, metrics });
  const record: UpstreamBackend['record'] = (change, failure) => visits.record(change, failure);
  const refusals = new RawRefusals({ reads: source, secret, clock, patienceMs });
  const forward = forwarder({ client, wire, refusals, metrics, record });
  foundation.hooks.invalidate.add(async () => {
    client.releaseBrakes();
    densities.forget();
    await Promise.all([visits.forget(), refused.forget(), memory.forgetAttempts()]);
  });
  return Promise.resolve({
    service: visitService({
      source,
      visits,
      densities,
      terminology,
      memory,
      postalCodes,
      clock,
      onSaved: (call) => metrics.saved('search', call),
    }),
    record,
    terminology: leavingUnknownCodes(terminology),
    endpoints: () => [passthroughEndpoint({ forward, wire, clock })],
    // An outage upstream hits every gateway alike. Out of the balancer they could not even say so, or notice its end.
    checkReady: () => Promise.resolve(),
  });
}
