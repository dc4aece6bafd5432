import type { Request, Response } from 'express';
import type { Call } from '../domain/service.js';
import { networkOf, visitorOf } from '../limits/callers.js';
import type { RateLimit } from '../limits/rate-limit.js';
import { VisitorShares } from '../limits/visitor-share.js';
import { authorize, type AccessPolicy } from './access/authorize.js';
import { refuseForeignPage, type OriginPolicy } from './access/origins.js';
import { TOKEN_PATH } from './access/token-endpoint.js';
import { bodyReader, MAX_BODY_BYTES, MAX_BULK_BODY_BYTES, MAX_PUBLIC_BODY_BYTES } from './body.js';
import { ANONYMOUS, callOf, contextOf } from './call.js';
import type { Endpoint } from './endpoint.js';
import { overloaded } from './errors.js';
import { HEALTH_PATHS } from './health.js';

/** One visitor may have this share of the requests in progress. */
const VISITORS_SHARE = 0.05;
/** Work goes on when its caller hangs up, so hanging up must not free the place. */
const ABANDONED_WORK_MS = 10_000;

export interface AdmissionOptions {
  access: AccessPolicy;
  origins: OriginPolicy;
  rate: RateLimit;
  maxConcurrentRequests: number;
}

/** Rejects unless the request may reach the endpoint's router, and leaves its body in `req.body`. */
export type Admit = (endpoint: Endpoint, req: Request, res: Response) => Promise<void>;

export function admission({ access, origins, rate, maxConcurrentRequests }: AdmissionOptions): Admit {
  const readBody = bodyReader();
  const noteProxy = untrustedProxyWarning();
  let working = 0;
  const shares = new VisitorShares('requests in progress', Math.ceil(maxConcurrentRequests * VISITORS_SHARE));

  return async (endpoint, req, res) => {
    const { path } = endpoint;
    const scope = isOpenPath(endpoint, req) ? null : endpoint.scope;
    if (scope) await authorize(access, path, scope, req, res);
    const call = callOf(res);
    if (call.visitor !== undefined) noteProxy(req, res);
    if (access.anonymous && call.client === ANONYMOUS) refuseForeignPage(origins, req);
    const isLimited = endpoint.scope ? !HEALTH_PATHS.has(path) : path === TOKEN_PATH;
    if (isLimited) await rate.spend(senderOf(call));
    // An open sandbox's controls have no scope, and yet take a whole scenario.
    req.body ??= await readBody(
      req,
      res,
      scope || path === '/sandbox' ? bodyLimitOf(endpoint, req) : MAX_PUBLIC_BODY_BYTES,
    );
    // Counted only now, so that slow senders take nobody's place.
    if (!isLimited) return;
    const free = await shares.take(call);
    if (req.socket.destroyed) return free(ABANDONED_WORK_MS);
    res.on('close', () => free(res.writableEnded ? 0 : ABANDONED_WORK_MS));
    if (working >= maxConcurrentRequests) throw overloaded();
    working++;
    res.on('close', () => working--);
  };
}

/** A visitor counts apart from its client, or one browser could use up the minute of the whole portal. */
function senderOf(call: Call): string {
  return visitorOf(call) ?? (call.client === ANONYMOUS ? `${ANONYMOUS} ${networkOf(call.address)}` : call.client);
}

/** Says once what would otherwise show only when all visitors together have used up one address's quotas. */
function untrustedProxyWarning(): (req: Request, res: Response) => void {
  let warned = false;
  return (req, res) => {
    if (warned || req.headers['x-forwarded-for'] === undefined || req.ips.length > 0) return;
    warned = true;
    contextOf(res).logger.warn(
      "Visitors come through a proxy that TRUSTED_PROXIES lacks, and share one address's quotas",
    );
  };
}

function isOpenPath({ openPaths = [] }: Endpoint, { method, path }: Request): boolean {
  return (method === 'GET' || method === 'HEAD') && openPaths.includes(path.replace(/\/$/, ''));
}

function bodyLimitOf({ path }: Endpoint, req: Request): number {
  const isBulk = path === '/tvs' || (path === '/fhir' && /^(\/\w+)?\/(\$|%24)validate\/?$/.test(req.path));
  return isBulk ? MAX_BULK_BODY_BYTES : MAX_BODY_BYTES;
}
