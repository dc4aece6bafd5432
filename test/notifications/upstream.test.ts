import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import request from 'supertest';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { revokeClient } from '../../src/server/access/clients-file.js';
import { bearer, createAccess } from '../support/access.js';
import { withChores } from '../support/chores.js';
import { startGateway, type TestGateway } from '../support/gateway.js';
import { MONDAY, testClock } from '../support/inventory.js';
import { BOOKING, SEARCH as SEARCHING, STATUS } from '../upstream/support/portal.js';
import { html, reply, rewrite, startTap, XML } from '../upstream/support/tap.js';
import { brief, DATA_KEY, DAY, HOUR, portalOf, SEARCH, sql, startReceiver, until } from './support.js';
import { createServerDatabase } from '../support/database.js';
import { databaseUrl } from '../support/environment.js';

// A gateway in upstream mode → a tap → a sandbox as the service. Patients also use the service directly.
const INTERVAL = 900;
const NO_MATCH = { ...SEARCH, radiusKm: 2, notAfter: '01:00' };
const clock = testClock();
let service: TestGateway;
let direct: ReturnType<typeof portalOf>;
let tap: Awaited<ReturnType<typeof startTap>>;
let receiver: Awaited<ReturnType<typeof startReceiver>>;
/** The gateway of the tests that need no settings of their own. */
let portal: Awaited<ReturnType<typeof open>>;
const codes: string[] = [];
const cleanUps: (() => unknown)[] = [];

beforeAll(async () => {
  service = await startGateway({}, { clock });
  direct = portalOf(service);
  tap = await startTap(`${service.url}/fhir`);
  receiver = await startReceiver();
  portal = await open();
});
beforeEach(async () => {
  clock.set(MONDAY);
  await service.sandbox.reset();
  tap.reset();
  receiver.taken.length = 0;
});
afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
  for (const code of codes.splice(0)) await portal.unwatch(code);
});
afterAll(async () => {
  await portal.remove();
  await Promise.all([service.close(), tap.close(), receiver.close()]);
});

async function newCode(status = 'BOOKED') {
  const { code } = await service.sandbox.createReferral({ status, specialties: ['010'] });
  codes.push(code);
  return code;
}
const story = () => receiver.taken.map(brief);

async function open(settings = {}) {
  const database = databaseUrl ? await createServerDatabase() : undefined;
  const upstream = { MODE: 'upstream', AUTH: 'off', UPSTREAM_URL: tap.url, DATABASE_URL: database?.url, DATA_KEY };
  const all = { ...upstream, ...receiver.settings, WATCH_POLLS_PER_SECOND: 100, LOG_LEVEL: 'error', ...settings };
  const [gateway, runChores] = await withChores(() => startGateway(all, { clock }));
  /** Moves the clock, and waits until no watch is overdue and no event waits. */
  async function pass(seconds: number, headers = {}) {
    clock.set(clock.now() + seconds * 1000);
    await until(async () => {
      runChores();
      const { text } = await request(gateway.url).get('/metrics').set(headers);
      expect(text).toMatch(/^termin_watch_delay_seconds 0$/m);
      expect(text).toMatch(/^termin_webhook_backlog 0$/m);
    });
  }
  const remove = () => gateway.close().finally(database?.drop);
  return { ...portalOf(gateway), pass, url: gateway.url, close: gateway.close, remove, databaseUrl: database?.url };
}

/** A gateway for one test. */
async function start(settings: object) {
  const own = await open(settings);
  cleanUps.push(own.remove);
  return own;
}

test('reports a cancellation and a new booking between two polls, and asks once an interval', async () => {
  const code = await newCode();
  const first = await direct.booking(code);
  await portal.watch(code, { remindHoursBefore: [] });
  await portal.pass(INTERVAL);
  tap.reset();
  await portal.pass(INTERVAL);
  await portal.pass(INTERVAL);
  expect(tap.seen.filter(({ operation }) => operation !== BOOKING).map(({ operation }) => operation)).toEqual([
    STATUS,
    STATUS,
  ]);
  expect(tap.calls(BOOKING).length).toBeLessThan(2);

  await service.sandbox.practiceCancel({ referralCode: code });
  const second = await direct.bookAny(code);
  await portal.pass(INTERVAL);
  expect(receiver.taken.map(({ data }) => data)).toMatchObject([
    { status: 'CANCELLED', cancelledBy: null, booking: first },
    { status: 'BOOKED', booking: second },
  ]);
});

test('reports a booking that came and went between two polls, but not a time of change that only seems to move', async () => {
  const code = await newCode('CANCELLED');
  await portal.watch(code);
  await portal.pass(INTERVAL);
  await direct.bookAny(code);
  await service.sandbox.practiceCancel({ referralCode: code });
  await portal.pass(INTERVAL);
  expect(receiver.taken).toMatchObject([{ data: { status: 'CANCELLED', cancelledBy: 'PRACTICE', booking: null } }]);

  const undated = rewrite((body) => body.replace(/<lastUpdated [^>]*>/g, ''));
  tap.next(STATUS, undated, undated);
  await portal.pass(INTERVAL);
  await portal.pass(INTERVAL);
  expect(receiver.taken).toHaveLength(1);
});

test('reports no outage as a change, and holds a reminder until it knows that the appointment stands', async () => {
  const [kept, cancelled] = [await newCode(), await newCode()];
  await portal.watch(kept, { reference: 'kept' });
  await portal.watch(cancelled, { reference: 'cancelled' });
  await service.sandbox.practiceCancel({ referralCode: cancelled });
  tap.next(STATUS, html(404), html(200));
  await portal.pass((Date.parse((await direct.booking(kept)).start) - MONDAY) / 1000 - 20 * HOUR);
  expect(story()).toEqual([]);

  await portal.pass(61);
  expect(receiver.takenFor('kept').map(brief)).toEqual(['appointment.reminder 24']);
  expect(receiver.takenFor('cancelled').map(brief)).toEqual(['referral.changed CANCELLED']);
});

test('reports at once what a replacement sees, so that a cancellation before the next poll names its booking', async () => {
  const code = await newCode('FREE');
  await portal.watch(code);
  const booking = await direct.bookAny(code);
  await portal.watch(code, { remindHoursBefore: [] });
  await portal.pass(1);
  await service.sandbox.practiceCancel({ referralCode: code });
  await portal.pass(INTERVAL);
  expect(receiver.taken.map(({ data }) => data)).toMatchObject([
    { status: 'BOOKED', booking },
    { status: 'CANCELLED', booking },
  ]);
});

test('reminds with the address that the practice has by then', async () => {
  const code = await newCode();
  await portal.watch(code);
  await portal.pass(INTERVAL + 1);
  tap.next(
    BOOKING,
    rewrite((body) => body.replace(/<city value="[^"]*"/, '<city value="Neustadt"')),
  );
  await portal.pass((Date.parse((await direct.booking(code)).start) - clock.now()) / 1000 - HOUR);
  expect(story()).toEqual(['appointment.reminder 24']);
  expect(JSON.stringify(receiver.taken[0].data.booking.practice)).toContain('Neustadt');
});

test('reports a cancellation though the code is reserved again by the next poll', async () => {
  const code = await newCode();
  const booking = await direct.booking(code);
  await portal.watch(code);
  await service.sandbox.practiceCancel({ referralCode: code });
  tap.next(
    STATUS,
    rewrite((body) => body.replace('value="revoked"', 'value="on-hold"')),
  );
  await portal.pass(INTERVAL);
  expect(receiver.taken.map(({ data }) => data)).toMatchObject([
    { status: 'CANCELLED', booking },
    { status: 'RESERVED', booking: null },
  ]);
});

test('reminds though the service gives only the day of the booking and no time of change', async () => {
  const code = await newCode();
  const vague = rewrite((body) =>
    body.replace(/<lastUpdated [^>]*>/g, '').replace(/(<created value="[\d-]+)T[^"]*/, '$1'),
  );
  for (const operation of [STATUS, BOOKING]) tap.next(operation, vague, vague, vague);
  await portal.watch(code);
  await portal.pass((Date.parse((await direct.booking(code)).start) - MONDAY) / 1000 - 23 * HOUR);
  expect(story()).toEqual(['appointment.reminder 24']);
});

test('ends a watch on a code that the service has denied for a day', async () => {
  await portal.watch(await newCode('FREE'));
  await service.sandbox.reset();
  await portal.pass(INTERVAL);
  expect(story()).toEqual([]);
  await portal.pass(DAY + 1);
  expect(story()).toEqual(['watch.ended REFERRAL_NOT_FOUND']);
});

test.skipIf(!databaseUrl)('finishes the polls that it was claiming when it stops', async () => {
  const portal = await start({});
  await portal.watch(await newCode());
  const otherGateway = new pg.Client(portal.databaseUrl);
  await otherGateway.connect();
  await otherGateway.query('begin; select from watch_state for update');
  clock.set(clock.now() + INTERVAL * 1000);
  const waiting = `select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`;
  await until(async () => expect(await sql(portal.databaseUrl, waiting)).toHaveLength(1));
  const closed = portal.close();
  await sleep(200);
  await otherGateway.end();
  await closed;
  expect(await sql(portal.databaseUrl, 'select from watches where leased_until > now()')).toEqual([]);
});

test('refuses a slot alert unless the operator allows its searches', async () => {
  const refusal = { code: 'NOT_CONFIGURED', field: 'input.slotAlert' };
  await expect(portal.watch(await newCode('FREE'), { slotAlert: SEARCH })).rejects.toMatchObject(refusal);
  expect(tap.calls(SEARCHING)).toEqual([]);
});

test('refuses an alert around an unknown postal code, and pays for no search', async () => {
  const portal = await start({ SLOT_ALERTS_PER_DAY: 2 });
  const code = await newCode('FREE');
  const refusal = { code: 'UNKNOWN_POSTAL_CODE', field: 'input.slotAlert.postalCode' };
  await expect(portal.watch(code, { slotAlert: { ...SEARCH, postalCode: '99999' } })).rejects.toMatchObject(refusal);
  expect([tap.calls(SEARCHING).length, await portal.find(code)]).toEqual([0, null]);
});

test('ends the watch when its alert finds the code used up, though the service goes on calling it cancelled', async () => {
  const portal = await start({ SLOT_ALERTS_PER_DAY: 24, CACHE_TTL_SECONDS: 0 });
  const code = await newCode('CANCELLED');
  await portal.watch(code, { slotAlert: NO_MATCH });
  tap.next(SEARCHING, async (res) => {
    const expired = tap.calls(SEARCHING)[0].body.toString().replace(code.replaceAll('-', ''), 'SANDBXXP2222');
    const answer = await fetch(`${service.url}/fhir/$${SEARCHING}`, { method: 'POST', headers: XML, body: expired });
    res.writeHead(answer.status, XML).end(await answer.text());
  });
  await portal.pass(HOUR + 1);
  expect([story(), await portal.find(code)]).toEqual([['watch.ended REFERRAL_EXPIRED'], null]);
});

test("ends the watch at the patient's second cancellation, though the service goes on calling the code cancelled", async () => {
  const code = await newCode();
  await portal.watch(code, { remindHoursBefore: [] });
  await direct.cancel(code);
  let cancelled = '';
  tap.next(
    STATUS,
    rewrite((body) => (cancelled = body)),
    rewrite((body) => body.replace('value="revoked"', 'value="on-hold"')),
  );
  for (let poll = 0; poll < 3; poll++) await portal.pass(INTERVAL);
  await direct.bookAny(code);
  await portal.pass(INTERVAL);
  expect(await portal.find(code)).not.toBeNull();

  tap.next(STATUS, reply(200, cancelled));
  await portal.pass(INTERVAL);
  await portal.pass(INTERVAL);
  expect(await portal.find(code), 'a lagging answer is no second cancellation').not.toBeNull();

  const later = `<lastUpdated value="${new Date(clock.now()).toISOString()}"`;
  tap.next(STATUS, reply(200, cancelled.replaceAll(/<lastUpdated value="[^"]*"/g, later)));
  await portal.pass(INTERVAL);

  const statuses = ['CANCELLED', 'RESERVED', 'CANCELLED', 'BOOKED', 'CANCELLED', 'BOOKED', 'CANCELLED'];
  expect(story()).toEqual([...statuses.map((status) => `referral.changed ${status}`), 'watch.ended REFERRAL_EXPIRED']);
});

test("pays for no alert of a client that has been revoked, and goes on with the others'", async () => {
  const access = createAccess();
  cleanUps.push(access.remove);
  const portal = await start({ ...access.settings, SLOT_ALERTS_PER_DAY: 24, CACHE_TTL_SECONDS: 0 });
  for (const name of ['staying', 'leaving']) {
    const token = await access.token(portal.url, ['terminefuerdritte'], [], name);
    await portalOf(portal, bearer(token)).watch(await newCode('FREE'), { slotAlert: NO_MATCH });
  }
  await revokeClient(access.file, 'leaving');
  tap.reset();

  const operator = bearer(await access.token(portal.url, ['metrics']));
  await portal.pass(HOUR + 1, operator);
  await portal.pass(HOUR + 1, operator);

  expect(tap.calls(SEARCHING)).toHaveLength(2);
});

test('spends no more on an alert than SLOT_ALERTS_PER_DAY, however often it is replaced', async () => {
  const portal = await start({ SLOT_ALERTS_PER_DAY: 2, CACHE_TTL_SECONDS: 0 });
  const code = await newCode('FREE');
  for (const hours of [6, 7, 6, 4]) {
    await portal.watch(code, { slotAlert: NO_MATCH });
    await portal.pass(hours * HOUR);
  }
  expect(tap.calls(SEARCHING)).toHaveLength(2);
  expect(story()).toEqual([]);
});

test("leaves the end of the day's budget to patients", async () => {
  const portal = await start({ SLOT_ALERTS_PER_DAY: 24, UPSTREAM_DAILY_BUDGET: 5 });
  await portal.watch(await newCode('FREE'), { slotAlert: NO_MATCH });
  for (let hour = 0; hour < 5; hour++) await portal.pass(HOUR + 1);
  expect(tap.calls(SEARCHING)).toHaveLength(4);
  expect(await portal.slots(await newCode('FREE'), { radiusKm: 2 })).not.toEqual([]);
});
