import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { DAY_MS } from '../../src/domain/berlin-time.js';
import { tokenOf } from '../../src/domain/coding.js';
import { generateDemoData } from '../../src/sandbox/demo/populate.js';
import { planDemo } from '../../src/sandbox/demo/practices.js';
import { createTestDatabase } from '../support/database.js';
import { MONDAY, postalCodes, terminology } from '../support/inventory.js';
import { sampleOf } from '../support/runs.js';
import { FRESH_STATUSES, sandboxOn } from './harness.js';

describe('the demo data at its default size', () => {
  let database: Awaited<ReturnType<typeof createTestDatabase>>;
  let sandbox: ReturnType<typeof sandboxOn>;

  beforeAll(async () => {
    database = await createTestDatabase({ kind: 'sandbox' });
    sandbox = sandboxOn(database, 2000);
    await sandbox.keeper.catchUp();
  });
  afterAll(() => database.close());

  it('has 2,000 practices and about 100,000 slots over twelve weeks', async () => {
    expect(await sandbox.count('practices')).toBe(2000);
    expect(await sandbox.count('slots')).toBeCloseTo(100_000, -3);
    expect(await sandbox.count('slots where start_at not between $1 and $2', [MONDAY, MONDAY + 84 * DAY_MS])).toBe(0);
    expect(await sandbox.count('slots where start_at > $1', [MONDAY + 77 * DAY_MS])).toBeGreaterThan(8000);
  });

  it('keeps to surgery hours, also after the clocks change, and only the demo practice opens at weekends', async () => {
    const others = `slots t join schedules s on s.id = t.schedule_id join practices p on p.id = s.practice_id
      where bsnr <> '999999901'`;
    const minute = 'local_minute % 1440';
    expect(
      await sandbox.count(`${others} and ${minute} not between 480 and 690 and ${minute} not between 840 and 1050`),
    ).toBe(0);
    expect(await sandbox.count(`${others} and (local_minute / 1440 + 3) % 7 > 4`)).toBe(0);
    expect(await sandbox.count('(select from slots group by schedule_id, start_at having count(*) > 1) twice')).toBe(0);
  });

  it.each([
    ['slots closed to third parties', `slots where 'Dritte' <> all(roles)`],
    ['slots for routine codes only', `slots where urgencies = '{ROUTINE}'`],
    ['slots that routine codes cannot book', `slots where urgencies = '{URGENT,ACUTE}'`],
    ['objecting practices', 'practices where not third_parties'],
    ['branch sites', 'practices b join practices main on main.bsnr = b.main_bsnr and main.main_bsnr is null'],
    ['accessibility codes', `practices where accessibility <> '[]'`],
    ['accessibility notes', `practices where accessibility_notes <> '{}'`],
    ['languages', `schedules where languages <> '[]'`],
    ['patient notes', 'schedules where patient_note is not null'],
    ['doctors', 'schedules s join doctors d on d.id = s.doctor_id'],
  ])('has %s', async (_, rows) => {
    expect(await sandbox.count(rows)).toBeGreaterThan(20);
  });

  it('is plainly fictional', async () => {
    const fictional = `name like 'Demo-Praxis %' and phone ~ '^030 23125\\d{3}$' and bsnr ~ '^99\\d{7}$'`;
    expect(await sandbox.count(`practices where ${fictional}`)).toBe(2000);
    expect(await sandbox.count(`doctors where name like 'Dr. Demo %' and anr ~ '^99\\d{7}$'`)).toBe(3000);
  });

  it('has more practices in Berlin than in the thirty times larger Brandenburg', async () => {
    const berlin = await sandbox.count(`practices where postal_code between '10000' and '14199'`);
    expect(berlin).toBeGreaterThan(await sandbox.count(`practices where postal_code between '14400' and '17299'`));
  });

  it.each([
    ['the start-up query', { specialties: ['010'], radiusKm: 50 }],
    ['SAND-BXFR-2222, even within the default radius', { referralCode: 'SAND-BXFR-2222' }],
  ])('has a free slot near every postal code for %s', { timeout: 600_000 }, async (_, search) => {
    // Codes that share a centre share the answer.
    const centres = new Map(postalCodes.all().map((place) => [JSON.stringify(place.position), place.postalCode]));
    const without = [];
    for (const postalCode of sampleOf([...centres.values()], 20)) {
      if ((await sandbox.search({ ...search, postalCode })).length === 0) without.push(postalCode);
    }
    expect(centres.size).toBeGreaterThan(5000);
    expect(without).toEqual([]);
  });

  it('has slots of both kinds for every specialty, that a new urgent code can book', async () => {
    const tokens = terminology.specialties().map(({ coding }) => tokenOf(coding));
    expect(await sandbox.count('(select distinct specialties from schedules) kinds')).toBe(tokens.length);
    for (const token of tokens) {
      const search = { specialties: [token], urgency: 'URGENT' } as const;
      expect(await sandbox.search(search), token).toHaveLength(1);
      expect(await sandbox.search({ ...search, kind: 'VIDEO', postalCode: '87561' }), token).toHaveLength(1);
    }
  });

  it('has the fixtures', async () => {
    expect(await sandbox.statuses()).toEqual(FRESH_STATUSES);
    const booking = await sandbox.booking('SAND-BXBK-2222');
    expect(booking.start).toBeGreaterThan(MONDAY);
    expect(booking.practice).toMatchObject({ bsnr: '999999901', address: { postalCode: '10115', city: 'Berlin' } });
  });
});

describe('demo data for the benchmark', () => {
  it.each([1, 2, 3, 4, 100])('plans exactly %i schedules', (schedules) => {
    const plan = planDemo(postalCodes, schedules);
    const counts = Array.from({ length: plan.practices }, (_, number) => plan.practice(number).schedules.length);
    expect(counts).not.toContain(0);
    expect(counts.reduce((sum, count) => sum + count)).toBe(schedules);
  });

  it('takes the number of schedules and the slots for each', async ({ onTestFinished }) => {
    const database = await createTestDatabase();
    onTestFinished(() => database.close());
    const sandbox = sandboxOn(database, 0);
    await generateDemoData(sandbox.inventory, { schedules: 11, slotsPerSchedule: 300 });
    expect(await sandbox.count('schedules')).toBe(11);
    expect(await sandbox.count('slots')).toBe(10 * 300 + 84 * 9);
  });
});
