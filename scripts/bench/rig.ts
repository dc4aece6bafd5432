import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { readConfig, type Settings } from '../../src/config.js';
import { addClient } from '../../src/server/access/clients-file.js';
import { openDatabase } from '../../src/inventory/database/open.js';
import type { Inventory } from '../../src/inventory/inventory.js';
import { DEMO_BSNR } from '../../src/sandbox/demo/practices.js';
import { generateDemoData } from '../../src/sandbox/demo/populate.js';
import { loadTables } from '../../src/wiring/foundation.js';
import { periodDaysOf } from '../../src/wiring/inventory.js';
import { startListening, type RunningServer } from '../lib/listening.js';
import { startPostgres, startRedis, type Server } from '../lib/servers.js';
import { BASELINE_INDEXES } from './baseline/join.js';
import { Client } from './client.js';
import { buildReleased, FIRST_RELEASE } from './released.js';
import { progress } from './report.js';

export interface Options {
  rounds: number;
  seconds: number;
  schedules: number;
  practices: number;
  soakMinutes: number;
  patients: number;
  commit?: string;
}

/**
 * `baseline` is a copy of `full` with the indexes that the plain join wants, and `watched` one to fill with watches.
 * `released` is a sandbox that the released commit made, and `upgraded` is a copy of it for this checkout to migrate.
 */
export type DataSet = 'full' | 'tenth' | 'baseline' | 'released' | 'upgraded' | 'watched';

const COPY_OF: Partial<Record<DataSet, DataSet>> = { baseline: 'full', upgraded: 'released', watched: 'full' };

export interface Contender {
  client: Client;
  pid: number;
  stop(): Promise<void>;
}

const SLOTS_PER_SCHEDULE = 20;
const TOKEN_USED_FOR_MS = 120_000;

export const tables = loadTables(readConfig({}));

/** The servers and data of one run. Each part is made when it is first needed. */
export class Rig {
  readonly folder = mkdtempSync(join(tmpdir(), 'termin-bench-'));
  readonly #cleanUps: (() => unknown)[] = [() => rmSync(this.folder, { recursive: true, force: true })];
  readonly #partCleanUps: (() => unknown)[] = [];
  readonly #dataSets = new Map<DataSet, string>();
  readonly #releasedClis = new Map<string, string>();
  #closing: Promise<void> | undefined;
  #postgres: Server | undefined;

  constructor(readonly options: Options) {}

  async databaseUrl(name: DataSet): Promise<string> {
    let url = this.#dataSets.get(name);
    if (!url) this.#dataSets.set(name, (url = await this.#createDataSet(name)));
    return url;
  }

  /** The built gateway as operators run it, with tokens, limits, metrics and logs, on an empty Redis. */
  gateway(settings: Settings = {}): Promise<Contender> {
    return this.#serve('dist/cli.js', settings);
  }

  /** The same, as it was released. Outside upstream mode it needs a `DATABASE_URL`, such as that of `released`. */
  released(settings: Settings, commit = FIRST_RELEASE): Promise<Contender> {
    return this.#serve(this.releasedCli(commit), settings);
  }

  releasedCli(commit = FIRST_RELEASE): string {
    let cli = this.#releasedClis.get(commit);
    if (!cli) this.#releasedClis.set(commit, (cli = buildReleased(commit, join(this.folder, commit))));
    return cli;
  }

  async #serve(cli: string, settings: Settings): Promise<Contender> {
    const name = `bench-${randomBytes(4).toString('hex')}`;
    const CLIENTS_FILE = join(this.folder, 'clients.json');
    const secret = await addClient(CLIENTS_FILE, name, ['terminefuerdritte', 'tvs', 'metrics'], [DEMO_BSNR]);
    const always = {
      AUTH: 'on',
      CLIENTS_FILE,
      CACHE_SECRET: randomBytes(32).toString('hex'),
      TOKEN_SECRET: randomBytes(32).toString('hex'),
      RATE_LIMIT_PER_MINUTE: 100_000_000,
      DEMO_PRACTICES: 0,
    };
    const needsData = settings.MODE !== 'upstream' && !settings.DATABASE_URL;
    const env = { ...always, ...(needsData && { DATABASE_URL: await this.databaseUrl('full') }), ...settings };
    let token = { value: Promise.resolve(''), until: 0 };
    return this.#start([process.execPath, cli, 'serve'], env, (url) => {
      if (Date.now() > token.until)
        token = { value: fetchToken(url, name, secret), until: Date.now() + TOKEN_USED_FOR_MS };
      return token.value;
    });
  }

  async baseline(): Promise<Contender> {
    const command = [process.execPath, '--import', 'tsx', 'scripts/bench/baseline/server.ts'];
    return this.#start(command, { DATABASE_URL: await this.databaseUrl('baseline') });
  }

  /** Also runs if the part fails or is interrupted. */
  afterPart(cleanUp: () => unknown): void {
    this.#partCleanUps.push(cleanUp);
  }

  async endPart(): Promise<void> {
    for (let next = this.#partCleanUps.pop(); next; next = this.#partCleanUps.pop()) await next();
  }

  get isClosed(): boolean {
    return this.#closing !== undefined;
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#cleanUp());
  }

  async #cleanUp(): Promise<void> {
    await this.endPart();
    for (let next = this.#cleanUps.pop(); next; next = this.#cleanUps.pop()) await next();
  }

  /** On a free port, until the part ends at the latest. */
  async startServer(command: string[], settings: Settings): Promise<RunningServer> {
    const given = Object.entries({ ...settings, PORT: 0, NODE_ENV: 'production' });
    const env = Object.fromEntries(given.map(([name, value]) => [name, String(value)]));
    const log = join(this.folder, 'servers.log');
    const server = await startListening(command, { env, stderr: openSync(log, 'a') }).catch((cause: unknown) => {
      throw new Error(`A server did not start. The log ends with: ${readFileSync(log, 'utf8').slice(-1000)}`, {
        cause,
      });
    });
    this.afterPart(() => server.stop());
    return server;
  }

  async #start(command: string[], settings: Settings, token?: (url: string) => Promise<string>): Promise<Contender> {
    const redis = await startRedis();
    this.afterPart(() => redis.remove());
    const server = await this.startServer(command, { ...settings, REDIS_URL: redis.url });
    const client = new Client(server.url, token && (() => token(server.url)));
    return {
      client,
      pid: server.pid,
      async stop() {
        await client.close();
        await server.stop();
        await redis.remove();
      },
    };
  }

  async #createDataSet(name: DataSet): Promise<string> {
    if (!this.#postgres) {
      // All data fits in memory, for both sides. Compiling to machine code only slows queries as short as these.
      const memory = { shared_buffers: '3GB', work_mem: '32MB', maintenance_work_mem: '512MB', max_wal_size: '16GB' };
      const server = (this.#postgres = await startPostgres({ ...memory, random_page_cost: '1.1', jit: 'off' }));
      this.#cleanUps.push(() => server.remove());
    }
    const original = COPY_OF[name];
    if (original) await this.databaseUrl(original);
    progress(`making the data set "${name}"`);
    const url = this.#postgres.url.replace(/\w+$/, name);
    await runSql(this.#postgres.url, [`create database "${name}" ${original ? `template "${original}"` : ''}`]);
    if (name === 'baseline') {
      await runSql(url, [...BASELINE_INDEXES, 'vacuum analyze']);
    } else if (name === 'released') {
      await (await this.released({ DATABASE_URL: url, DEMO_PRACTICES: this.options.practices })).stop();
    } else if (!original) {
      const inventory = await openBenchInventory(url);
      const schedules = name === 'tenth' ? this.options.schedules / 10 : this.options.schedules;
      await generateDemoData(inventory, { schedules, slotsPerSchedule: SLOTS_PER_SCHEDULE });
      await inventory.database.close();
    }
    await runSql(url, ['checkpoint']);
    return url;
  }
}

export async function openBenchInventory(url: string): Promise<Inventory> {
  const database = await openDatabase({ url, dataDir: '', kind: 'sandbox' });
  return { ...tables, database, clock: { now: Date.now }, periodDays: periodDaysOf(readConfig({})) };
}

/** 0 for a process that has ended. */
export function residentMegabytes(pid: number): number {
  return (Number(spawnSync('ps', ['-o', 'rss=', '-p', String(pid)], { encoding: 'utf8' }).stdout ?? NaN) * 1024) / 1e6;
}

/** Gives the last statement's rows. */
export async function runSql(url: string, statements: string[]): Promise<unknown[]> {
  const client = new pg.Client(url);
  await client.connect();
  let rows: unknown[] = [];
  for (const statement of statements) ({ rows } = await client.query(statement));
  await client.end();
  return rows;
}

export async function fetchToken(url: string, name: string, secret: string, visitor?: string): Promise<string> {
  const grant = { grant_type: 'client_credentials', client_id: name, client_secret: secret };
  const body = new URLSearchParams({ ...grant, ...(visitor && { scope: 'visitor', visitor }) });
  const response = await fetch(`${url}/oauth/token`, { method: 'POST', body });
  return ((await response.json()) as { access_token: string }).access_token;
}
