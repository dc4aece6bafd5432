import { randomUUID } from 'node:crypto';
import { dayOf, instantAt, MINUTE_MS } from '../domain/berlin-time.js';
import { BOOKING_ROLES, type SlotStatus } from '../domain/practice-records.js';
import { periodEnd } from '../domain/referral.js';
import type {
  CancelledBy,
  Coding,
  Day,
  Instant,
  Patient,
  ReferralCode,
  ReferralStatus,
  Urgency,
} from '../domain/types.js';
import { insertBooking, type BookingIds } from '../inventory/bookings.js';
import { insertSlots } from '../inventory/records.js';
import { issueCode, type CodeToIssue } from '../inventory/referrals.js';
import type { Write } from '../inventory/write.js';
import { GENERAL_PRACTICE } from './demo/practices.js';
import { firstPractice, hostAt } from './host.js';
import { isScenarioId } from './scenario/ids.js';

export interface StagedReferral {
  status: ReferralStatus;
  urgency: Urgency;
  specialties: Coding[];
  code?: ReferralCode;
  /** For a CANCELLED code. Default PATIENT. */
  cancelledBy?: CancelledBy;
  periodEndsAt?: Instant;
  /** Fixed ids instead of random ones, given the day of the appointment. */
  idsOn?: (day: Day) => BookingIds & { slot: string; schedule?: string };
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
 * Writes a code in any state, as if a patient had brought it there. Its appointment is an extra slot in the first
 * practice's lunch break, so that it works for every specialty and urgency and takes nothing that is on offer.
 */
export async function stageReferral(tx: Write, staged: StagedReferral): Promise<ReferralCode> {
  const { status, urgency, specialties } = staged;
  const issue = async (state: CodeToIssue['state']): Promise<ReferralCode> =>
    (await issueCode(tx, { urgency, specialties, code: staged.code, state: { ...state, status } })).code;
  const slotStatus = SLOT_STATUS[status];
  if (!slotStatus) return issue({ periodEndsAt: staged.periodEndsAt ?? null });

  const periodEndsAt = staged.periodEndsAt ?? periodEnd(tx.now, Math.max(1, tx.inventory.periodDays[urgency]));
  const day = dayOf(Math.min(periodEndsAt, periodEnd(tx.now, MOST_DAYS_AHEAD)) - 1);
  const ids = staged.idsOn?.(day);
  const wanted = specialties.length > 0 ? specialties : GENERAL_PRACTICE;
  const { practiceId, doctorId, ...host } = await hostAt(tx, await firstPractice(tx), wanted, ids?.schedule);
  const start = await nextInLunchBreak(tx, host.scheduleId, day);
  const slotId = ids?.slot ?? randomUUID();
  await insertSlots(tx, [
    {
      id: slotId,
      scheduleId: host.scheduleId,
      kind: 'PRESENCE',
      start,
      end: start + SLOT_MS,
      status: slotStatus,
      urgencies: ['ROUTINE', 'URGENT', 'ACUTE'],
      // A scenario says exactly which slots a search finds, so a cancellation must not add this one.
      roles: BOOKING_ROLES.filter((role) => role !== 'Dritte' || !isScenarioId(practiceId)),
    },
  ]);
  const cancelledBy = status === 'CANCELLED' ? (staged.cancelledBy ?? 'PATIENT') : null;
  const code = await issue({ cancelledBy, patientCancellations: cancelledBy === 'PATIENT' ? 1 : 0, periodEndsAt });
  if (status === 'RESERVED') return code;

  const { booking: bookingId, patient } = ids ?? { booking: randomUUID(), patient: randomUUID() };
  const booking = { referralCode: code, slotId, patient: TEST_PATIENT, urgency, specialties: host.specialties };
  await insertBooking(tx, { ...booking, at: tx.now, ids: { booking: bookingId, patient } });
  // The slot stays at its first version, which tells it from one that somebody has changed.
  await tx.query(
    `with cancelled as (update bookings set status = 'cancelled', cancelled_by = $4 where id = $3 and $4::text is not null)
     update slots set status = $2, version = 1 where id = $1`,
    [slotId, slotStatus, bookingId, cancelledBy],
  );
  tx.record({ practiceId, doctorId, targetType: 'Appointment', targetId: bookingId, activity: 'CREATE' });
  return code;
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
