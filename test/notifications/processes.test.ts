import { afterAll, beforeAll, describe, test } from 'vitest';
import { startPgBouncer } from '../../scripts/lib/servers.js';
import { createServerDatabase } from '../support/database.js';
import { databaseUrl, findProgram } from '../support/environment.js';
import { startGateway, type TestGateway } from '../support/gateway.js';
import { startGatewayProcess } from '../support/process.js';
import { STATUS } from '../upstream/support/portal.js';
import { startTap } from '../upstream/support/tap.js';
import { brief, DATA_KEY, portalOf, startReceiver, stored, until } from './support.js';

const CANCELLED_THEN_BOOKED = ['referral.changed CANCELLED', 'referral.changed BOOKED'];

// They mostly wait for real pauses and leases, so they wait side by side.
describe.skipIf(!databaseUrl).concurrent('no event is lost', () => {
  let service: TestGateway;
  beforeAll(async () => void (service = await startGateway({ DEMO_PRACTICES: 100 })));
  afterAll(() => service.close());

  async function setUp(onTestFinished) {
    const [database, receiver] = await Promise.all([createServerDatabase(), startReceiver()]);
    const gateways = [];
    onTestFinished(async () => {
      await Promise.all(gateways.map((gateway) => gateway.stop('SIGKILL')));
      await Promise.all([database.drop(), receiver.close()]);
    });
    async function start(settings = {}) {
      const gateway = await startGatewayProcess({
        DATABASE_URL: database.url,
        DATA_KEY,
        ...receiver.settings,
        ...settings,
      });
      gateways.push(gateway);
      return gateway;
    }
    return { database, receiver, start };
  }

  test('when a gateway is killed while it sends, and another takes over', async ({ expect, onTestFinished }) => {
    const { database, receiver, start } = await setUp(onTestFinished);
    const doomed = await start();
    const portal = portalOf(doomed);
    receiver.hang();
    await portal.watch('SAND-BXBK-2222', { remindHoursBefore: [] });
    await portal.cancel('SAND-BXBK-2222');
    await until(() => expect(receiver.attempts).toHaveLength(1));
    await portal.bookAny('SAND-BXBK-2222');
    await doomed.stop('SIGKILL');

    receiver.accept();
    await start();
    await until(() => expect(receiver.taken.map(brief)).toEqual(CANCELLED_THEN_BOOKED));
    expect(receiver.taken[0].id).toBe(receiver.attempts[0].id);
    await until(async () => expect(await stored(database.url)).toEqual({ watches: 1, events: 0 }));
  });

  test.skipIf(!findProgram('pgbouncer'))(
    'when two gateways share the polls through PgBouncer, and the receiver is down for a while',
    async ({ expect, onTestFinished }) => {
      const { database, receiver, start } = await setUp(onTestFinished);
      const bouncer = await startPgBouncer({ url: database.url }, 'transaction');
      const taps = [await startTap(`${service.url}/fhir`), await startTap(`${service.url}/fhir`)];
      onTestFinished(() => Promise.all([bouncer.remove(), ...taps.map((tap) => tap.close())]));
      const DATABASE_URL = bouncer.url.replace(/\/\w+$/, new URL(database.url).pathname);
      const polling = {
        MODE: 'upstream',
        AUTH: 'off',
        DATABASE_URL,
        WATCH_INTERVAL_SECONDS: 1,
        WATCH_POLLS_PER_SECOND: 8,
      };
      const gateways = await Promise.all(taps.map((tap) => start({ ...polling, UPSTREAM_URL: tap.url })));

      const codes: string[] = [];
      while (codes.length < 12) {
        const { code } = await service.sandbox.createReferral({ status: 'BOOKED', specialties: ['010'] });
        await portalOf(gateways[codes.length % 2]).watch(code, { reference: `${codes.length}`, remindHoursBefore: [] });
        codes.push(code);
      }
      receiver.answer = (res) => res.socket?.resetAndDestroy();
      for (const tap of taps) tap.reset();
      const since = performance.now();
      for (const code of codes) {
        await service.sandbox.practiceCancel({ referralCode: code });
        await portalOf(service).bookAny(code);
      }
      await until(() => expect(new Set(receiver.attempts.map(({ id }) => id)).size).toBe(12));
      receiver.accept();
      await until(() => expect(receiver.taken.length).toBeGreaterThanOrEqual(24));
      for (const number of codes.keys())
        expect(receiver.takenFor(`${number}`).map(brief)).toEqual(CANCELLED_THEN_BOOKED);

      // Twelve a second are due. A slow machine only lowers the count, but for the polls that were under way.
      const polls = taps.map((tap) => tap.calls(STATUS).length);
      expect(polls[0] + polls[1]).toBeLessThanOrEqual(((performance.now() - since) / 1000) * 8 + 12);
      expect(Math.min(...polls)).toBeGreaterThan(0);
    },
  );

  test('when two gateways share an inventory, and one is stopped', async ({ expect, onTestFinished }) => {
    const { database, receiver, start } = await setUp(onTestFinished);
    const gateways = await Promise.all([start(), start()]);
    const portals = gateways.map((gateway) => portalOf(gateway));
    const request = 'mutation { result: requestReferralCode(specialties: ["010"]) { code } }';
    const references = [...'abcdefghij'];
    for (const [number, reference] of references.entries()) {
      const [one, other] = number % 2 === 0 ? portals : portals.toReversed();
      const { code } = await one.ask(request, {});
      await one.watch(code, { reference, remindHoursBefore: [] });
      for (const portal of [one, other]) {
        await portal.bookAny(code);
        await other.cancel(code);
      }
    }
    await gateways[0].stop();
    await until(async () => expect(await stored(database.url)).toEqual({ watches: 0, events: 0 }));
    const changes = ['BOOKED', 'CANCELLED', 'BOOKED', 'EXPIRED'].map((status) => `referral.changed ${status}`);
    for (const reference of references) {
      const once = new Map(receiver.takenFor(reference).map((event) => [event.id, brief(event)]));
      expect([...once.values()]).toEqual([...changes, 'watch.ended REFERRAL_EXPIRED']);
    }
  });
});
