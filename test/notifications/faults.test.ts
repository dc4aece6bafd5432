import { createServer as createTcpServer } from 'node:net';
import request from 'supertest';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { postEvent } from '../../src/notifications/post-event.js';
import { pauseAfter, retryAt } from '../../src/notifications/retry-policy.js';
import { readConfig } from '../../src/config.js';
import { openProxy } from '../../src/wiring/proxy.js';
import { createServerDatabase } from '../support/database.js';
import { databaseUrl } from '../support/environment.js';
import { startGateway, type TestGateway } from '../support/gateway.js';
import { testClock } from '../support/inventory.js';
import { runCli } from '../support/process.js';
import { startProxy } from '../support/proxy.js';
import { listen } from '../upstream/support/tap.js';
import { brief, DATA_KEY, HOUR, portalOf, sql, startReceiver, stored, until } from './support.js';

test('events that fail together come back apart, and no later than the manual says', () => {
  const delays = Array.from({ length: 50 }, () => retryAt(3, 0));
  expect(new Set(delays).size).toBeGreaterThan(40);
  for (const delay of delays) expect(delay > 15_000 && delay <= 20_000).toBe(true);
});

test.each([
  [{ status: 503, retryAfterSeconds: 120 }, 120_000],
  [{ status: 429, retryAfterSeconds: 1e12 }, 86_400_000],
  [{ status: 429 }, 5000],
  [{ status: 410, retryAfterSeconds: 120 }, null],
  [{ status: 503 }, undefined],
  [{}, undefined],
])('the answer %j pauses a receiver until %s', (answer, end) => {
  expect(pauseAfter({ cause: '', ...answer }, 0)?.until).toBe(end);
});

test('a shutdown does not wait for a proxy that never answers', async () => {
  const stop = new AbortController();
  const silent = await listen(createTcpServer(() => stop.abort()));
  const proxy = openProxy(readConfig({ PROXY_URL: `http://127.0.0.1:${silent.port}` }));
  onTestFinished(silent.close);
  onTestFinished(() => proxy.destroy());
  const receiver = { url: `http://127.0.0.1:${silent.port}/events`, secrets: [] };
  expect(await postEvent(receiver, 'id', {}, { proxy, stop: stop.signal })).not.toBeNull();
});

describe.skipIf(!databaseUrl)('a gateway in upstream mode', () => {
  const clock = testClock();
  let service: TestGateway;
  let receiver: Awaited<ReturnType<typeof startReceiver>>;
  let database: Awaited<ReturnType<typeof createServerDatabase>>;

  beforeAll(async () => {
    [service, receiver, database] = await Promise.all([
      startGateway({}, { clock }),
      startReceiver(),
      createServerDatabase(),
    ]);
  });
  beforeEach(() => {
    receiver.accept();
    receiver.attempts.length = receiver.taken.length = 0;
  });
  afterAll(() => Promise.all([service.close(), receiver.close(), database.drop()]));

  const query = (text: string, values?) => sql(database.url, text, values);
  const pass = (seconds: number) => clock.set(clock.now() + seconds * 1000);
  /** Until each event has been sent or held back, and is not due now. */
  const waiting = (events: number) =>
    until(async () => {
      const due = await query('select from watch_events where due_at <= $1 or leased_until > now()', [clock.now()]);
      expect([due, (await stored(database.url)).events]).toEqual([[], events]);
    });

  async function start(changes = {}) {
    const settings = {
      ...{ MODE: 'upstream', AUTH: 'off', UPSTREAM_URL: `${service.url}/fhir`, DATABASE_URL: database.url, DATA_KEY },
      ...{ ...receiver.settings, WATCH_INTERVAL_SECONDS: 1, WATCH_POLLS_PER_SECOND: 100, ...changes },
    };
    const log: string[] = [];
    const gateway = await startGateway(settings, { clock, logStream: { write: (line) => void log.push(line) } });
    onTestFinished(async () => {
      await gateway.close();
      await query('delete from watches; delete from receiver_pauses');
    });
    const portal = portalOf(gateway);
    async function watched(reference = 'patient-1') {
      const { code } = await service.sandbox.createReferral({ status: 'BOOKED', specialties: ['010'] });
      return { code, ...(await portal.watch(code, { reference, remindHoursBefore: [] })) };
    }
    async function cancel(...watches) {
      for (const { code } of watches) await service.sandbox.practiceCancel({ referralCode: code });
      pass(1);
    }
    const metrics = async () => (await request(gateway.url).get('/metrics')).text;
    return { ...portal, close: gateway.close, settings, log, watched, cancel, metrics };
  }

  test.each([
    [429, () => '120'],
    [503, () => new Date(Date.now() + 125_000).toUTCString()],
  ])('holds all events back after a %i with Retry-After, also after a restart', async (status, retryAfter) => {
    receiver.answer = (res) => res.writeHead(status, { 'retry-after': retryAfter() }).end();
    const first = await start();
    await first.cancel(await first.watched());
    await waiting(1);
    await first.close();

    receiver.accept();
    const second = await start();
    await second.cancel(await second.watched());
    await waiting(2);
    pass(100);
    await waiting(2);
    expect(receiver.attempts).toHaveLength(1);
    pass(60);
    await until(() => expect(receiver.taken).toHaveLength(2));
  });

  test.each(['webhook retry', 'a new URL'])(
    'sends nothing after a 410, and loses nothing, until %s',
    async (remedy) => {
      receiver.answer = (res) => res.writeHead(410).end();
      const gateway = await start();
      await gateway.cancel(await gateway.watched());
      await waiting(1);
      receiver.accept();
      await gateway.cancel(await gateway.watched());
      await waiting(2);
      pass(5 * HOUR);
      await waiting(2);
      expect(receiver.attempts).toHaveLength(1);
      expect(gateway.log.filter((line) => line.includes('answered 410'))).toHaveLength(1);

      if (remedy === 'webhook retry') {
        expect((await runCli(['webhook', 'retry'], gateway.settings)).stdout).toBe('2 events are due again.\n');
      } else {
        await gateway.close();
        await start({ WEBHOOK_URL: `${receiver.url}/new` });
        pass(HOUR);
      }
      await until(() => expect(receiver.taken).toHaveLength(2));
    },
  );

  test('sets a watch aside that cannot be decrypted, and serves the others', async () => {
    const gateway = await start();
    const [damaged, sound] = [await gateway.watched('damaged'), await gateway.watched('sound')];
    await query(`update watches set sealed = '\\x00', version = version + 1 where id = $1`, [damaged.id]);
    await gateway.cancel(damaged, sound);
    await until(async () => {
      expect(receiver.taken).toMatchObject([{ data: { reference: 'sound' } }]);
      expect(await gateway.metrics()).toMatch(/^termin_watch_delay_seconds 0$[^]*^termin_watch_unreadable 1$/m);
    });
    expect(gateway.log.filter((line) => line.includes(damaged.id))).toEqual([expect.stringContaining('set aside')]);
    await expect(gateway.find(damaged.code)).rejects.toMatchObject({ code: 'UNAVAILABLE' });

    expect((await gateway.watch(damaged.code)).id).toBe(damaged.id);
    expect(await gateway.metrics()).toMatch(/^termin_watch_unreadable 0$/m);
  });

  test("gives up an event that cannot be decrypted, and sends the watch's next", async () => {
    receiver.refuse();
    const gateway = await start();
    const watch = await gateway.watched();
    await gateway.cancel(watch);
    await waiting(1);
    await query(`update watch_events set sealed = '\\x00'`);
    receiver.accept();
    await portalOf(service).bookAny(watch.code);
    pass(10);
    await until(() => expect(receiver.taken.map(brief)).toEqual(['referral.changed BOOKED']));
    expect(await gateway.metrics()).toMatch(/^termin_webhook_given_up 1$/m);
    const failed = JSON.parse((await runCli(['webhook', 'failed'], gateway.settings)).stdout);
    expect(failed).toMatchObject({ watchId: watch.id, failure: 'it cannot be decrypted', givenUp: true });
  });

  test('never answers unwatchReferral with false while the watch stays', async () => {
    const { code } = await (await start()).watched();
    const noReceiver = { WEBHOOK_URL: undefined, WEBHOOK_SECRET: undefined };
    const keyless = await start({ ...noReceiver, DATA_KEY: undefined });
    await expect(keyless.unwatch(code)).rejects.toMatchObject({ code: 'NOT_CONFIGURED', message: /DATA_KEY/ });
    expect(await (await start(noReceiver)).unwatch(code)).toBe(true);
    expect(await stored(database.url)).toEqual({ watches: 0, events: 0 });
  });

  test('sends events through PROXY_URL, unless NO_PROXY names the host', async () => {
    const { host, port } = new URL(receiver.url);
    const proxy = await startProxy(port);
    const gateway = await start({ PROXY_URL: proxy.url });
    await gateway.cancel(await gateway.watched());
    await until(() => expect(receiver.taken).toHaveLength(1));
    expect(proxy.tunnels).toEqual([{ to: host, credentials: `Basic ${btoa('user:pass')}` }]);

    const refusing = { ...gateway.settings, PROXY_URL: (await startProxy(port, '407 Who')).url };
    expect((await runCli(['webhook', 'test'], refusing)).stderr).toContain('the proxy answered 407');
    expect((await runCli(['webhook', 'test'], { ...refusing, NO_PROXY: '.example, 127.0.0.1' })).code).toBe(0);
  });
});
