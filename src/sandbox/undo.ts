import { addDays, dayOf } from '../domain/berlin-time.js';
import type { Write } from '../inventory/write.js';
import { isDemoSql } from './demo/ids.js';
import { DEMO_BSNR } from './demo/practices.js';
import { daysBetween, daysWithoutDemoSlots, deleteDemoSlots, HORIZON_DAYS, insertDemoSlots } from './demo/slots.js';

const TOUCHED_PRACTICES = `
  select id from practices
  where $1 or (select pruned from history) or not ${isDemoSql('id', 'practice')} or bsnr = '${DEMO_BSNR}' or id in (
    select practice_id from provenances
    union select practice_id from roles where doctor_id in (select doctor_id from provenances)
  )`;

/**
 * Leaves nothing but untouched demo practices, or with `all` not even those. Every change has a Provenance, so the
 * practices that the history names go whole, and the rest need no look.
 */
export async function undoChanges(tx: Write, options: { all: boolean }): Promise<void> {
  const touched = (await tx.query<{ id: string }>(TOUCHED_PRACTICES, [options.all])).map(({ id }) => id);
  for (const table of ['bookings', 'patients', 'referrals', 'provenances']) await tx.query(`delete from ${table}`);
  // Provenances are stamped no earlier than this, which a moved clock has pushed into the future.
  await tx.query('update journal set last_recorded_at = 0');
  await tx.query('update history set sealed_at = 0, pruned = false');
  await tx.query(
    'delete from slots where schedule_id in (select id from schedules where practice_id = any($1::uuid[]))',
    [touched],
  );
  await tx.query('delete from schedules where practice_id = any($1::uuid[])', [touched]);
  await tx.query('delete from roles where practice_id = any($1::uuid[])', [touched]);
  await tx.query('delete from practices where id = any($1::uuid[])', [touched]);
  await tx.query('delete from doctors d where not exists (select from roles where doctor_id = d.id)');
}

/** Gives the demo practices the slots that a fresh start today would. */
export async function restoreDemoSlots(tx: Write, slotsPerSchedule: number): Promise<void> {
  const today = dayOf(tx.now);
  const until = addDays(today, HORIZON_DAYS);
  await deleteDemoSlots(tx, null, today);
  await deleteDemoSlots(tx, until, null);
  const days = await daysWithoutDemoSlots(tx, daysBetween(today, until));
  await insertDemoSlots(tx, { days, slotsPerSchedule });
}
