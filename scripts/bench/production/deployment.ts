import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { mkdtempSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type * as TypedClient from '../../../src/client/index.js';
import type { Settings } from '../../../src/config.js';
import { addClient } from '../../../src/server/access/clients-file.js';
import type { RunningServer } from '../../lib/listening.js';
import { startRedis } from '../../lib/servers.js';
import { fetchToken, residentMegabytes, type Rig } from '../rig.js';
import { startBalancer } from './balancer.js';
import { startLateRedis } from './late-redis.js';

const PORTALS = ['portal', 'other-portal'] as const;

/** Who calls. Without a `visitor`, it is the portal's own back end. */
export interface Caller {
  portal: (typeof PORTALS)[number];
  visitor?: string;
  address: string;
}

export interface Deployment {
  /** The gateways that get requests now. */
  gatewayUrls(): string[];
  token(caller: Caller): Promise<string>;
  /** The gateways' own typed client, on its defaults, through the balancer or at `url`. */
  client(caller: Caller, url?: string): TypedClient.Client;
  /** One after the other, each gateway leaves the balancer, gets SIGTERM, and is replaced when it has ended. */
  restartInTurn(): Promise<void>;
  /** The most that any gateway has taken so far. */
  peakMegabytes(): number;
}

/** Two built gateways on one Redis, behind a balancer. They get only the settings that a deployment must give. */
export async function deploy(rig: Rig, serviceUrl: string, redisDelayMs?: () => number): Promise<Deployment> {
  const cli = rig.options.commit ? rig.releasedCli(rig.options.commit) : resolve('dist/cli.js');
  const { createClient } = (await import(pathToFileURL(join(dirname(cli), 'client.js')).href)) as typeof TypedClient;
  const redis = await startRedis();
  rig.afterPart(() => redis.remove());
  const lateRedis = redisDelayMs && (await startLateRedis(redis.url, redisDelayMs));
  rig.afterPart(() => lateRedis?.close());

  const CLIENTS_FILE = join(mkdtempSync(join(rig.folder, 'deployment-')), 'clients.json');
  const secrets = new Map<string, string>();
  for (const portal of PORTALS) secrets.set(portal, await addClient(CLIENTS_FILE, portal, ['terminefuerdritte'], []));
  const settings: Settings = {
    MODE: 'upstream',
    UPSTREAM_URL: serviceUrl,
    REDIS_URL: (lateRedis ?? redis).url,
    TRUSTED_PROXIES: 'loopback',
    CLIENTS_FILE,
    TOKEN_SECRET: randomBytes(32).toString('hex'),
    CACHE_SECRET: randomBytes(32).toString('hex'),
  };
  /** Also of those that have left the balancer and are still finishing their requests. */
  const pids: number[] = [];
  const start = async (): Promise<RunningServer> => {
    const gateway = await rig.startServer([process.execPath, cli, 'serve'], settings);
    pids.push(gateway.pid);
    return gateway;
  };
  const gateways = await Promise.all([start(), start()]);
  const gatewayUrls = (): string[] => gateways.map(({ url }) => url);
  const balancer = await startBalancer(gatewayUrls);
  rig.afterPart(() => balancer.close());

  let peak = 0;
  const sampling = setInterval(() => (peak = Math.max(peak, ...pids.map(residentMegabytes))), 1000);
  rig.afterPart(() => clearInterval(sampling));

  const token: Deployment['token'] = ({ portal, visitor }) =>
    fetchToken(balancer.url, portal, secrets.get(portal) ?? assert.fail(), visitor);
  return {
    gatewayUrls,
    token,
    client: (caller, url = balancer.url) =>
      createClient({
        url,
        token: () => token(caller),
        fetch(to, init) {
          const headers = new Headers(init?.headers);
          headers.set('x-forwarded-for', caller.address);
          return fetch(to, { ...init, headers });
        },
      }),
    async restartInTurn() {
      for (let left = gateways.length; left > 0; left--) {
        await gateways.shift()?.stop();
        gateways.push(await start());
      }
    },
    peakMegabytes: () => peak,
  };
}
