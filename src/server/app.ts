import express, { type Express, type NextFunction, type Request, type RequestHandler, type Response } from 'express';
import type { Logger } from 'pino';
import type { Registry } from 'prom-client';
import { GatewayError } from '../domain/errors.js';
import type { Records } from '../records/records.js';
import { crossOrigin, type OriginPolicy } from './access/origins.js';
import type { Admit } from './admission.js';
import { auditRequests } from './audit.js';
import { callOf, contextOf } from './call.js';
import type { Endpoint } from './endpoint.js';
import { sendJsonError, toGatewayError } from './errors.js';
import { observeRequests } from './observe.js';
import { securityHeaders } from './security-headers.js';

export interface AppOptions {
  endpoints: Endpoint[];
  logger: Logger;
  registry: Registry;
  origins: OriginPolicy;
  /** How many proxies stand in front, or their networks. */
  trustedProxies: number | string[];
  admit: Admit;
  records?: Records;
}

export function createApp(options: AppOptions): Express {
  const { endpoints, logger, registry, origins, trustedProxies, admit, records } = options;
  const app = express();
  app.disable('x-powered-by').disable('etag').set('trust proxy', trustedProxies);
  const paths = endpoints.map(({ path }) => path);
  app.use(observeRequests(logger, registry, paths), securityHeaders(), crossOrigin(origins));
  if (records) app.use(auditRequests(records));
  // Whatever lies at the root matches every path, so it comes last.
  for (const endpoint of endpoints.toSorted((a, b) => Number(a.path === '/') - Number(b.path === '/'))) {
    const isPage = endpoint.scope === null && endpoints.some((other) => covers(endpoint, other));
    app.use(endpoint.path, isPage ? onlyReading(mount(endpoint, admit)) : mount(endpoint, admit));
  }
  app.use((req, res) => fail(notFound(), sendJsonError, req, res));
  // Express knows an error handler by its four parameters.
  // eslint-disable-next-line @typescript-eslint/no-unused-vars
  app.use((error: unknown, req: Request, res: Response, _next: NextFunction) => fail(error, sendJsonError, req, res));
  return app;
}

function covers(endpoint: Endpoint, other: Endpoint): boolean {
  return endpoint !== other && (endpoint.path === '/' || endpoint.path === other.path);
}

/** A page in front of an interface must not read, before any token is checked, a body that is meant for the latter. */
function onlyReading(page: RequestHandler): RequestHandler {
  return (req, res, next) => (req.method === 'GET' || req.method === 'HEAD' ? page(req, res, next) : next());
}

function mount(endpoint: Endpoint, admit: Admit): RequestHandler {
  const sendError = endpoint.sendError.bind(endpoint);
  return async (req, res, next) => {
    contextOf(res).endpoint = endpoint.path;
    callOf(res).interface = endpoint.path.slice(1);
    const passOn = (error?: unknown): void => {
      if (error) fail(error, sendError, req, res);
      else if (endpoint.scope === null) next();
      else fail(notFound(), sendError, req, res);
    };
    try {
      await admit(endpoint, req, res);
      await endpoint.router(req, res, passOn);
    } catch (error) {
      fail(error, sendError, req, res);
    }
  };
}

function fail(thrown: unknown, sendError: Endpoint['sendError'], req: Request, res: Response): void {
  const error = toGatewayError(thrown, res);
  // Half an answer must not look like a whole one.
  if (res.headersSent) return void res.destroy();
  try {
    sendError(error, req, res);
  } catch (second) {
    fail(second, sendJsonError, req, res);
  }
}

function notFound(): GatewayError {
  return new GatewayError('BAD_USER_INPUT', 'Nothing answers this method at this path.', { status: 404 });
}
