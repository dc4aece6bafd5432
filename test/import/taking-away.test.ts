import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { formatInstant } from '../../src/domain/berlin-time.js';
import { changeFeed } from '../../src/inventory/change-feed.js';
import { importSheet } from '../../src/inventory/import/import.js';
import { describe as report } from '../../src/inventory/import/report.js';
import { inventoryService } from '../../src/inventory/service.js';
import { practiceRecords } from '../inventory/practice-records.js';
import { createTestInventory, dumpTables, patient, terminology } from '../support/inventory.js';
import type { Cells } from './sheets.js';
import { call, siteIn, type World } from './site.js';

let world: World;
beforeAll(async () => void (world = await createTestInventory()));
afterAll(() => world.close());

function site() {
  const own = siteIn(world);
  return {
    ...own,
    /** Checks that a dry run says the same and stores nothing. */
    async run(rows: Cells[], replace = false) {
      const before = await dumpTables(world.database);
      const preview = await importSheet(world.inventory, own.sheet(...rows), { replace, dryRun: true });
      expect(await dumpTables(world.database)).toEqual(before);
      const seen = (await own.history()).length;
      expect(await importSheet(world.inventory, own.sheet(...rows), { replace })).toEqual(preview);
      return { ...preview, history: (await own.history()).slice(seen).sort() };
    },
    offered: async (given = {}) => (await own.search(given)).map(({ start }) => formatInstant(start).slice(8, 16)),
    records: <Type extends 'Slot' | 'Schedule' | 'PractitionerRole'>(type: Type) =>
      practiceRecords(world.inventory, own.bsnr, type),
  };
}

async function book(slotId: string) {
  const referralCode = await world.addCode();
  await inventoryService(world.inventory).book({ referralCode, slotId, patient }, call);
  return referralCode;
}

describe('--replace', () => {
  it('withdraws what the file lacks on its days and at its practices, and a later file brings it back', async () => {
    const [{ load, run, offered }, other] = [site(), site()];
    const days = ['01', '02', '03', '04', '05'].map((day) => ({ date: `2027-02-${day}` }));
    await load(...days, { ...days[3], time: '23:45', specialty: '030' });
    await other.load(...days);

    expect(await run([days[1], days[3]], true)).toMatchObject({
      slots: { withdrawn: 2, unchanged: 2 },
      history: ['DELETE Slot', 'DELETE Slot'],
    });
    const [notice] = await changeFeed(world.database).noticesFrom(0, 1);
    expect(notice.changes).toMatchObject([{ withdrawn: [expect.any(String), expect.any(String)] }]);
    expect(await offered()).toEqual(['01T09:00', '02T09:00', '04T09:00', '05T09:00']);
    expect(await other.offered()).toHaveLength(5);

    expect((await run(days)).slots).toMatchObject({ added: 1, deleted: 0 });
    expect(await offered()).toHaveLength(5);
  });

  it.each<Cells>([
    { date: '2026-02-02' },
    { date: '2027-01-11', Bemerkung: 'fällt aus' },
    { date: '2027-01-11', Ganztägig: 'ja' },
    { date: '2028-02-02' },
  ])('takes no range from a row that is left out: %j', async (row) => {
    const { load, run, offered } = site();
    await load({ date: '2027-01-18' }, { date: '2027-02-08' });
    const { replaced, slots } = await run([{}, row, { date: '2027-02-03' }], true);
    expect([replaced, slots.withdrawn]).toEqual([{ first: '2027-02-01', last: '2027-02-03' }, 0]);
    expect(await offered()).toContain('18T09:00');
  });

  it('withdraws the slots during an absence that the file names', async () => {
    const { load, run, offered } = site();
    await load({}, { date: '2027-02-02' });
    await run([{ Betreff: 'Betriebsurlaub', Ganztägig: 'ja' }], true);
    expect(await offered()).toEqual(['02T09:00']);
  });

  it("keeps and lists a booked slot, and leaves the practice's own alone", async () => {
    const { bsnr, load, run, search, offered } = site();
    const schedule = await world.addSchedule({ practiceId: (await world.addPractice({ bsnr })).id });
    await world.addSlots(schedule, [{ start: Date.parse('2027-02-01T12:00+01:00') }]);
    await load({}, { time: '10:00' });
    const [{ id }] = await search();
    const code = await book(id);

    const result = await run([{ time: '11:00' }], true);
    expect(report(result)).toContain(`2027-02-01 09:00, presence, BSNR ${bsnr}, Slot/${id}`);
    expect(await offered()).toEqual(['01T11:00', '01T12:00']);
    expect(await inventoryService(world.inventory).booking(code, call)).toBeDefined();
  });

  it('withdraws a slot whose booking was cancelled, and it can be booked again once it is back', async () => {
    const { load, run, search, offered } = site();
    await load({}, { time: '10:00' });
    const [{ id }] = await search();
    const code = await book(id);
    await inventoryService(world.inventory).cancel(code, call);
    expect(await run([{ time: '10:00' }], true)).toMatchObject({ kept: [], history: ['DELETE Slot'] });
    await run([{}, { time: '10:00' }], true);
    await book(id);
    expect(await offered()).toEqual(['01T10:00']);
  });

  it('is needed for a new grid, so that the old one is not booked beside it', async () => {
    const { run, offered } = site();
    const grid = (minutes: string, ...times: string[]) => times.map((time) => ({ anr: '9992008', time, minutes }));
    await run(grid('30', '09:00', '09:30'));
    const next = grid('20', '09:00', '09:20', '09:40', '10:00');
    expect((await run(next)).leftOut.map(({ line }) => line)).toEqual([3, 4]);
    expect(await offered()).toEqual(['01T09:00', '01T09:30', '01T10:00']);
    await run(next, true);
    expect(await offered()).toEqual(['01T09:00', '01T09:20', '01T09:40', '01T10:00']);
  });

  it("spares the note on one doctor's overlapping slots", async () => {
    const { sheet, load } = site();
    await load({ anr: '9992009' });
    const shifted = sheet({ anr: '9992009', time: '09:10', kind: 'video' });
    for (const replace of [false, true]) {
      const { slots } = await importSheet(world.inventory, shifted, { replace, dryRun: true });
      expect(slots.overlaps).toBe(replace ? 0 : 1);
    }
  });
});

it('a row marked as taken withdraws its slot until a row says free', async () => {
  const { bsnr, load, run, offered } = site();
  const schedule = await world.addSchedule({ practiceId: (await world.addPractice({ bsnr })).id });
  await world.addSlots(schedule, [{ start: Date.parse('2027-02-01T12:00+01:00') }]);
  await load({});
  const taken = ['09:00', '10:00', '12:00'].map((time) => ({ time, Status: 'belegt' }));
  expect(await run(taken)).toMatchObject({
    slots: { taken: 3, withdrawn: 2 },
    history: ['DELETE Slot', 'UPDATE Slot'],
  });
  expect(await offered()).toEqual([]);
  await load({ Status: 'frei' });
  expect(await offered()).toEqual(['01T09:00']);
});

describe("a doctor's booking", () => {
  let doctors = 0;
  async function booked(first: Cells, ...more: Cells[]) {
    const own = site();
    await own.load(first, ...more);
    await book((await own.search())[0].id);
    return own;
  }
  const doctor = () => ({ anr: String(999_400_000 + ++doctors) });

  it.each([doctor(), {}])('keeps a new grid from offering its time, for %j', async (who) => {
    const { run, offered, bsnr } = await booked({ ...who, minutes: '30' });
    const grid = ['08:45', '09:00', '09:15', '09:30'].map((time) => ({ ...who, time }));
    for (const replace of [false, true]) {
      expect((await run(grid, replace)).leftOut).toEqual([
        { line: 4, cause: `It overlaps the doctor's booking on 2027-02-01 from 09:00 to 09:30 at BSNR ${bsnr}` },
      ]);
      expect(await offered()).toEqual(['01T08:45', '01T09:30']);
    }
  });

  it('counts in another kind, specialty and practice, but not for a colleague', async () => {
    const who = doctor();
    const { load } = await booked(who);
    const rows = [{ kind: 'video' }, { specialty: '030' }, { bsnr: site().bsnr }, doctor()];
    const { leftOut, slots } = await load(...rows.map((row) => ({ ...who, ...row })));
    expect([leftOut.map(({ line }) => line), slots.added]).toEqual([[2, 3, 4], 1]);
  });

  it('withdraws a slot that grows into it', async () => {
    const who = doctor();
    const { load, offered } = await booked(who);
    await load({ ...who, time: '08:45' });
    expect((await load({ ...who, time: '08:45', minutes: '30' })).leftOut).toHaveLength(1);
    expect(await offered()).toEqual([]);
  });

  it('leaves alone the parallel slots that were sent on purpose', async () => {
    const who = doctor();
    const rows = [
      { ...who, minutes: '30' },
      { ...who, time: '09:15', minutes: '30' },
    ];
    const { run, offered } = await booked(rows[0], rows[1]);
    expect((await run(rows, true)).leftOut).toEqual([]);
    expect(await offered()).toEqual(['01T09:15']);
  });
});

describe('a doctor who is no longer active', () => {
  // A booking holds its doctor's time at every practice, so each test has doctors of its own.
  const [one, two] = [{ anr: '' }, { anr: '' }];
  let doctors = 999_300_000;
  beforeEach(() => [one, two].forEach((doctor) => (doctor.anr = String(++doctors))));
  const undated = { date: '', time: '' };
  const left = (doctor: Cells, specialty = '') => ({ ...doctor, ...undated, specialty, Aktiv: 'nein' });

  it("takes the specialty from their own and the practice's schedules, and keeps the bookings", async () => {
    const { load, run, search, offered, records } = site();
    await load(one, { ...one, time: '10:00' }, { time: '11:00' }, { ...two, specialty: '030' });
    const [booked, free] = await search();
    const code = await book(booked.id);

    expect(await run([left(one)])).toMatchObject({
      departures: { doctors: 1, inactive: 2, deleted: 0, slots: 3 },
      kept: [{ slotId: booked.id, ...one }],
      history: ['UPDATE PractitionerRole', ...Array(2).fill('UPDATE Schedule'), ...Array(3).fill('UPDATE Slot')],
    });
    expect([await offered(), await offered({ specialties: ['030'] })]).toEqual([[], ['01T09:00']]);
    expect((await records('Slot')).filter(({ specialties }) => specialties.length === 0)).toHaveLength(3);
    await expect(book(free.id)).rejects.toMatchObject({ code: 'SLOT_NOT_FOUND' });
    expect((await inventoryService(world.inventory).booking(code, call)).specialties).toMatchObject([{ code: '010' }]);
    expect(await run([left(one)])).toMatchObject({ history: [], strangers: [{ line: 2 }] });
  });

  it.each([
    ['slots', { date: '2027-02-02' }, ['01T11:00', '02T09:00']],
    ['a row without a date', { ...undated, specialty: 'Praktischer Arzt' }, ['01T11:00']],
  ])("leaves the practice's schedules if another has the specialty by %s", async (_, colleague, expected) => {
    const { load, run, offered } = site();
    await load(one, { time: '11:00' }, { ...two, ...colleague });
    await run([left(one)]);
    expect(await offered()).toEqual(expected);
    await run([left(two, '010')]);
    expect(await offered()).toEqual([]);
  });

  it('loses only the specialty that the row names, and past slots keep it', async () => {
    const { bsnr, load, run, offered, records } = site();
    await load({ ...one, ...undated });
    const [{ practiceId, doctorId }] = await world.database.query<{ practiceId: string; doctorId: string }>(
      'select practice_id as "practiceId", doctor_id as "doctorId" from roles r join practices p on p.id = r.practice_id where bsnr = $1',
      [bsnr],
    );
    const specialties = ['010', '030'].map((code) => terminology.parseSpecialty(code, ''));
    const schedule = await world.addSchedule({ practiceId, doctorId, specialties });
    await world.addSlots(
      schedule,
      ['2026-02-01', '2027-02-01'].map((day) => ({ start: Date.parse(`${day}T09:00+01:00`) })),
    );

    expect((await run([left(one, 'Hausarzt')])).departures).toMatchObject({ narrowed: 1, inactive: 0, slots: 1 });
    expect([await offered(), await offered({ specialties: ['030'] })]).toEqual([[], ['01T09:00']]);
    const past = await world.database.query(
      'select from slots where schedule_id = $1 and jsonb_array_length(frozen_specialties) = 2',
      [schedule.id],
    );
    expect([past.length, await records('Schedule')]).toMatchObject([
      1,
      [{ active: true, specialties: [{ code: '030' }] }],
    ]);
  });

  it('is removed with a schedule that no slot refers to, at this practice only', async () => {
    const [{ load, run, records }, other] = [site(), site()];
    await load(one);
    await other.load(one);
    const { history } = await run([left(one), { specialty: '030' }], true);
    expect(history.filter((entry) => entry.startsWith('DELETE'))).toEqual(
      ['Practitioner', 'PractitionerRole', 'Schedule', 'Slot'].map((type) => `DELETE ${type}`),
    );
    expect(await records('PractitionerRole')).toMatchObject([{ doctor: null }]);
    expect(await other.offered()).toHaveLength(1);
  });

  it('comes back with the slots that a later file has', async () => {
    const { load, run, offered } = site();
    await load(one, { ...one, time: '10:00' });
    await load(left(one));
    await run([one, { ...one, time: '11:00' }]);
    expect(await offered()).toEqual(['01T09:00', '01T11:00']);
    expect((await run([one])).history).toEqual([]);
  });

  it('is not offered again at a time that is still booked in a schedule of the practice', async () => {
    const { bsnr, load, search, offered } = site();
    await load({ ...one, ...undated });
    const [role] = await world.database.query<{ practiceId: string; doctorId: string }>(
      'select practice_id as "practiceId", doctor_id as "doctorId" from roles r join practices p on p.id = r.practice_id where bsnr = $1',
      [bsnr],
    );
    const schedule = await world.addSchedule({ ...role, specialties: [terminology.parseSpecialty('010', '')] });
    await world.addSlots(schedule, [{ start: Date.parse('2027-02-01T09:00+01:00') }]);
    await book((await search())[0].id);
    await load(left(one));
    await load(one, { ...one, time: '11:00' });
    expect(await offered()).toEqual(['01T11:00']);
  });

  it.each([
    [[{ anr: '9993009', Aktiv: 'nein' }], 'a row without a date'],
    [[left({})], 'needs an ANR'],
    [[left({ anr: '9993009' }, 'Zahnarzt')], 'not a known specialty'],
    [[{ anr: '9993009' }, left({ anr: '9993009' })], 'Line 2 still has this doctor at work'],
  ])('is refused for %j', (rows, cause) => {
    expect(site().sheet(...rows).problems).toMatchObject([{ cause: expect.stringContaining(cause) }]);
  });
});
