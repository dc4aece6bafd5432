import request from 'supertest';
import { Webhook } from 'standardwebhooks';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { addClient, revokeClient } from '../../src/server/access/clients-file.js';
import { bearer, createAccess, fetchToken } from '../support/access.js';
import { databaseUrl } from '../support/environment.js';
import { startGateway, type TestGateway } from '../support/gateway.js';
import { testClock } from '../support/inventory.js';
import { runCli } from '../support/process.js';
import { brief, DATA_KEY, DAY, portalOf, SEARCH, sql, startReceiver, stored, until } from './support.js';

describe.skipIf(!databaseUrl)('delivering events', () => {
  const access = createAccess();
  const log: string[] = [];
  let gateway: TestGateway;
  let receiver: Awaited<ReturnType<typeof startReceiver>>;
  let portal: ReturnType<typeof portalOf>;
  let settings: Record<string, unknown>;

  const tokenOf = (name: string) => access.token(gateway.url, ['terminefuerdritte', 'metrics'], [], name);
  const advance = async (advanceSeconds: number) => void (await gateway.sandbox.advanceClock({ advanceSeconds }));
  const newCode = async (status = 'BOOKED') =>
    (await gateway.sandbox.createReferral({ status, specialties: ['010'] })).code;
  const attemptsEnded = (count: number) =>
    until(async () => {
      expect(receiver.attempts).toHaveLength(count);
      expect(await sql(gateway.databaseUrl, 'select from watch_events where leased_until > now()')).toEqual([]);
    });
  async function cancelledWatch(by = portal, input = {}) {
    const code = await newCode();
    await by.watch(code, input);
    await gateway.sandbox.practiceCancel({ referralCode: code });
    return code;
  }

  beforeAll(async () => {
    receiver = await startReceiver();
    settings = { ...access.settings, ...receiver.settings, DATA_KEY };
    gateway = await startGateway(settings, { clock: testClock(), logStream: { write: (line) => void log.push(line) } });
    settings.DATABASE_URL = gateway.databaseUrl;
    portal = portalOf(gateway, bearer(await tokenOf('portal')));
  });
  beforeEach(async () => {
    await gateway.sandbox.reset();
    receiver.accept();
    receiver.attempts.length = receiver.taken.length = 0;
  });
  afterAll(async () => {
    await gateway.close();
    await receiver.close();
    access.remove();
  });

  test('repeats an event under one id, with growing pauses, and holds the later ones back', async () => {
    receiver.refuse();
    const code = await cancelledWatch();
    await portal.bookAny(code);
    await attemptsEnded(1);
    for (const [attempt, pause] of [5, 10, 20].entries()) {
      await advance(Math.floor(pause * 0.7));
      expect(receiver.attempts).toHaveLength(attempt + 1);
      await advance(pause - Math.floor(pause * 0.7));
      await attemptsEnded(attempt + 2);
    }
    expect(new Set(receiver.attempts.map(({ id, body }) => id + body)).size).toBe(1);
    const { text } = await request(gateway.url)
      .get('/metrics')
      .set(bearer(await tokenOf('monitor')));
    expect(text).toMatch(/^termin_webhook_backlog 2$/m);
    expect(text).toMatch(/^termin_webhook_backlog_age_seconds 35$/m);

    receiver.accept();
    await advance(40);
    await until(() =>
      expect(receiver.taken.map(brief)).toEqual(['referral.changed CANCELLED', 'referral.changed BOOKED']),
    );
    expect(receiver.taken).toEqual((await gateway.sandbox.events()).events.toReversed());
    expect(log.join()).not.toMatch(new RegExp(`${code.replaceAll('-', '-?')}|patient-1|whsec`));
  });

  test('follows no redirect', async () => {
    receiver.answer = (res) => res.writeHead(307, { location: `${receiver.url}/elsewhere` }).end();
    await cancelledWatch();
    await attemptsEnded(1);
    expect(await stored(gateway.databaseUrl)).toEqual({ watches: 1, events: 1 });
    const { code, stderr } = await runCli(['webhook', 'test'], settings);
    expect([code, stderr]).toEqual([1, expect.stringContaining('status 307')]);
    expect(receiver.attempts.map(({ path }) => path)).toEqual(['/events', '/events']);
  });

  test('gives up after three days, and lets the operator list and repeat what failed', async () => {
    receiver.refuse();
    await cancelledWatch();
    await attemptsEnded(1);
    await advance(3 * DAY - 10);
    await attemptsEnded(2);
    await advance(10);
    await attemptsEnded(3);
    await advance(DAY);
    const [{ id }] = receiver.attempts;
    const failed = JSON.parse((await runCli(['webhook', 'failed'], settings)).stdout);
    expect(failed).toMatchObject({ id, client: 'portal', attempts: 3, failure: 'status 503', givenUp: true });

    receiver.accept();
    expect((await runCli(['webhook', 'retry'], settings)).stdout).toBe('1 event is due again.\n');
    await until(() => expect(receiver.taken).toMatchObject([{ id }]));
  });

  test.each(['delivered', 'given up'])('erases an ended watch once its events are %s', async (fate) => {
    receiver.refuse();
    const code = await newCode('FREE');
    await portal.watch(code);
    await portal.slots(code);
    await advance(36 * DAY);
    await attemptsEnded(1);
    expect(await stored(gateway.databaseUrl)).toEqual({ watches: 1, events: 2 });
    if (fate === 'delivered') receiver.accept();
    await advance(3 * DAY);
    await until(async () => expect(await stored(gateway.databaseUrl)).toEqual({ watches: 0, events: 0 }));
  });

  test('drops a reminder that still waits when its appointment is cancelled', async () => {
    receiver.refuse();
    const code = await newCode();
    await portal.watch(code, { remindHoursBefore: [300] });
    await advance(3 * DAY);
    await attemptsEnded(1);
    await portal.cancel(code);
    receiver.accept();
    await advance(5);
    await until(() => expect(receiver.taken.map(brief)).toEqual(['referral.changed CANCELLED']));
  });

  test('stores nothing readable, and unwatchReferral erases the undelivered events too', async () => {
    receiver.refuse();
    const code = await cancelledWatch();
    await portal.watch(code, { slotAlert: { ...SEARCH, notAfter: '01:00' } });
    await attemptsEnded(1);
    const rows = await sql(gateway.databaseUrl, 'select * from watches w join watch_events e on e.watch_id = w.id');
    const sealed = await sql(gateway.databaseUrl, 'select sealed from watches');
    const dump = [...rows, ...sealed].flatMap(Object.values).map(String).join();
    expect(rows).toHaveLength(1);
    expect(dump).not.toMatch(new RegExp(`${code.replaceAll('-', '-?')}|patient-1|PRESENCE|CANCELLED`));
    await portal.unwatch(code);
    expect(await stored(gateway.databaseUrl)).toEqual({ watches: 0, events: 0 });
  });

  test("serves a client's own receiver while another's hangs, and signs with both secrets of a rotation", async () => {
    const own = await startReceiver();
    const other = portalOf(gateway, bearer(await tokenOf('other')));
    const setReceiver = async (...args: string[]) =>
      JSON.parse((await runCli(['client', 'webhook', 'other', ...args], settings)).stdout).webhook_secret;
    own.secret = await setReceiver(own.url);
    const next = await setReceiver('--rotate');

    const held = [];
    receiver.answer = (res) => held.push(res);
    for (let count = 0; count < 10; count++) await cancelledWatch();
    await until(() => expect(held.length).toBeGreaterThanOrEqual(8));
    await cancelledWatch(other);
    await until(() => expect(own.taken).toMatchObject([{ data: { client: 'other' } }]));
    expect(held.filter((res) => res.destroyed)).toEqual([]);
    expect(next).not.toBe(own.secret);
    expect(new Webhook(next).verify(own.attempts[0].body, own.attempts[0].headers)).toEqual(own.attempts[0].event);

    receiver.accept();
    for (const res of held) res.end();
    await until(() => expect(receiver.taken).toHaveLength(10));
    await own.close();
  });

  test('reminds with the name that the practice has by then', async () => {
    const code = await newCode();
    await portal.watch(code);
    await sql(gateway.databaseUrl, `update practices set name = 'Umbenannt'`);
    const { now } = await gateway.sandbox.advanceClock({ advanceSeconds: 1 });
    await advance((Date.parse((await portal.booking(code)).start) - Date.parse(now)) / 1000 - 60);
    await until(() =>
      expect(receiver.taken).toMatchObject([{ data: { booking: { practice: { name: 'Umbenannt' } } } }]),
    );
  });

  test("keeps a revoked client's events from the shared receiver, and erases its watches but no other's", async () => {
    const code = await newCode();
    await portal.watch(code);
    await portalOf(gateway, bearer(await tokenOf('leaving'))).watch(code);
    await revokeClient(access.file, 'leaving');
    await portal.cancel(code);
    expect((await gateway.sandbox.events()).events).toHaveLength(2);
    await until(async () => expect(await stored(gateway.databaseUrl)).toEqual({ watches: 2, events: 0 }));
    expect(receiver.attempts.map(({ event }) => event.data.client)).toEqual(['portal']);
    expect((await runCli(['webhook', 'forget-all', 'leaving', '--yes'], settings)).stdout).toBe('Erased 1 watch.\n');
    expect(await sql(gateway.databaseUrl, 'select client from watches')).toEqual([{ client: 'portal' }]);
  });

  test("keeps clients' watches apart, refuses visitors, and counts guesses", async () => {
    const token = await tokenOf('stranger');
    const stranger = portalOf(gateway, bearer(token));
    const code = await cancelledWatch();
    expect([await stranger.find(code), await stranger.unwatch(code)]).toEqual([null, false]);
    expect((await request(gateway.url).get('/sandbox/events').set(bearer(token))).body).toEqual({ events: [] });
    expect((await stranger.watch(code)).id).not.toBe((await portal.find(code)).id);

    const secret = await addClient(access.file, 'site', ['terminefuerdritte']);
    await fetchToken(gateway.url, 'site', secret);
    const form = { grant_type: 'client_credentials', client_id: 'site', client_secret: secret };
    const { body } = await request(gateway.url)
      .post('/oauth/token')
      .type('form')
      .send({ ...form, scope: 'visitor', visitor: 'v1' });
    const visitor = portalOf(gateway, bearer(body.access_token));
    for (const call of [visitor.watch, visitor.unwatch, visitor.find]) {
      await expect(call(code)).rejects.toMatchObject({ code: 'FORBIDDEN' });
    }

    for (const letter of 'ABCDFGHJKL') {
      await expect(stranger.watch(letter.repeat(12))).rejects.toMatchObject({ code: 'REFERRAL_NOT_FOUND' });
    }
    await expect(stranger.watch('M'.repeat(12))).rejects.toMatchObject({ code: 'RATE_LIMITED' });
  });
});
