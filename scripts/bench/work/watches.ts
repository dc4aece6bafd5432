import assert from 'node:assert/strict';
import { pino } from 'pino';
import { DAY_MS } from '../../../src/domain/berlin-time.js';
import { generateReferralCode } from '../../../src/domain/referral-code.js';
import { parseSearch } from '../../../src/domain/search.js';
import type { Inventory } from '../../../src/inventory/inventory.js';
import { InventoryWatcher } from '../../../src/notifications/inventory-watcher.js';
import { Outbox } from '../../../src/notifications/outbox.js';
import { isPollDue } from '../../../src/notifications/poll-pace.js';
import { vaultOf } from '../../../src/inventory/keys/vault.js';
import { WatchStore } from '../../../src/notifications/watch-store.js';
import { stateFor } from '../../../src/notifications/watcher.js';
import { alternate, median, millisecondsOf, progress, reportRatio } from '../report.js';
import { openBenchInventory, tables, type Contender, type Rig } from '../rig.js';
import { foundIn, graphqlSearch, mixedSearch } from '../searches.js';
import { timeEach } from './uncached.js';

const FEW_WATCHES = 1000;
const ONE_ALERT_IN = 20;
const MIX = Array.from({ length: 600 }, (_, number) => mixedSearch(number));

/** What watches cost while none of them is due. There is one for each schedule; every twentieth has an alert. */
export async function watches(rig: Rig): Promise<void> {
  const count = Math.ceil(rig.options.schedules / 1000) * 1000;
  const watches = `${count.toLocaleString('en')} watches`;
  const watchedUrl = await rig.databaseUrl('watched');
  const many = await openWatches(watchedUrl);
  const few = await openWatches(await rig.databaseUrl('tenth'));
  rig.afterPart(() => Promise.all([many.database.close(), few.database.close()]));
  await many.fill(count);
  await few.fill(FEW_WATCHES);
  const idle = await alternate(rig.options.rounds, { many: many.timeIdleRound, few: few.timeIdleRound });
  reportRatio(`An idle round: ${watches} over 1,000`, 'ms', idle.many, idle.few, { atMost: 1.5 });
  // Other parts use this data too.
  await few.database.query('delete from referrals where watch_link(code) in (select link from watches)');

  // Long enough that no page expires between one contender's turn and the other's.
  for (const [name, CACHE_TTL_SECONDS] of [['Uncached', 0] as const, ['Cached', 3600] as const]) {
    const watched = await rig.gateway({ CACHE_TTL_SECONDS, DATABASE_URL: watchedUrl });
    const plain = await rig.gateway({ CACHE_TTL_SECONDS });
    const contenders = { watched: () => meanMs(watched), plain: () => meanMs(plain) };
    // Finished bytes are kept from a request's second coming, and the code that sends them warms up in the third.
    const times = await alternate(rig.options.rounds, contenders, CACHE_TTL_SECONDS > 0 ? 3 : 1);
    reportRatio(`${name} searches: ${watches} over none`, 'ms', times.watched, times.plain, { atMost: 1.1 });
    await Promise.all([watched.stop(), plain.stop()]);
  }
  const [left] = await many.database.query<{ count: number }>('select count(*) from watches where not ended');
  assert.equal(left?.count, count);
}

/** The mean, since a median would hide the searches that meet a round. */
async function meanMs({ client }: Contender): Promise<number> {
  const times = await timeEach(MIX, async (search) => foundIn(await client.post(graphqlSearch(search, 20))));
  return times.reduce((sum, time) => sum + time) / times.length;
}

interface BenchWatches extends Pick<Inventory, 'database'> {
  fill: (count: number) => Promise<void>;
  timeIdleRound: () => Promise<number>;
}

async function openWatches(url: string): Promise<BenchWatches> {
  const inventory = await openBenchInventory(url);
  const { database } = inventory;
  const vault = vaultOf({ MODE: 'sandbox' });
  const outbox = new Outbox(database, vault, 30);
  const store = new WatchStore({
    database,
    vault,
    outbox,
    logger: pino(),
    inInventory: true,
    onQueued: () => assert.fail('An event.'),
  });
  const watcher = new InventoryWatcher(inventory, store, pino());

  async function addThousand(first: number): Promise<void> {
    const at = Date.now();
    const expiresAt = at + 30 * DAY_MS + first;
    const codes = Array.from({ length: 1000 }, generateReferralCode);
    await database.query(
      `insert into referrals (code, status, urgency, specialties, status_changed_at, period_ends_at)
       select unnest($1::text[]), 'FREE', 'ROUTINE', '[]', $2, $3`,
      [codes, at, expiresAt],
    );
    const seen = { at, status: 'FREE', cancelledBy: null, changedAt: at, expiresAt, booking: null } as const;
    const requests = codes.map((code) => ({ code, reference: 'bench', remindHoursBefore: [24], slotAlert: null }));
    await database.transaction(async (tx) => {
      for (const request of requests) {
        const watch = { state: stateFor(request, seen, undefined), dueAt: expiresAt, routineAt: null };
        await store.put(tx, 'bench', request.code, () => watch);
      }
    });
    for (const [number, request] of requests.entries()) {
      if (number % ONE_ALERT_IN !== 0) continue;
      // No demo practice is open at night, so these wait for ever.
      const { kind, postalCode, radiusKm, specialties } = mixedSearch(first + number);
      const search = { kind, postalCode, radiusKm, specialties, referralCode: request.code, notAfter: 60 };
      await watcher.begin({ ...request, slotAlert: parseSearch(search, tables.terminology) }, { client: 'bench' });
    }
  }

  async function idleRound(): Promise<void> {
    await watcher.round();
    assert.equal(await isPollDue(store, Date.now()), false);
    assert.deepEqual(await outbox.clientsWithWork(Date.now()), []);
  }

  return {
    database,
    async fill(count) {
      progress(`making ${count} watches`);
      for (let first = 0; first < count; first += 1000) await addThousand(first);
      await watcher.round();
      await database.query('vacuum analyze watches, referrals');
    },
    async timeIdleRound() {
      const times: number[] = [];
      while (times.length < 200) times.push(await millisecondsOf(idleRound));
      return median(times);
    },
  };
}
