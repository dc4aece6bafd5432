import request from 'supertest';
import { describe, expect, it, onTestFinished } from 'vitest';
import { DAY_MS, MINUTE_MS } from '../../src/domain/berlin-time.js';
import { keepHouse } from '../../src/inventory/housekeeping.js';
import { checkedClock } from '../../src/inventory/checked-clock.js';
import { inventoryService } from '../../src/inventory/service.js';
import { subjectOf } from '../contract/harness.js';
import { practiceRecords } from '../inventory/practice-records.js';
import { brief, DATA_KEY, portalOf, startReceiver } from '../notifications/support.js';
import { bearer, createAccess } from '../support/access.js';
import { databaseUrl } from '../support/environment.js';
import { startGateway } from '../support/gateway.js';
import { createTestInventory, dumpTables } from '../support/inventory.js';
import { BOOKING, graphqlClient, IN_BERLIN, REQUEST_CODE, SEARCH } from '../support/journey.js';
import { until } from '../support/until.js';

/** An inventory on the server with a booking two hours from the real now. */
async function withBooking() {
  const source = await createTestInventory('PostgreSQL');
  onTestFinished(source.close);
  source.clock.set(Date.now());
  const t = subjectOf({ source, service: inventoryService(source.inventory) });
  const [[slot], code] = [await t.offer(2, { bsnr: '999100001' }), await t.addCode()];
  await t.book(code, slot.id);
  const skew = { ms: 0 };
  const clock = { now: () => Date.now() + skew.ms };
  const log: string[] = [];
  const access = createAccess();
  onTestFinished(access.remove);
  const settings = { ...access.settings, MODE: 'inventory', DATABASE_URL: t.database.url };
  async function start(more = {}) {
    const gateway = await startGateway(
      { ...settings, ...more },
      { clock, logStream: { write: (line) => log.push(line) } },
    );
    onTestFinished(gateway.close);
    const headers = bearer(await access.token(gateway.url, ['terminefuerdritte']));
    return { url: gateway.url, ask: graphqlClient(gateway.url, headers), portal: portalOf(gateway, headers) };
  }
  return { t, code, skew, clock, log, start };
}

describe.skipIf(!databaseUrl)("an inventory whose clock is not the database server's", () => {
  it.each([
    [60 * DAY_MS, '60 days ahead of'],
    [-60 * MINUTE_MS, '1 hour behind'],
  ])('does not start at %d ms, and changes nothing', async (ms, words) => {
    const { t, skew, start } = await withBooking();
    const before = await dumpTables(t.database);
    skew.ms = ms;

    await expect(start()).rejects.toThrow(`clock is ${words} the database server's`);

    expect(await dumpTables(t.database)).toEqual(before);
  });

  it('starts with a warning when it is a few minutes off', async () => {
    const { skew, log, start } = await withBooking();
    skew.ms = 5 * MINUTE_MS;

    await request((await start()).url)
      .get('/readyz')
      .expect(200);

    expect(log.filter((line) => line.includes('5 minutes ahead'))).toHaveLength(1);
  });

  it('is unavailable from the moment that it jumps until it is right again', async () => {
    const { code, skew, log, start } = await withBooking();
    const { url, ask } = await start();
    const errors = async () => [
      (await ask(SEARCH, { search: IN_BERLIN })).error,
      (await ask(BOOKING, { code })).error,
      (await ask(REQUEST_CODE)).error,
    ];

    skew.ms = 60 * DAY_MS;
    expect(await errors()).toEqual(['UNAVAILABLE', 'UNAVAILABLE', 'UNAVAILABLE']);
    await request(url).get('/readyz').expect(503);
    expect(log.join('')).toContain('60 days ahead');

    skew.ms = 0;
    expect(await errors()).toEqual([undefined, undefined, undefined]);
    await request(url).get('/readyz').expect(200);
  });

  it('keeps a waiting event through a jump, and delivers it afterwards', async () => {
    const [{ code, skew, log, start }, receiver] = [await withBooking(), await startReceiver()];
    onTestFinished(receiver.close);
    receiver.refuse();
    const { portal } = await start({ ...receiver.settings, DATA_KEY });
    await portal.watch(code);
    await portal.cancel(code);
    await until(() => expect(log.join('')).toContain('status 503'));

    skew.ms = 60 * DAY_MS;
    await until(() => expect(log.join('')).toContain('Sending events failed'));
    receiver.accept();
    // Past the pause before the next attempt.
    skew.ms = MINUTE_MS;

    await until(() => expect(receiver.taken.map(brief)).toEqual(['referral.changed CANCELLED']));
  });

  it('neither erases, prunes nor seals the history after a jump', async () => {
    const { t, skew, clock } = await withBooking();
    const inventory = { ...t.inventory, clock: await checkedClock(t.database, clock) };
    const before = await dumpTables(t.database);
    skew.ms = 60 * DAY_MS;

    await expect(keepHouse(inventory, { retentionDays: 30, historyDays: 1 })).rejects.toThrow('clock');
    await expect(practiceRecords(inventory, '999100001', 'Provenance')).rejects.toThrow('clock');

    expect(await dumpTables(t.database)).toEqual(before);
  });
});
