import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import request from 'supertest';
import { describe, expect, it, onTestFinished } from 'vitest';
import { createGateway } from '../../src/app.js';
import { DAY_MS } from '../../src/domain/berlin-time.js';
import { createServerDatabase } from '../support/database.js';
import { databaseUrl } from '../support/environment.js';
import { graphql, startGateway } from '../support/gateway.js';
import { testClock } from '../support/inventory.js';
import { spawnCli } from '../support/process.js';
import { clientOf, FREE, SCENARIO } from './client.js';

const SOON = { timeout: 60_000, interval: 20 };

async function emptyDatabase() {
  const database = await createServerDatabase();
  const client = new pg.Client(database.url);
  await client.connect();
  onTestFinished(async () => {
    await client.end();
    await database.drop();
  });
  const count = async (rows: string) => Number((await client.query(`select count(*) from ${rows}`)).rows[0].count);
  return { url: database.url, count };
}

function fileWith(content: string | Buffer) {
  const folder = mkdtempSync(join(tmpdir(), 'termin-scenario-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'scenario.json'), content);
  return join(folder, 'scenario.json');
}

async function start(...given: Parameters<typeof startGateway>) {
  const gateway = await startGateway(...given);
  onTestFinished(() => gateway.close());
  return gateway;
}

describe.skipIf(!databaseUrl)('sandboxes on one PostgreSQL', () => {
  it('make the demo data once when they start together, and share the clock', async () => {
    const { url, count } = await emptyDatabase();
    const [one, other] = await Promise.all([start({ DATABASE_URL: url }), start({ DATABASE_URL: url })]);
    expect([await count('practices'), await count('referrals'), await count('bookings')]).toEqual([30, 7, 2]);

    await one.sandbox.advanceClock({ advanceSeconds: 30 * 86_400 });
    const query = '{ slots(search: {kind: PRESENCE, postalCode: "10115", specialties: ["010"]}) { asOf } }';
    const timeOnOther = async () => Date.parse((await graphql(other, query)).body.data.slots.asOf);
    await expect.poll(timeOnOther, SOON).toBeGreaterThan(Date.now() + 29 * DAY_MS);
  });

  it('share the scenario of a file, and keep what has been booked', async () => {
    const { url, count } = await emptyDatabase();
    const json = JSON.stringify({ ...SCENARIO, now: '2027-01-04T07:00' });
    const settings = {
      DATABASE_URL: url,
      SCENARIO_FILE: fileWith(Buffer.from(`\ufeff${json}`, 'utf16le')),
      LOG_LEVEL: 'error',
    };
    const one = clientOf(await start(settings));
    const [slot] = await one.slots();
    await one.book(FREE, slot.id);

    const other = await start(settings);
    expect([await count('practices'), (await clientOf(other).referral(FREE)).status]).toEqual([1, 'BOOKED']);
    await other.sandbox.reset();
    expect((await one.slots())[0]).toEqual(slot);
  });

  it("erase no patient by the real clock when a scenario's lies in the past", async () => {
    const { url, count } = await emptyDatabase();
    const practices = [{ slots: [{ start: '2019-07-02T09:00' }] }];
    await start(
      { DATABASE_URL: url },
      { scenario: { now: '2019-07-01T08:00', practices, referrals: [{ booking: {} }] } },
    );
    await start({ DATABASE_URL: url, LOG_LEVEL: 'error' });
    expect(await count('patients where data is not null')).toBe(1);
  });

  it('leave nothing half made when killed while seeding', async () => {
    const { url, count } = await emptyDatabase();
    const { child, exited } = spawnCli(['serve'], { PORT: 0, DATABASE_URL: url });
    onTestFinished(() => void child.kill('SIGKILL'));
    const seeding = `pg_stat_activity where datname = current_database() and state = 'active' and query ~ '^\\s*with days'`;
    await expect.poll(() => count(seeding), SOON).toBe(1);
    child.kill('SIGKILL');
    await exited;

    await start({ DATABASE_URL: url, DEMO_PRACTICES: 5 });
    expect([await count('practices'), await count('referrals')]).toEqual([5, 7]);
  });
});

it('tops itself up while it runs', async () => {
  const clock = testClock();
  const gateway = await start({ DEMO_PRACTICES: 1 }, { clock });
  clock.advance(100 * DAY_MS);
  const query =
    '{ slots(first: 1, search: {kind: VIDEO, postalCode: "10115", specialties: ["010"]}) { nodes { start } } }';
  const starts = async () => (await graphql(gateway, query)).body.data.slots.nodes;
  await expect.poll(starts, SOON).toEqual([{ start: '2027-04-14T16:15:00+02:00' }]);
});

it.each([
  ['{\n"now": "2030-01-07T08:00"\n"practices": []}', 'is not well-formed JSON in line 3'],
  ['{"practices": [{"slot": []}]}', 'SCENARIO_FILE: "practices[0].slot" is not known'],
  ['{"practices": [{"slots": [{"start": "2020-01-01T09:00"}]}]}', 'SCENARIO_FILE: "practices[0].slots[0].start"'],
])('does not start with the file %j', async (content, cause) => {
  await expect(createGateway({ settings: { SCENARIO_FILE: fileWith(content) } })).rejects.toMatchObject({
    name: 'SetupError',
    message: expect.stringContaining(cause),
  });
});

it('has no scenario in another mode', async () => {
  const service = createServer((_req, res) => res.writeHead(503).end());
  await once(service.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void service.close());
  const settings = { MODE: 'upstream', AUTH: 'off', UPSTREAM_URL: `http://127.0.0.1:${service.address().port}/fhir` };
  await expect(createGateway({ settings, scenario: {} })).rejects.toThrow('A scenario works only in the sandbox');
  await expect(createGateway({ settings: { ...settings, SCENARIO_FILE: fileWith('{}') } })).rejects.toThrow(
    'SCENARIO_FILE works only in the sandbox',
  );
  const { url } = await start(settings);
  await request(url).post('/sandbox/scenario').send({}).expect(404);
  const { paths, webhooks } = (await request(url).get('/openapi.json').expect(200)).body;
  expect(Object.keys(paths)).toEqual(['/oauth/token', '/healthz', '/readyz']);
  expect(webhooks).toHaveProperty(['slots.found']);
});
