import type { RequestListener } from 'node:http';
import type { AppointmentService } from '../domain/service.js';
import type { Records } from '../records/records.js';
import { guardService } from '../limits/guarded-service.js';
import { RateLimit } from '../limits/rate-limit.js';
import { discoveryEndpoint, shareSignIn } from '../server/access/discovery.js';
import { tokenEndpoint } from '../server/access/token-endpoint.js';
import { isLoopback } from '../server/address.js';
import { admission } from '../server/admission.js';
import { createApp } from '../server/app.js';
import type { Endpoint } from '../server/endpoint.js';
import { healthEndpoints } from '../server/health.js';
import { httpServer } from '../server/server.js';
import { openAccess } from './access.js';
import type { Foundation } from './parts.js';

export interface Http {
  /** The service behind the limit on guessing referral codes. */
  guard(service: AppointmentService): AppointmentService;
  /** Adds the token and health endpoints, and registers the server's stop with the shutdown. */
  serve(
    endpoints: Endpoint[],
    checkReady: () => Promise<void>,
    records?: Records,
  ): { app: RequestListener; listen: (host: string, port: number) => Promise<string> };
}

export function openHttp(foundation: Foundation): Http {
  const { config, logger, registry, guesses } = foundation;
  const access = openAccess(foundation);
  const rate = new RateLimit(config.RATE_LIMIT_PER_MINUTE, foundation);
  const origins = {
    listed: config.CORS_ORIGINS ?? [],
    allowLoopback: config.MODE === 'sandbox' && !config.CORS_ORIGINS,
    localOnly: isLoopback(config.HOST) && !config.TRUSTED_PROXIES,
  };
  return {
    guard: (service) => guardService(service, guesses),
    serve(endpoints, checkReady, records) {
      const health = healthEndpoints(registry, async () => {
        // Throws while the list is unreadable, when no client can get in.
        access.tokens?.clients();
        await checkReady();
      });
      const app = createApp({
        endpoints: [...endpoints, tokenEndpoint(access.tokens), discoveryEndpoint(), ...health],
        logger,
        registry,
        origins,
        records,
        trustedProxies: config.TRUSTED_PROXIES ?? [],
        admit: admission({ access, origins, rate, maxConcurrentRequests: config.MAX_CONCURRENT_REQUESTS }),
      });
      shareSignIn(app, { required: !access.anonymous, issuesTokens: !!access.tokens, provider: config.AUTH_ISSUER });
      const server = httpServer(app, config.RECEIVE_TIMEOUT_MS);
      foundation.onClose(server.stop);
      return { app, listen: server.listen };
    },
  };
}
