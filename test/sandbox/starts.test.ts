import pg from 'pg';
import { describe, expect, it, onTestFinished } from 'vitest';
import { DAY_MS } from '../../src/domain/berlin-time.js';
import { createServerDatabase } from '../support/database.js';
import { databaseUrl } from '../support/environment.js';
import { graphql, startGateway } from '../support/gateway.js';
import { testClock } from '../support/inventory.js';
import { spawnCli } from '../support/process.js';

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
