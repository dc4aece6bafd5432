import type { RequestListener } from 'node:http';
import type { AppointmentService } from '../domain/service.js';
import { createApp } from '../http/app.js';
import { bodyReader, MAX_BODY_BYTES, MAX_BULK_BODY_BYTES } from '../http/body.js';
import { contextOf } from '../http/call.js';
import type { Endpoint } from '../http/endpoint.js';
import { healthEndpoints } from '../http/health.js';
import { httpServer } from '../http/server.js';
import type { Foundation } from './parts.js';

export interface Http {
  guard(service: AppointmentService): AppointmentService;
  serve(
    endpoints: Endpoint[],
    checkReady: () => Promise<void>,
  ): { app: RequestListener; listen: (host: string, port: number) => Promise<string> };
}

export function openHttp(foundation: Foundation): Promise<Http> {
  const { logger, registry } = foundation;
  const readBody = bodyReader();
  return Promise.resolve({
    guard: (service) => service,
    serve(endpoints, checkReady) {
      const app = createApp({
        endpoints: [...endpoints, ...healthEndpoints(registry, checkReady)],
        logger,
        registry,
        async admit(endpoint, req, res) {
          contextOf(res).bsnrs = ['999999901'];
          req.body ??= await readBody(req, res, endpoint.path === '/tvs' ? MAX_BULK_BODY_BYTES : MAX_BODY_BYTES);
        },
      });
      const server = httpServer(app, 30_000);
      foundation.onClose(server.stop);
      return { app, listen: server.listen };
    },
  });
}
