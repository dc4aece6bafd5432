import { randomUUID } from 'node:crypto';
import type { Request, RequestHandler, Response } from 'express';
import type { Logger } from 'pino';
import type { Registry } from 'prom-client';
import { requestMetrics } from '../telemetry/request-metrics.js';
import { addressOf } from './address.js';
import { ANONYMOUS, setContext, type RequestContext } from './call.js';
import { HEALTH_PATHS } from './health.js';
import { traceIdOf } from './trace-id.js';

/** Stands for the status of a request whose caller left before the answer, as in nginx. */
const CALLER_LEFT = 499;

/**
 * Gives each request its context, and logs and counts it when it ends. Of what the caller wrote, only a trace id is
 * logged: a path, a query or an `X-Request-Id` may hold a referral code.
 */
export function observeRequests(logger: Logger, registry: Registry, paths: string[]): RequestHandler {
  const count = requestMetrics(registry, [...new Set([...paths, 'none'])]);

  function report(req: Request, res: Response, { call, endpoint, operations, errors }: RequestContext): void {
    const elapsed = performance.now() - call.startedAt;
    const status = res.writableEnded ? res.statusCode : CALLER_LEFT;
    const header = res.getHeader('x-cache');
    const cache = header === 'hit' || header === 'miss' ? header : undefined;
    if (status === CALLER_LEFT) call.abandoned = true;
    count({ endpoint, status, seconds: elapsed / 1000, cache, errors });
    const line = {
      requestId: call.requestId,
      traceId: traceIdOf(req.headers.traceparent),
      client: call.client,
      method: req.method,
      endpoint,
      route: routeOf(req),
      operations,
      status,
      ms: Math.round(elapsed * 10) / 10,
      cache,
      errors: errors.length > 0 ? errors : undefined,
    };
    logger[status < 400 && HEALTH_PATHS.has(endpoint) ? 'debug' : 'info'](line, 'request');
  }

  return (req, res, next) => {
    const call = { requestId: randomUUID(), client: ANONYMOUS, address: addressOf(req), startedAt: performance.now() };
    const context: RequestContext = { call, bsnrs: [], endpoint: 'none', errors: [], logger };
    setContext(res, context);
    res.setHeader('X-Request-Id', call.requestId);
    res.on('close', () => report(req, res, context));
    next();
  };
}

/** The pattern that matched, such as `/Slot/:id`. */
function routeOf(req: Request): string | undefined {
  const paths = (req.route as { path?: unknown } | undefined)?.path;
  const path: unknown = Array.isArray(paths) ? paths[0] : paths;
  return typeof path === 'string' && path !== '/' ? path : undefined;
}
