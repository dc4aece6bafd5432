import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import pg from 'pg';
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { startRedis } from '../../scripts/lib/servers.js';
import { code as codeParameter, integer, plz, SEARCH as RAW_SEARCH, wbo } from '../dritte/requests.js';
import { portalOf, SEARCH, sql, startReceiver } from '../notifications/support.js';
import { clientOf } from '../practice/practice-side.js';
import { bearer, createAccess } from '../support/access.js';
import { createServerDatabase } from '../support/database.js';
import { databaseUrl, redisUrl } from '../support/environment.js';
import { startGateway, type TestGateway } from '../support/gateway.js';
import { runCli, startGatewayProcess } from '../support/process.js';
import { doneThen, holdBack, html, reply, reset, startTap } from '../upstream/support/tap.js';
import { audit, brief, OLD_KEY, output, usage } from './support.js';

let service: TestGateway;
let tap: Awaited<ReturnType<typeof startTap>>;

beforeAll(async () => {
  service = await startGateway({ DEMO_PRACTICES: 1 });
  tap = await startTap(`${service.url}/fhir`);
});
beforeEach(() => tap.reset());
afterAll(() => Promise.all([service.close(), tap.close()]));

const newCode = async () => (await service.sandbox.createReferral({ specialties: ['010'] })).code;
const search = async (portal) => portal.slots(await newCode());
const parameters = (...parameter: object[]) => ({ resourceType: 'Parameters', parameter });

/** The settings of a deployment with a database of its own, and what ends with the test. */
async function deployment(more: object = {}) {
  const [server, access] = [await createServerDatabase(), createAccess()];
  const DATA_DIR = mkdtempSync(join(tmpdir(), 'termin-bill-'));
  const cleanUps: (() => unknown)[] = [server.drop, access.remove, () => rmSync(DATA_DIR, { recursive: true })];
  onTestFinished(async () => {
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  });
  const upstream = { MODE: 'upstream', UPSTREAM_URL: tap.url, UPSTREAM_TIMEOUT_MS: 60_000, LOG_LEVEL: 'error' };
  const records = { KEEP_RECORDS: true, DATA_KEY: OLD_KEY, DATABASE_URL: server.url, DATA_DIR };
  const settings = { ...access.settings, ...upstream, ...records, ...more };
  const tokenOf = await access.portal('app');
  async function start(launch = startGatewayProcess) {
    const gateway = await launch(settings);
    cleanUps.push(() => gateway.close?.() ?? gateway.stop('SIGKILL'));
    return Object.assign(portalOf(gateway, bearer(await tokenOf(gateway.url))), { gateway });
  }
  return { settings, access, start, url: server.url };
}

async function privateRedis() {
  const server = await startRedis();
  const client = new Redis(server.url);
  onTestFinished(async () => {
    client.disconnect();
    await server.remove();
  });
  const settings = { REDIS_URL: server.url, CACHE_SECRET: OLD_KEY, REDIS_TIMEOUT_MS: 30_000 };
  return { settings, flush: () => client.flushall() };
}

describe.skipIf(!databaseUrl)('the bill', () => {
  it('has each call under its client, from GraphQL, raw FHIR and alerts, and doubtful ones apart', async () => {
    const receiver = await startReceiver();
    onTestFinished(receiver.close);
    const { settings, access, start } = await deployment({ ...receiver.settings, SLOT_ALERTS_PER_DAY: 1 });
    const app = await start(startGateway);
    const raw = clientOf(app.gateway.url, await access.token(app.gateway.url, ['terminefuerdritte'], [], 'raw'));

    const issued = await raw.post('/fhir/$vermittlungscode_anfordern', parameters(wbo('010'))).expect(200);
    const code = issued.body.parameter[0].valueIdentifier.value;
    await raw.post(`/fhir/$${RAW_SEARCH}`, parameters(codeParameter(code), plz(), integer('radius', 5))).expect(200);
    await app.slots(code);
    await app.bookAny(code);
    await raw.post('/fhir/$termin_absagen', parameters(codeParameter(code))).expect(200);
    await raw.post('/fhir/$buchungsinformationen_abrufen', parameters(codeParameter(code))).expect(400);
    await expect(app.slots('AAAA-BBBB-CCCC')).rejects.toMatchObject({ code: 'REFERRAL_NOT_FOUND' });
    await app.watch(await newCode(), { slotAlert: SEARCH });
    tap.next(RAW_SEARCH, doneThen(reset), html(403), html(502), reply(429));
    for (let count = 0; count < 4; count++) await expect(search(app)).rejects.toThrow();
    await app.gateway.close();

    const line = (client, operation, billed, unsure = 0, saved = 0) => {
      return { client, operation, billed, unsure, saved, euros: expect.closeTo(billed * 0.0385, 6) };
    };
    expect(await usage(settings, '--by', 'client')).toEqual([
      line('app', 'book', 1),
      line('app', 'search', 3, 3, 1),
      line('raw', 'cancel', 1),
      line('raw', 'requestCode', 1),
      line('raw', 'search', 1),
    ]);
    expect((await audit(settings, '--code', code)).map(brief)).toEqual([
      'raw fhir requestCode ok',
      'raw fhir search ok',
      'app graphql search ok',
      'app graphql book ok',
      'raw fhir cancel ok',
      'raw fhir booking NO_BOOKING',
    ]);
    const [watched, alert] = (await audit(settings)).filter((record) => /watch/.test(brief(record)));
    expect(alert).toMatchObject({ interface: 'watch', operation: 'search', requestId: watched.requestId });
    await output(['erase', code], settings);
    expect(await output(['usage'], settings)).toMatch(/^total +7 +3 +1 +0\.2695$/m);
  });

  it.skipIf(!redisUrl)(
    'bounds what the service counts, and keeps a budget, through all that can end a gateway',
    async () => {
      const redis = await privateRedis();
      const { settings, start, url } = await deployment({ ...redis.settings, UPSTREAM_DAILY_BUDGET: 12 });
      const killDuringSearch = async (portal) => {
        const held = holdBack();
        tap.next(RAW_SEARCH, held.fault);
        const lost = search(portal).catch(() => undefined);
        await held.answered;
        await Promise.all([portal.gateway.stop('SIGKILL'), lost]);
      };
      const [a, b, c] = await Promise.all([start(), start(), start()]);
      await Promise.all([a, a, b, b, c, c].map(search));
      await a.gateway.stop();
      await killDuringSearch(b);

      // While the database takes no record, patients are served, and the gateway is killed all the same.
      const blocker = new pg.Client(url);
      await blocker.connect();
      await blocker.query('begin; lock table audit_records');
      await search(c);
      await killDuringSearch(c);
      await sql(
        url,
        `select pg_terminate_backend(pid) from pg_stat_activity
      where datname = current_database() and wait_event_type = 'Lock'`,
      );
      await blocker.end();

      await redis.flush();
      const [d, e] = [await start(startGateway), await start(startGateway)];
      const results = await Promise.allSettled([d, e, d, e, d, e].map(search));
      await Promise.all([d.gateway.close(), e.gateway.close()]);

      expect(results.flatMap(({ reason }) => reason?.code ?? [])).toEqual(Array(3).fill('RATE_LIMITED'));
      expect(tap.calls(RAW_SEARCH)).toHaveLength(12);
      expect(await usage(settings)).toMatchObject([{ operation: 'search', billed: 10, unsure: 2 }]);
      const { code, stdout } = await runCli(['audit'], settings);
      expect([code, stdout.trim().split('\n').length]).toEqual([0, 12]);
    },
  );
});

it.skipIf(!redisUrl)('keeps a budget without records, if Redis is flushed while the gateway is idle', async () => {
  const redis = await privateRedis();
  const settings = {
    MODE: 'upstream',
    AUTH: 'off',
    UPSTREAM_URL: tap.url,
    UPSTREAM_DAILY_BUDGET: 2,
    ...redis.settings,
  };
  const log: string[] = [];
  const first = await startGateway(settings, { logStream: { write: (line) => log.push(line) } });
  await search(portalOf(first));
  await search(portalOf(first));
  await redis.flush();
  await first.close();
  expect(log.filter((line) => line.includes('KEEP_RECORDS'))).toHaveLength(1);

  const second = await startGateway({ ...settings, LOG_LEVEL: 'error' });
  onTestFinished(second.close);
  await expect(search(portalOf(second))).rejects.toMatchObject({ code: 'RATE_LIMITED' });
});

it.skipIf(!databaseUrl)('shows the bill of a rehearsal as the sandbox counts it, until a reset', async () => {
  const rehearsal = await startGateway({ REHEARSAL: true, KEEP_RECORDS: true, DEMO_PRACTICES: 1 });
  onTestFinished(rehearsal.close);
  const totals = () => sql(rehearsal.databaseUrl, 'select sum(billed)::int as billed from daily_usage');
  await portalOf(rehearsal).bookAny('SAND-BXFR-2222');
  expect((await rehearsal.sandbox.requests()).billedCalls).toBe(2);
  await expect.poll(totals).toEqual([{ billed: 2 }]);
  await rehearsal.sandbox.reset();
  expect(await totals()).toEqual([{ billed: null }]);
});
