import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { DAY_MS, HOUR_MS } from '../../src/domain/berlin-time.js';
import type { Database } from '../../src/inventory/database/database.js';
import { write } from '../../src/inventory/write.js';
import { insertDoctors } from '../../src/inventory/records.js';
import { demoId } from '../../src/sandbox/demo/ids.js';
import { createTestDatabase } from '../support/database.js';
import { MONDAY, testClock } from '../support/inventory.js';
import { contentOf, FRESH_STATUSES, sandboxOn } from './harness.js';

const PRACTICES = 16;
let database: Database;
let sandbox: ReturnType<typeof sandboxOn>;
let fresh: Awaited<ReturnType<typeof contentOf>>;

beforeAll(async () => {
  database = await createTestDatabase({ kind: 'sandbox' });
  await sandboxOn(database, PRACTICES).keeper.catchUp();
  fresh = await contentOf(database);
});
afterAll(() => database.close());

beforeEach(async () => {
  // Emptied by hand, so that no test relies on the reset that others examine.
  const tables = 'bookings patients referrals slots schedules roles doctors practices provenances sandbox_state';
  for (const table of tables.split(' ')) await database.query(`delete from ${table}`);
  await database.query('update journal set last_recorded_at = 0');
  sandbox = sandboxOn(database, PRACTICES);
  await sandbox.keeper.catchUp();
});

async function letPass(ms: number) {
  sandbox.real.advance(ms);
  await sandbox.keeper.catchUp();
}

const demoSlots = () =>
  database.query(`select id, start_at, kind, urgencies, roles from slots where id::text like 'de300003%' order by id`);

/** The same database, rebuilt from nothing by way of another size. */
async function rebuild() {
  await sandboxOn(database, 1, sandbox.real).keeper.reset();
  await sandbox.keeper.reset();
}

describe('a start', () => {
  it('makes the same rows, ids included, every time', async () => {
    expect(await contentOf(database)).toEqual(fresh);
  });

  it('asks one question and writes nothing when the data is there', async () => {
    const asked = [];
    const watched = { query: (sql, params) => (asked.push(sql), database.query(sql, params)) } as Database;
    await sandboxOn(watched, PRACTICES).keeper.catchUp();
    expect(asked).toHaveLength(1);
  });

  it('keeps the stored size until a reset', async () => {
    const larger = sandboxOn(database, 20);
    await larger.keeper.catchUp();
    expect(await larger.count('practices')).toBe(PRACTICES);
    await larger.keeper.reset();
    expect(await larger.count('practices')).toBe(20);
  });

  it('works round the BSNRs and ANRs of an import that came before it', async ({ onTestFinished }) => {
    const empty = await createTestDatabase({ kind: 'sandbox' });
    onTestFinished(() => empty.close());
    const early = sandboxOn(empty, 3);
    const own = await early.addPractice({ bsnr: '999999901' });
    await early.addDoctor(own.id, { anr: '990000003' });
    await early.keeper.catchUp();
    expect(await early.count('practices')).toBe(3);
    expect((await early.booking('SAND-BXBK-2222')).practice.id).toBe(own.id);
  });
});

describe('the top-up', () => {
  it('ends with the slots that a fresh start on that day would have', async () => {
    for (const days of [1, 1, 4, 30, 100]) await letPass(days * DAY_MS);
    const toppedUp = await demoSlots();
    await rebuild();
    expect(toppedUp).toEqual(await demoSlots());
  });

  it('does not let the data grow', async () => {
    const sizes = async () =>
      Promise.all(['slots', 'bookings', 'patients', 'provenances'].map((t) => sandbox.count(t)));
    const [slots, ...others] = await sizes();
    for (let month = 0; month < 6; month++) await letPass(42 * DAY_MS);
    const [slotsLater, ...othersLater] = await sizes();
    expect(slotsLater).toBe(slots);
    expect(othersLater).toEqual(others);
  });

  it('keeps what users stored, and never brings back a slot that they deleted', async () => {
    const [own] = await sandbox.addSlots(await sandbox.addSchedule());
    const code = await sandbox.addCode();
    const [booked] = await sandbox.search({ referralCode: code, specialties: ['010'], from: '2027-01-05' });
    await sandbox.book(code, booked.id);
    const deleted = await database.query(`delete from slots where start_at > $1 returning id`, [MONDAY + 80 * DAY_MS]);
    await letPass(3 * DAY_MS);
    await letPass(DAY_MS);
    expect(deleted.length).toBeGreaterThan(0);
    expect(await sandbox.count('slots where id = any($1)', [deleted.map(({ id }) => id)])).toBe(0);
    expect(await sandbox.count('slots where id = any($1)', [[own.id, booked.id]])).toBe(2);
    expect((await sandbox.booking(code)).start).toBe(booked.start);
  });

  it('gives the smallest sandbox acute slots of both kinds at any hour, over a weekend with a clock change', async () => {
    sandbox = sandboxOn(database, 0, testClock(Date.parse('2027-03-25T23:59:00+01:00')));
    await sandbox.keeper.reset();
    for (let hours = 0; hours < 4 * 24; hours += 3) {
      for (const kind of ['PRESENCE', 'VIDEO'] as const) {
        const [slot] = await sandbox.search({ kind, specialties: ['010'], urgency: 'ACUTE' });
        expect(slot?.practice.bsnr, `${kind} after ${hours} hours`).toBe('999999901');
      }
      await letPass(3 * HOUR_MS);
    }
  });

  it('renews the fixtures that time alone has spoiled', async () => {
    await sandbox.search({ referralCode: 'SAND-BXAK-2222' });
    await sandbox.search({ referralCode: 'SAND-BXFR-2222' });
    for (const days of [2, 13, 25]) {
      await letPass(days * DAY_MS);
      expect(await sandbox.statuses()).toEqual(FRESH_STATUSES);
      expect((await sandbox.booking('SAND-BXBK-2222')).start).toBeGreaterThan(sandbox.clock.now());
    }
  });

  it('gives a free fixture its whole period back each day, so that it always finds slots', async () => {
    await sandbox.search({ referralCode: 'SAND-BXAK-2222' });
    await letPass(DAY_MS + 16 * HOUR_MS);
    expect(await sandbox.search({ referralCode: 'SAND-BXAK-2222' })).toHaveLength(1);
  });

  it('renews the booked fixture when its appointment begins, and not before', async () => {
    const booking = await sandbox.booking('SAND-BXBK-2222');
    await letPass(booking.start - MONDAY - 1);
    expect(await sandbox.booking('SAND-BXBK-2222')).toEqual(booking);
    await letPass(1);
    expect((await sandbox.booking('SAND-BXBK-2222')).start).toBeGreaterThan(booking.start);
  });

  it('leaves the fixtures that people have used', async () => {
    const [first, second] = await sandbox.search({ referralCode: 'SAND-BXFR-2222' }, 2);
    await sandbox.book('SAND-BXFR-2222', first.id);
    await sandbox.book('SAND-BXCN-2222', second.id);
    await sandbox.cancelAsPractice('SAND-BXCN-2222');
    await sandbox.cancel('SAND-BXBK-2222');
    await letPass(40 * DAY_MS);
    expect(await sandbox.statuses()).toEqual({ ...FRESH_STATUSES, BXFR: 'BOOKED', BXCN: 'EXPIRED', BXBK: 'EXPIRED' });
  });
});

describe('a reset', () => {
  async function useEverything() {
    const code = await sandbox.addCode({ specialties: [] });
    const [slot] = await sandbox.search({ referralCode: code, specialties: ['030'] });
    await sandbox.book(code, slot.id);
    await sandbox.cancel('SAND-BXBK-2222');
    await sandbox.search({ referralCode: 'SAND-BXFR-2222' });
    const own = await sandbox.addSchedule();
    await sandbox.addSlots(own, 3);
    await sandbox.addDoctor(own.practiceId);
    await sandbox.addSlots(await sandbox.addSchedule({ practiceId: demoId('practice', 7) }));
    const shared = { id: demoId('doctor', 20), anr: '990000021', name: null, practiceId: own.practiceId };
    await write(sandbox.inventory, { display: 'Import', bsnr: null }, async (tx) => {
      await tx.query(`update doctors set name = 'Dr. Anders' where id = $1`, [shared.id]);
      await insertDoctors(tx, [shared]);
    });
  }

  it.each([0, 3, 200])('returns to exactly the demo data after use and a clock moved by %i days', async (days) => {
    await useEverything();
    await sandbox.keeper.advanceClock(days * DAY_MS);
    expect(await contentOf(database)).not.toEqual(fresh);
    await sandbox.keeper.reset();
    expect(sandbox.clock.now()).toBe(MONDAY);
    expect(await contentOf(database)).toEqual(fresh);
  });

  it('fills in the real days that passed while the clock was far ahead', async () => {
    await sandbox.keeper.advanceClock(200 * DAY_MS);
    await letPass(10 * DAY_MS);
    await sandbox.keeper.reset();
    const afterReset = await demoSlots();
    await rebuild();
    expect(afterReset).toEqual(await demoSlots());
  });
});
