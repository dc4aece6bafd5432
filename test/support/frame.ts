import { Router, type RequestHandler } from 'express';
import { onTestFinished } from 'vitest';
import type { Settings } from '../../src/config.js';
import { bsnrsOf, callOf } from '../../src/server/call.js';
import type { Endpoint, Scope } from '../../src/server/endpoint.js';
import { sendJsonError } from '../../src/server/errors.js';
import { readGatewayConfig } from '../../src/wiring/check-settings.js';
import { openFoundation } from '../../src/wiring/foundation.js';
import { openHttp } from '../../src/wiring/http.js';

export function endpoint(path: string, scope: Scope | null, router: RequestHandler): Endpoint {
  return { path, scope, router, sendError: sendJsonError };
}

const echo = Router().all('/', (req, res) => {
  const { client, address } = callOf(res);
  res.json({ client, address, bsnrs: bsnrsOf(res), bytes: req.body.length, start: req.body.toString('utf8', 0, 20) });
});

/**
 * The real HTTP layer without a database. `/echo` and `/tvs` answer with who called and what arrived, and `endpoints`
 * adds more.
 */
export async function startFrame(settings: Settings = {}, endpoints: Endpoint[] = [], checkReady = async () => {}) {
  const steps: (() => unknown)[] = [];
  const log: Record<string, unknown>[] = [];
  const config = readGatewayConfig({ PORT: 0, UPSTREAM_URL: 'http://127.0.0.1/unused', ...settings });
  const close = async () => {
    for (const step of steps.splice(0).reverse()) await step();
  };
  try {
    const foundation = await openFoundation(config, (step) => steps.push(step), {
      write: (line) => void log.push(JSON.parse(line)),
    });
    const http = openHttp(foundation);
    const all = [endpoint('/echo', 'terminefuerdritte', echo), endpoint('/tvs', 'tvs', echo), ...endpoints];
    const url = await http.serve(all, checkReady).listen(config.HOST, config.PORT);
    return { url, log, close };
  } catch (error) {
    await close();
    throw error;
  }
}

export type Frame = Awaited<ReturnType<typeof startFrame>>;

/** A frame that ends with the test that starts it. */
export async function frameForTest(...args: Parameters<typeof startFrame>) {
  const frame = await startFrame(...args);
  onTestFinished(frame.close);
  return frame;
}

/** An endpoint at `/wait` whose requests stay in flight until `release` is called. */
export function waitingEndpoint() {
  let release = () => {};
  const released = new Promise<void>((resolve) => (release = resolve));
  const state = { arrived: 0, release };
  const router: RequestHandler = async (_req, res) => {
    state.arrived++;
    await released;
    res.json({ done: true });
  };
  return Object.assign(state, { endpoint: endpoint('/wait', 'terminefuerdritte', router) });
}
