import { collectDefaultMetrics, Counter, Histogram, Registry } from 'prom-client';
import type { ErrorCode } from '../domain/errors.js';

/** Every label comes from a closed set, whatever callers send. */
export interface FinishedRequest {
  endpoint: string;
  status: number;
  seconds: number;
  cache: 'hit' | 'miss' | undefined;
  errors: readonly ErrorCode[];
}

export function requestMetrics(registry: Registry): (request: FinishedRequest) => void {
  const registers = [registry];
  const durations = new Histogram({
    name: 'termin_http_request_duration_seconds',
    help: 'Time from the arrival of a request to the end of its answer.',
    labelNames: ['endpoint', 'status'],
    buckets: [0.001, 0.005, 0.02, 0.05, 0.1, 0.25, 1, 2.5, 10],
    registers,
  });
  const failures = new Counter({
    name: 'termin_errors_total',
    help: 'Requests that met an error, by its code.',
    labelNames: ['endpoint', 'code'],
    registers,
  });
  const searches = new Counter({
    name: 'termin_cache_requests_total',
    help: 'Searches by whether the cache answered them.',
    labelNames: ['endpoint', 'result'],
    registers,
  });
  return ({ endpoint, status, seconds, cache, errors }) => {
    durations.observe({ endpoint, status }, seconds);
    if (cache) searches.inc({ endpoint, result: cache });
    for (const code of errors) failures.inc({ endpoint, code });
  };
}

let processRegistry: Registry | undefined;

/** The gateway's metrics and Node's. The latter's monitors cannot be stopped, so a process starts them only once. */
export function exposeMetrics(registry: Registry): Promise<string> {
  if (!processRegistry) collectDefaultMetrics({ register: (processRegistry = new Registry()) });
  return Registry.merge([registry, processRegistry]).metrics();
}
