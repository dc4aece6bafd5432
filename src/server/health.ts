import { Router, type RequestHandler } from 'express';
import { Registry } from 'prom-client';
import { InFlight } from '../async/in-flight.js';
import { within } from '../async/within.js';
import { GatewayError } from '../domain/errors.js';
import { exposeHealth } from '../telemetry/health-metric.js';
import { exposeMetrics } from '../telemetry/request-metrics.js';
import type { Endpoint, Scope } from './endpoint.js';
import { sendJsonError } from './errors.js';

export const HEALTH_PATHS = new Set(['/healthz', '/readyz', '/metrics']);
const READY_WITHIN_MS = 2000;

/** What a supervisor and Prometheus poll. They answer under overload too. */
export function healthEndpoints(registry: Registry, checkReady: () => Promise<void>): Endpoint[] {
  // Anyone may ask, so concurrent askers share one check.
  const checks = new InFlight<void>();
  const check = (): Promise<void> => checks.run('', () => withinTime(checkReady));
  exposeHealth(registry, 'termin_ready', 'Whether /readyz passes.', () =>
    check().then(
      () => true,
      () => false,
    ),
  );
  return [
    polled('/healthz', null, (_req, res) => void res.json({ status: 'ok' })),
    polled('/readyz', null, async (_req, res) => {
      await check();
      res.json({ status: 'ready' });
    }),
    polled('/metrics', 'metrics', async (_req, res) => {
      const text = await exposeMetrics(registry);
      res.setHeader('Content-Type', Registry.PROMETHEUS_CONTENT_TYPE).end(text);
    }),
  ];
}

function polled(path: string, scope: Scope | null, handler: RequestHandler): Endpoint {
  return { path, scope, router: Router().get('/', handler), sendError: sendJsonError };
}

async function withinTime(checkReady: () => Promise<void>): Promise<void> {
  try {
    await within(READY_WITHIN_MS, checkReady(), () => new Error('No answer in time.'));
  } catch (cause) {
    const message = cause instanceof GatewayError ? cause.message : 'The source of appointments does not answer.';
    throw new GatewayError('UNAVAILABLE', message, { cause });
  }
}
