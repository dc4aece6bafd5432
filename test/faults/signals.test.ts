import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { request as httpRequest } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import request from 'supertest';
import { describe, expect, it, onTestFinished } from 'vitest';
import type { Settings } from '../../src/config.js';
import { openDatabase } from '../../src/inventory/database/open.js';
import { createServerDatabase } from '../support/database.js';
import { databaseUrl } from '../support/environment.js';
import { BOOK, graphqlClient, IN_BERLIN, PATIENT, REQUEST_CODE, SEARCH } from '../support/journey.js';
import { startGatewayProcess } from '../support/process.js';
import { until } from '../support/until.js';
import { offerSlots, startLoad, UNDER_LOAD } from './load.js';
import { expectAcknowledgedBookings, expectNothingHalfMade, queryOn } from './records.js';

async function start(settings: Settings) {
  const gateway = await startGatewayProcess({ ...UNDER_LOAD, ...settings });
  onTestFinished(async () => void (await gateway.stop('SIGKILL')));
  return gateway;
}

async function onServer() {
  const database = await createServerDatabase();
  onTestFinished(database.drop);
  return { DATABASE_URL: database.url };
}

function embedded() {
  const DATA_DIR = mkdtempSync(join(tmpdir(), 'termin-killed-'));
  onTestFinished(() => rmSync(DATA_DIR, { recursive: true }));
  return { DATA_DIR };
}

/** Bookings that are under way together, so that the kill that follows the first answer meets the rest halfway. */
async function bookMany(url: string, count: number) {
  const ask = graphqlClient(url);
  const slots = (await ask(SEARCH, { search: IN_BERLIN, first: 100 })).data.slots.nodes.slice(-count);
  const codes = await Promise.all(slots.map(async () => (await ask(REQUEST_CODE)).data.requestReferralCode.code));
  return slots.map(async ({ id: slotId }, index) => {
    const { data } = await ask(BOOK, { input: { referralCode: codes[index], slotId, patient: PATIENT } });
    return { code: codes[index], slotId, id: data.bookSlot.id };
  });
}

async function survivesSigkill(settings: { DATABASE_URL?: string; DATA_DIR?: string }) {
  const first = await start(settings);
  const schedule = await offerSlots(first.url);
  const load = startLoad(first.url);
  await load.progress();
  const burst = await bookMany(first.url, 30);
  await Promise.any(burst);
  const settled = Promise.allSettled(burst);
  await first.stop('SIGKILL');
  await load.stop();
  for (const result of await settled) if (result.status === 'fulfilled') load.acknowledged.push(result.value);

  const second = await start(settings);
  await expectAcknowledgedBookings(second.url, load);
  const next = startLoad(second.url);
  next.acknowledged.push(...load.acknowledged);
  await next.progress();
  await next.stop();
  expect([...next.failures, ...next.takenButOffered]).toEqual([]);
  await second.stop();

  const database = await openDatabase({
    url: settings.DATABASE_URL,
    dataDir: settings.DATA_DIR ?? '',
    kind: 'sandbox',
  });
  await expectNothingHalfMade(database.query, schedule).finally(database.close);
}

describe('a gateway killed under load starts again, with every acknowledged booking and none half made', () => {
  it.skipIf(!databaseUrl)('on PostgreSQL', async () => survivesSigkill(await onServer()));
  it('on the embedded database', () => survivesSigkill(embedded()));
});

it.skipIf(!databaseUrl)('SIGTERM under load lets the requests in flight finish', async () => {
  const settings = await onServer();
  const { url, stop } = await start(settings);
  await offerSlots(url);
  const countBookings = async () => (await queryOn(settings.DATABASE_URL)('select from bookings')).length;
  const before = await countBookings();
  const load = startLoad(url);
  await load.progress();

  // The gateway has this booking's head before the signal, and its body only after.
  const ask = graphqlClient(url);
  const referralCode = (await ask(REQUEST_CODE)).data.requestReferralCode.code;
  const slotId = (await ask(SEARCH, { search: IN_BERLIN, first: 100 })).data.slots.nodes.at(-1).id;
  const headers = { 'content-type': 'application/json', expect: '100-continue' };
  const inFlight = httpRequest(`${url}/graphql`, { method: 'POST', headers });
  await once(inFlight, 'continue');
  const exited = stop('SIGTERM');
  await until(() => expect(request(url).get('/healthz')).rejects.toThrow('ECONNREFUSED'));
  inFlight.end(JSON.stringify({ query: BOOK, variables: { input: { referralCode, slotId, patient: PATIENT } } }));
  const [response] = await once(inFlight, 'response');
  expect(await json(response)).toEqual({ data: { bookSlot: { id: expect.any(String), start: expect.any(String) } } });

  expect((await exited).code).toBe(0);
  await load.stop();
  expect(load.failures.filter((failure) => failure !== 'no answer')).toEqual([]);
  expect((await countBookings()) - before, 'no booking is made without its answer').toBe(load.acknowledged.length + 1);
});
