import { GatewayError } from '../../domain/errors.js';
import type { AppointmentKind, Instant } from '../../domain/types.js';
import type { Queryable } from '../database/database.js';
import type { Inventory } from '../inventory.js';
import { type Agent, lockPractices, write, type Write } from '../write.js';
import { insertDoctors, insertPractices, insertSchedules, insertSlots } from '../records.js';
import { applyDepartures, saveSpecialties } from './departures.js';
import { type DeparturePlan, planDepartures } from './plan-departures.js';
import { planPractices, type PracticePlan } from './plan-practices.js';
import { isBooked, planSlots, type SlotPlan } from './plan-slots.js';
import { bsnrsOf, offersSlots, type Progress, type Sheet } from './sheet.js';
import { loadStored, type Stored, type StoredSlot } from './stored.js';
import { renameDoctors, updateLanguages, updatePractices, updateSlots, withdrawSlots } from './updates.js';

export interface Tally {
  added: number;
  updated: number;
  unchanged: number;
}

/** A booked slot that the import would have taken away. */
export interface KeptBooking {
  slotId: string;
  bsnr: string;
  anr: string | null;
  kind: AppointmentKind;
  start: Instant;
}

export interface ImportResult
  extends Pick<PracticePlan, 'objecting'>, Pick<SlotPlan, 'leftOut' | 'replaced'>, Pick<DeparturePlan, 'strangers'> {
  practices: Tally;
  doctors: Tally;
  schedules: Tally;
  slots: Tally & Pick<SlotPlan, 'past' | 'deleted' | 'taken' | 'overlaps'> & { withdrawn: number };
  /** What doctors who left or lost a specialty have caused. */
  departures: { doctors: number; narrowed: number; inactive: number; deleted: number; slots: number };
  kept: KeptBooking[];
}

export interface ImportOptions {
  dryRun?: boolean;
  /** Withdraws the free imported slots that the sheet lacks, from its first day to its last. */
  replace?: boolean;
  progress?: Progress;
}

type Plan = PracticePlan & SlotPlan & DeparturePlan & { stored: Stored };
type Reader = Queryable & Pick<Write, 'now' | 'inventory'>;

const IMPORT_AGENT: Agent = { display: 'Import', bsnr: null };
// Any number that no other advisory lock uses.
const IMPORT_LOCK = 116_117_006;
const BATCH_SIZE = 5000;

/** Stores a sheet in one transaction or, for a dry run, only works out what that would do. */
export async function importSheet(
  inventory: Inventory,
  sheet: Sheet,
  { dryRun = false, replace = false, progress }: ImportOptions = {},
): Promise<ImportResult> {
  if (sheet.problems.length > 0) throw new GatewayError('BAD_USER_INPUT', 'A file with bad rows is not imported.');
  if (dryRun) {
    const preview = (tx: Queryable): Promise<Plan> =>
      planOf({ query: (sql, params) => tx.query(sql, params), now: inventory.clock.now(), inventory }, sheet, replace);
    return resultOf(sheet, await inventory.database.transaction(preview, { long: true, snapshot: true }));
  }
  const store = async (tx: Write): Promise<Plan> => {
    await lock(tx, sheet);
    const plan = await planOf(tx, sheet, replace);
    await apply(tx, plan, progress);
    return plan;
  };
  const plan = await write(inventory, IMPORT_AGENT, store, { long: true });
  if (plan.newSlots.length + plan.changedSlots.length + plan.withdrawnSlots.length >= BATCH_SIZE) {
    // The import is committed by now, and searches are merely slower until the database catches up by itself.
    await inventory.database.vacuum().catch(() => undefined);
  }
  return resultOf(sheet, plan);
}

/** Imports take turns, since a practice that does not exist yet has no row to lock. */
async function lock(tx: Queryable, sheet: Sheet): Promise<void> {
  await tx.query('select pg_advisory_xact_lock($1)', [IMPORT_LOCK]);
  const known = await tx.query<{ id: string }>('select id from practices where bsnr = any($1)', [bsnrsOf(sheet)]);
  await lockPractices(
    tx,
    known.map(({ id }) => id),
  );
}

async function planOf(db: Reader, sheet: Sheet, replace: boolean): Promise<Plan> {
  const stored = await loadStored(db, sheet, db.now, replace);
  const practices = planPractices(sheet, stored);
  const slots = planSlots(sheet, stored, practices, db.now, replace);
  const departures = await planDepartures(db, db.inventory.terminology, sheet, stored, slots.withdrawnSlots);
  return { ...practices, ...slots, ...departures, stored };
}

async function apply(tx: Write, plan: Plan, progress?: Progress): Promise<void> {
  async function inBatches<T>(step: string, rows: T[], store: (tx: Write, batch: T[]) => Promise<void>): Promise<void> {
    for (let done = 0; done < rows.length; done += BATCH_SIZE) {
      progress?.(step, done, rows.length);
      await store(tx, rows.slice(done, done + BATCH_SIZE));
    }
    if (rows.length > 0) progress?.(step, rows.length, rows.length);
  }
  await inBatches('Adding practices', plan.newPractices, insertPractices);
  await inBatches('Updating practices', plan.changedPractices, updatePractices);
  await inBatches('Updating doctors', plan.renamedDoctors, renameDoctors);
  await inBatches('Adding doctors', plan.newRoles, insertDoctors);
  await inBatches('Updating specialties', plan.changedRoles, saveSpecialties);
  await inBatches('Adding schedules', plan.newSchedules, insertSchedules);
  await inBatches('Updating schedules', plan.changedSchedules, updateLanguages);
  await inBatches('Withdrawing slots', plan.withdrawnSlots, withdrawSlots);
  const blocked = plan.blockedSlots.map((slot): StoredSlot => ({ ...slot, status: 'busy' }));
  await inBatches('Updating slots', [...plan.changedSlots, ...blocked], updateSlots);
  await inBatches('Adding slots', plan.newSlots, insertSlots);
  await applyDepartures(tx, plan);
}

function resultOf(sheet: Sheet, plan: Plan): ImportResult {
  const tally = (all: number, added: number, updated: number): Tally => ({
    added,
    updated,
    unchanged: all - added - updated,
  });
  const schedules = [...sheet.schedules.values()].filter(offersSlots).length;
  const joined = new Set(plan.newRoles.map(({ id }) => id));
  const { newSlots, changedSlots, unchanged, past, deleted, taken, overlaps, narrowedSchedules: narrowed } = plan;
  const withdrawn = plan.withdrawnSlots.length + plan.blockedSlots.length;
  const inactive = narrowed.filter(({ active }) => !active).length;
  const kept = [...new Set([...plan.keptSlots, ...plan.narrowedSlots.filter(isBooked)])].map(
    ({ id, scheduleId, kind, start }): KeptBooking => {
      const { bsnr = '', anr = null } = plan.stored.schedules.get(scheduleId) ?? {};
      return { slotId: id, bsnr, anr, kind, start };
    },
  );
  return {
    practices: tally(sheet.practices.size, plan.newPractices.length, plan.changedPractices.length),
    doctors: tally(sheet.doctors.size, joined.size, plan.renamedDoctors.filter(({ id }) => !joined.has(id)).length),
    schedules: tally(schedules, plan.newSchedules.length, plan.changedSchedules.length),
    slots: {
      added: newSlots.length,
      updated: changedSlots.length,
      unchanged,
      withdrawn,
      past,
      deleted,
      taken,
      overlaps,
    },
    departures: {
      doctors: plan.departedRoles.length,
      narrowed: narrowed.length - inactive,
      inactive,
      deleted: plan.deletedSchedules.length,
      slots: plan.narrowedSlots.length,
    },
    kept: kept.sort((a, b) => a.bsnr.localeCompare(b.bsnr) || a.start - b.start),
    leftOut: plan.leftOut,
    replaced: plan.replaced,
    strangers: plan.strangers,
    objecting: plan.objecting,
  };
}
