import { passthroughEndpoint } from '../api/passthrough/endpoint.js';
import type { Clock } from '../domain/types.js';
import type { Records } from '../records/records.js';
import { CodeStates } from '../upstream/code-states.js';
import { upstreamMetrics } from '../upstream/metrics.js';
import { pipeline } from '../upstream/pipeline.js';
import { ServiceTerms } from '../upstream/service-terms.js';
import { SlotMemory } from '../upstream/slot-memory.js';
import { upstreamSource } from '../upstream/source.js';
import { CircuitBreakers } from '../upstream/steps/circuit-breaker.js';
import { ChangeTracker } from '../upstream/steps/track-changes.js';
import { DensityMemory } from '../upstream/visit/density-memory.js';
import { visitService } from '../upstream/visit/service.js';
import { VisitStore } from '../upstream/visit/visit-store.js';
import { leavingUnknownCodes } from '../upstream/vocabulary.js';
import { knownClients } from './access.js';
import type { Backend, Foundation } from './parts.js';
import { openBudgets, openQuotas } from './spending.js';
import { openUpstreamClient } from './upstream-client.js';

export interface UpstreamBackend extends Omit<Backend, 'openDatabase'> {
  /** A rehearsal changes the service behind the gateway's back, and says so here. */
  changes: ChangeTracker;
}

/** A rehearsal names the sandbox's `clients`, since its own foundation lets nobody in. */
export async function openUpstream(
  foundation: Foundation,
  clock: Clock,
  records?: Records,
  clients = (): string[] => knownClients(foundation),
): Promise<UpstreamBackend> {
  const { config, redis, store, terminology, cacheSecret, cacheTtlMs, logger, hooks } = foundation;
  const metrics = upstreamMetrics(foundation.registry, clients, records);
  const common = { ...foundation, clock, metrics, timeoutMs: config.UPSTREAM_TIMEOUT_MS };

  const shared = redis ? store : undefined;
  const visits = new VisitStore({ ...common, ttlMs: cacheTtlMs });
  const densities = new DensityMemory();
  const memory = new SlotMemory(shared);
  const states = new CodeStates(shared, cacheSecret);
  const breakers = new CircuitBreakers(logger, metrics);
  hooks.invalidate.add(() => visits.forget());
  hooks.invalidate.add(() => densities.forget());
  hooks.invalidate.add(() => states.clear());
  hooks.invalidate.add(() => breakers.reset());

  const client = openUpstreamClient(foundation);
  const changes = new ChangeTracker({ visits, states });
  foundation.onClose(() => changes.idle());
  const limits = { quotas: openQuotas(foundation, clock), budgets: await openBudgets(foundation, clock, records) };
  const { send, reads } = pipeline({ ...common, ...limits, client, states, breakers, changes, bill: records });
  const terms = new ServiceTerms({ ...common, client, breakers });
  const source = upstreamSource({ ...common, send, reads, terms, states, memory, changes });

  return {
    service: visitService({
      ...common,
      source,
      visits,
      densities,
      memory,
      onSaved: (call) => metrics.saved('search', call),
    }),
    changes,
    terminology: leavingUnknownCodes(terminology),
    endpoints: () => [passthroughEndpoint({ ...common, send, terms })],
    // An outage upstream hits every gateway alike. Out of the balancer they could not even say so, or notice its end.
    checkReady: () => Promise.resolve(),
  };
}
