import type { RequestListener } from 'node:http';
import type { AppointmentService } from '../domain/service.js';
import type { Records } from '../records/records.js';
import { discoveryEndpoint, shareSignIn } from '../server/access/discovery.js';
import { tokenEndpoint } from '../server/access/token-endpoint.js';
import { isLoopback } from '../server/address.js';
import { admission } from '../server/admission.js';
import { createApp } from '../server/app.js';
import type { Endpoint } from '../server/endpoint.js';
import { healthEndpoints } from '../server/health.js';
import { guardService, shareGuessLimit } from '../server/limits/guard.js';
import { GuessLimit } from '../server/limits/guess-limit.js';
import { RateLimit } from '../server/limits/rate-limit.js';
import { withoutFutileCancellations } from '../server/limits/visitor-cancellations.js';
import { httpServer } from '../server/server.js';
import { openAccess } from './access.js';
import type { Foundation } from './parts.js';

export interface Http {
  /** The service behind the limits on guessing referral codes and on visitors' cancellations. */
  guard(service: AppointmentService): AppointmentService;
  /** Adds the token and health endpoints, and registers the server's stop with the shutdown. */
  serve(
    endpoints: Endpoint[],
    checkReady: () => Promise<void>,
    records?: Records,
  ): { app: RequestListener; listen: (host: string, port: number) => Promise<string> };
}

export function openHttp(foundation: Foundation): Http {
  const { config, logger, registry, redis, cacheSecret } = foundation;
  const access = openAccess(foundation);
  const guesses = new GuessLimit(config.UNKNOWN_CODES_PER_MINUTE, redis, cacheSecret);
  const rate = new RateLimit(config.RATE_LIMIT_PER_MINUTE, redis, cacheSecret);
  const origins = {
    listed: config.CORS_ORIGINS ?? [],
    allowLoopback: config.MODE === 'sandbox' && !config.CORS_ORIGINS,
    localOnly: isLoopback(config.HOST) && !config.TRUSTED_PROXIES,
  };
  const isBilled = config.MODE === 'upstream' || config.REHEARSAL;
  return {
    guard: (service) => guardService(isBilled ? withoutFutileCancellations(service) : service, guesses),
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
      shareGuessLimit(app, guesses);
      shareSignIn(app, { required: !access.anonymous, issuesTokens: !!access.tokens, provider: config.AUTH_ISSUER });
      const server = httpServer(app, config.RECEIVE_TIMEOUT_MS);
      foundation.onClose(server.stop);
      return { app, listen: server.listen };
    },
  };
}
