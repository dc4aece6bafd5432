import type { RequestListener } from 'node:http';
import type { Config, Settings } from './config.js';
import { SetupError } from './domain/errors.js';
import type { Clock } from './domain/types.js';
import { graphqlEndpoint } from './api/graphql/endpoint.js';
import { openApiEndpoint } from './api/openapi/endpoint.js';
import { pageEndpoints } from './portal/endpoints.js';
import type { SandboxControls, Scenario } from './sandbox/controls.js';
import { auditedService, auditedWatches } from './server/audit.js';
import { needsOwnProcess } from './testing/needs-own-process.js';
import { readGatewayConfig } from './wiring/check-settings.js';
import { openFoundation } from './wiring/foundation.js';
import { openHttp, type Http } from './wiring/http.js';
import { openNotifications, type Notifications } from './wiring/notifications.js';
import type { Backend, Foundation } from './wiring/parts.js';

export interface GatewayOptions {
  /** By the names that they have in the environment, which is not read. */
  settings?: Settings;
  /** The sandbox starts with this in place of the demo data, and a reset returns to it. */
  scenario?: Scenario;
  clock?: Clock;
  /** Receives the log's JSON lines, in place of standard error. */
  logStream?: { write(line: string): void };
}

export interface Gateway {
  /** The request handler, for supertest or a server of your own. */
  app: RequestListener;
  /** Listens on `HOST` and `PORT`, and resolves with the base URL. */
  listen(): Promise<string>;
  /** The sandbox's controls. In another mode, reading this throws. */
  readonly sandbox: SandboxControls;
  /** Lets requests in flight finish, then closes every connection. */
  close(): Promise<void>;
}

/** A sandbox with a private in-memory database on a free port, unless the settings say otherwise. */
export async function createGateway({ settings, ...options }: GatewayOptions = {}): Promise<Gateway> {
  // The embedded database and the HTTP libraries need Node's own URL, Blob and AbortSignal, which these replace.
  if ('document' in globalThis) throw needsOwnProcess('under jsdom or happy-dom');
  const defaults = { PORT: 0, DATA_DIR: ':memory:', LOG_LEVEL: options.logStream ? 'info' : 'warn' };
  const given = Object.entries(settings ?? {}).filter(([, value]) => value !== undefined);
  return openGateway(readGatewayConfig({ ...defaults, ...Object.fromEntries(given) }, options.logStream), options);
}

/** `config` comes from `readGatewayConfig`. */
export async function openGateway(config: Config, options: Omit<GatewayOptions, 'settings'> = {}): Promise<Gateway> {
  if (options.scenario !== undefined && config.MODE !== 'sandbox') {
    throw new SetupError(`A scenario works only in the sandbox; remove it, or remove MODE=${config.MODE}.`);
  }
  const closeSteps: Parameters<Foundation['onClose']>[0][] = [];
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => (closing ??= runInReverse(closeSteps));
  try {
    const foundation = await openFoundation(config, (step) => closeSteps.push(step), options.logStream);
    const http = openHttp(foundation);
    const backend = await openBackend(foundation, options.clock ?? { now: Date.now }, http, options.scenario);
    const guarded = http.guard(backend.service);
    const service = auditedService(guarded);
    const graphql = await graphqlEndpoint({
      service,
      watches: auditedWatches(backend.notifications.watches(guarded)),
      postalCodes: foundation.postalCodes,
      terminology: backend.terminology ?? foundation.terminology,
      clock: backend.clock,
      secret: foundation.cacheSecret,
      requireReferralCode: config.REQUIRE_REFERRAL_CODE || config.REHEARSAL || config.MODE === 'upstream',
    });
    foundation.onClose(() => graphql.stop());
    const pages = pageEndpoints({ portal: config.MODE === 'sandbox', postalCodes: foundation.postalCodes });
    const { app, listen } = http.serve(
      [...pages, graphql, openApiEndpoint({ hasSandbox: config.MODE === 'sandbox' }), ...backend.endpoints(service)],
      () => backend.checkReady(),
      backend.records,
    );

    let url: Promise<string> | undefined;
    return {
      app,
      listen: () => (url ??= listen(config.HOST, config.PORT)),
      get sandbox() {
        if (!backend.controls) throw new Error(`MODE=${config.MODE} has no sandbox controls.`);
        return backend.controls;
      },
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}

/** Loads only the mode that runs. */
async function openBackend(
  foundation: Foundation,
  clock: Clock,
  http: Http,
  scenario?: Scenario,
): Promise<Backend & { clock: Clock; notifications: Notifications; controls?: SandboxControls }> {
  const { MODE } = foundation.config;
  if (MODE === 'sandbox') {
    return (await import('./wiring/sandbox.js')).openSandbox(
      foundation,
      clock,
      (service) => auditedService(http.guard(service)),
      scenario,
    );
  }
  const backend =
    MODE === 'inventory'
      ? await (await import('./wiring/inventory.js')).openInventory(foundation, clock)
      : await (await import('./wiring/upstream-mode.js')).openUpstreamMode(foundation, clock);
  return { ...backend, clock, notifications: await openNotifications(foundation, { ...backend, clock }) };
}

/** A step that fails does not keep the others from running. */
async function runInReverse(steps: (() => void | Promise<void>)[]): Promise<void> {
  try {
    await steps.pop()?.();
  } finally {
    if (steps.length > 0) await runInReverse(steps);
  }
}
