import { hasCode } from '../../domain/errors.js';
import { periodEnd } from '../../domain/referral.js';
import { bookSlot } from '../../inventory/bookings.js';
import { cancelBooking } from '../../inventory/cancellation.js';
import { insertDoctors, insertPractices, insertSchedules, insertSlots } from '../../inventory/records.js';
import { issueCode } from '../../inventory/referrals.js';
import type { Write } from '../../inventory/write.js';
import { mistakeAt } from '../inputs.js';
import { stageReferral } from '../staged-referral.js';
import { scenarioId } from './ids.js';
import type { PlannedReferral } from './plan-referrals.js';
import type { ScenarioPlan } from './plan.js';

/** Fills an empty inventory, at the scenario's time. */
export async function insertScenario(given: Write, plan: ScenarioPlan): Promise<void> {
  const { now } = plan;
  const tx: Write = { ...given, now, inventory: { ...given.inventory, clock: { now: () => now } } };
  // The history starts here, so only bookings have Provenances, by which billing finds them.
  const unrecorded: Write = { ...tx, record: () => undefined };
  const practices = plan.practices.map(({ practice }) => practice);
  const slots = plan.practices.flatMap(({ slots }) => slots);
  await insertPractices(unrecorded, practices);
  if (plan.doctors.length > 0) await insertDoctors(unrecorded, plan.doctors);
  await insertSchedules(unrecorded, plan.schedules);
  await insertSlots(unrecorded, slots);
  for (const [number, referral] of plan.referrals.entries()) {
    await insertReferral(tx, referral, number);
    const { code, patientCancellations: count } = referral;
    if (count) await tx.query('update referrals set patient_cancellations = $2 where code = $1', [code, count]);
  }
  tx.announce({ type: 'everything' });
}

async function insertReferral(tx: Write, referral: PlannedReferral, number: number): Promise<void> {
  const { code, status, urgency, specialties, booking, cancelledBy = 'PATIENT' } = referral;
  const ids = { booking: scenarioId('booking', number), patient: scenarioId('patient', number) };
  if (!booking) {
    const extra = { slot: scenarioId('extraSlot', number), schedule: scenarioId('extraSchedule', number) };
    return void (await stageReferral(tx, { ...referral, idsOn: () => ({ ...ids, ...extra }) }));
  }

  const path = `referrals[${number}].booking`;
  const slotId = booking.slot.id;
  const periodEndsAt = referral.periodEndsAt ?? periodEnd(tx.now, tx.inventory.periodDays[urgency]);
  await issueCode(tx, { code, urgency, specialties, state: { periodEndsAt } });
  const book = (on: Write): Promise<unknown> =>
    bookSlot(on, { referralCode: code, slotId, patient: booking.patient }, undefined, ids).catch((error) => {
      throw hasCode(error, 'SLOT_NOT_FOUND', 'SLOT_TAKEN', 'SLOT_NOT_ELIGIBLE')
        ? mistakeAt(path, error.message)
        : error;
    });
  if (status !== 'RESERVED') {
    await book(tx);
    if (status === 'CANCELLED') await cancelBooking(tx, code, cancelledBy);
    return;
  }
  // The inventory cannot reserve, so a booking that is undone shows whether the slot fits the code.
  await tx.query('savepoint trial');
  await book({ ...tx, record: () => undefined });
  await tx.query('rollback to savepoint trial; release savepoint trial');
  await tx.query(`update slots set status = 'busy-tentative' where id = $1`, [slotId]);
  await tx.query(`update referrals set status = 'RESERVED' where code = $1`, [code]);
}
