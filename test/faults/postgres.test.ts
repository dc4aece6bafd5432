import { readdirSync } from 'node:fs';
import pg from 'pg';
import request from 'supertest';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { startPostgres, type Server } from '../../scripts/lib/servers.js';
import { createGateway } from '../../src/app.js';
import { openDatabase } from '../../src/inventory/database/open.js';
import { packageFile } from '../../src/package-files.js';
import { createAccess } from '../support/access.js';
import { canStartPostgres } from '../support/environment.js';
import { dumpTables } from '../support/inventory.js';
import { graphqlClient, IN_BERLIN, SEARCH } from '../support/journey.js';
import { runCli, startGatewayProcess } from '../support/process.js';
import { until } from '../support/until.js';
import { offerSlots, startLoad, UNDER_LOAD } from './load.js';
import { expectAcknowledgedBookings, expectNothingHalfMade, queryOn } from './records.js';

const MIGRATION_LOCK = 116_117;
const MIGRATIONS = readdirSync(packageFile('schema/migrations')).length;

describe.skipIf(!canStartPostgres)('with PostgreSQL', () => {
  let postgres: Server;
  let databases = 0;
  beforeAll(async () => void (postgres = await startPostgres({ fsync: 'off' })));
  afterAll(() => postgres.remove());

  async function emptyDatabase() {
    const name = `faults_${++databases}`;
    await queryOn(postgres.url)(`create database ${name}`);
    const url = new URL(`/${name}`, postgres.url).href;
    return { url, query: queryOn(url) };
  }

  async function start(DATABASE_URL: string) {
    const gateway = await startGatewayProcess({ ...UNDER_LOAD, DATABASE_URL });
    onTestFinished(async () => void (await gateway.stop()));
    return gateway;
  }

  it('restarted under load, the gateway is UNAVAILABLE and not ready meanwhile, and recovers unaided', async () => {
    const database = await emptyDatabase();
    const { url } = await start(database.url);
    const schedule = await offerSlots(url);
    const load = startLoad(url);
    await load.progress();

    await postgres.stop();
    try {
      await request(url).get('/readyz').expect(503);
      await request(url).get('/healthz').expect(200);
      const { error, data } = await graphqlClient(url)(SEARCH, { search: IN_BERLIN });
      expect({ error, data }).toEqual({ error: 'UNAVAILABLE', data: null });
      await request(url).post('/tvs/Slot/_search').expect(503).expect('Retry-After', '1');
      await until(() => expect(load.failures).toContain('UNAVAILABLE'));
    } finally {
      await postgres.start();
    }
    await until(() => request(url).get('/readyz').expect(200));
    await load.progress();
    await load.stop();

    // A commit whose answer was lost is the one case in which the gateway cannot know.
    expect(load.failures.filter((code) => code !== 'UNAVAILABLE' && code !== 'OUTCOME_UNKNOWN')).toEqual([]);
    expect(load.takenButOffered).toEqual([]);
    await expectAcknowledgedBookings(url, load);
    await expectNothingHalfMade(database.query, schedule);
  });

  it('empty, two gateways that start at the same moment migrate it once and both serve', async () => {
    const database = await emptyDatabase();
    // Holding their lock lines both up, however long each takes to load.
    const gate = new pg.Client(database.url);
    await gate.connect();
    await gate.query('select pg_advisory_lock($1)', [MIGRATION_LOCK]);
    const starting = Promise.all([start(database.url), start(database.url)]);
    const waiting = `select from pg_locks where locktype = 'advisory' and not granted`;
    await vi
      .waitFor(async () => expect((await gate.query(waiting)).rowCount).toBe(2), 90_000)
      .finally(() => gate.end());
    const urls = (await starting).map(({ url }) => url);

    expect(await database.query('select kind, version from schema_state')).toEqual([
      { kind: 'sandbox', version: MIGRATIONS },
    ]);
    const load = startLoad(...urls);
    await load.progress();
    await load.stop();
    expect([...load.failures, ...load.takenButOffered]).toEqual([]);
  });

  it('from a newer release, the gateway refuses it in one line and leaves it untouched', async () => {
    const { url } = await emptyDatabase();
    const database = await openDatabase({ url, dataDir: '', kind: 'sandbox' });
    onTestFinished(() => database.close());
    await database.query('update schema_state set version = version + 1');
    const before = await dumpTables(database);

    const { code, stdout, stderr } = await runCli(['serve'], { DATABASE_URL: url, PORT: 0 });
    expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
    expect(stderr).toMatch(/^.*from a newer release.*\n$/);
    expect(await dumpTables(database)).toEqual(before);
    expect(await database.query('select version from schema_state')).toEqual([{ version: MIGRATIONS + 1 }]);
  });

  it('made for an inventory, it gets no demo data and the sandbox refuses it', async () => {
    const database = await emptyDatabase();
    const access = createAccess();
    onTestFinished(access.remove);
    const settings = { ...access.settings, DATABASE_URL: database.url };
    await (await createGateway({ settings: { ...settings, MODE: 'inventory' } })).close();
    await expect(createGateway({ settings })).rejects.toThrow('created with MODE=inventory');
    expect(await database.query('select from practices union all select from referrals')).toEqual([]);
  });
});
