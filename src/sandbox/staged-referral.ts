import { randomUUID } from 'node:crypto';
import { addDays, dayOf, instantAt, MINUTE_MS } from '../domain/berlin-time.js';
import type { SlotStatus } from '../domain/practice-records.js';
import { periodEnd } from '../domain/referral.js';
import type { Coding, Day, Instant, Patient, ReferralCode, ReferralStatus, Urgency } from '../domain/types.js';
import { insertBooking } from '../inventory/bookings.js';
import { lockPractices, type Write } from '../inventory/write.js';
import { insertSchedules, insertSlots } from '../inventory/records.js';
import { issueCode } from '../inventory/referrals.js';
import { DEMO_BSNR, GENERAL_PRACTICE } from './demo/practices.js';

export interface StagedReferral {
  status: ReferralStatus;
  urgency: Urgency;
  specialties: Coding[];
  code?: ReferralCode;
  /** Fixed ids instead of random ones, given the day of the appointment. */
  idOf?: (kind: 'fixtureSlot' | 'booking' | 'patient', day: Day) => string;
}

interface Host {
  practiceId: string;
  doctorId: string | null;
  scheduleId: string;
  specialties: Coding[];
}

/** What became of the slot, for the states that have one. */
const SLOT_STATUS: Partial<Record<ReferralStatus, SlotStatus>> = {
  RESERVED: 'busy-tentative',
  BOOKED: 'busy',
  CANCELLED: 'free',
};
const MOST_DAYS_AHEAD = 14;
const SLOT_MS = 15 * MINUTE_MS;
const LUNCH_BREAK = { minute: 12 * 60, slots: 8 };

export const TEST_PATIENT: Patient = {
  givenName: 'Testperson',
  familyName: 'Eins',
  birthDate: '1980-01-01',
  gender: 'UNKNOWN',
  insuranceNumber: null,
  phone: null,
  email: 'testperson@example.org',
  address: { street: 'Musterstraße 2', postalCode: '10115', city: 'Berlin' },
};

/**
 * Writes a code in any state, as if a patient had brought it there. Its appointment is an extra slot in the demo
 * practice's lunch break, so that it works for every specialty and urgency and takes nothing that is on offer.
 */
export async function stageReferral(tx: Write, staged: StagedReferral): Promise<ReferralCode> {
  const { status, urgency, specialties, idOf = () => randomUUID() } = staged;
  const slotStatus = SLOT_STATUS[status];
  if (!slotStatus) return (await issueCode(tx, { urgency, specialties, code: staged.code, state: { status } })).code;

  const periodDays = Math.max(1, tx.inventory.periodDays[urgency]);
  const day = addDays(dayOf(tx.now), Math.min(periodDays, MOST_DAYS_AHEAD));
  const host = await hostFor(tx, specialties.length > 0 ? specialties : GENERAL_PRACTICE);
  const start = await nextInLunchBreak(tx, host.scheduleId, day);
  const slotId = idOf('fixtureSlot', day);
  await insertSlots(tx, [
    {
      id: slotId,
      scheduleId: host.scheduleId,
      kind: 'PRESENCE',
      start,
      end: start + SLOT_MS,
      status: slotStatus,
      urgencies: ['ROUTINE', 'URGENT', 'ACUTE'],
      roles: ['Patient', 'Praxis', 'TSS', 'Dritte'],
    },
  ]);
  const cancelledBy = status === 'CANCELLED' ? 'PATIENT' : null;
  const { code } = await issueCode(tx, {
    urgency,
    specialties,
    code: staged.code,
    state: {
      status,
      cancelledBy,
      patientCancellations: cancelledBy ? 1 : 0,
      periodEndsAt: periodEnd(tx.now, periodDays),
    },
  });
  if (status === 'RESERVED') return code;

  const { practiceId, doctorId } = host;
  const ids = { booking: idOf('booking', day), patient: idOf('patient', day) };
  const booking = { referralCode: code, slotId, patient: TEST_PATIENT, urgency, specialties: host.specialties };
  await insertBooking(tx, { ...booking, at: tx.now, ids });
  // The slot stays at its first version, which tells it from one that somebody has changed.
  await tx.query(
    `with cancelled as (update bookings set status = 'cancelled', cancelled_by = $4 where id = $3 and $4::text is not null)
     update slots set status = $2, version = 1 where id = $1`,
    [slotId, slotStatus, ids.booking, cancelledBy],
  );
  tx.record({ practiceId, doctorId, targetType: 'Appointment', targetId: ids.booking, activity: 'CREATE' });
  return code;
}

/** A schedule of the demo practice for one of the specialties, made if there is none. */
async function hostFor(tx: Write, wanted: Coding[]): Promise<Host> {
  const { terminology } = tx.inventory;
  const [practice] = await tx.query<{ id: string }>('select id from practices where bsnr = $1', [DEMO_BSNR]);
  if (!practice) throw new Error('The demo practice is missing.');
  await lockPractices(tx, [practice.id]);
  const keys = wanted.map((specialty) => terminology.matchKey(specialty));
  const [found] = await tx.query<Host>(
    `select practice_id as "practiceId", doctor_id as "doctorId", id as "scheduleId", specialties from schedules
     where practice_id = $1 and active and specialty_keys && $2::text[] order by type, id limit 1`,
    [practice.id, keys],
  );
  if (found) return { ...found, specialties: found.specialties.filter((s) => keys.includes(terminology.matchKey(s))) };
  const schedule = { id: randomUUID(), practiceId: practice.id, name: 'Testtermine', specialties: wanted };
  await insertSchedules(tx, [schedule]);
  return { practiceId: practice.id, doctorId: null, scheduleId: schedule.id, specialties: wanted };
}

/** Once the break is full, appointments overlap, which the inventory allows. */
async function nextInLunchBreak(tx: Write, scheduleId: string, day: Day): Promise<Instant> {
  const first = instantAt(day, LUNCH_BREAK.minute);
  const [taken] = await tx.query<{ count: number }>(
    'select count(*) as count from slots where schedule_id = $1 and start_at >= $2 and start_at < $3',
    [scheduleId, first, first + LUNCH_BREAK.slots * SLOT_MS],
  );
  return first + ((taken?.count ?? 0) % LUNCH_BREAK.slots) * SLOT_MS;
}
