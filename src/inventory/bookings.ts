import { randomUUID } from 'node:crypto';
import { DAY_MS, formatInstant } from '../domain/berlin-time.js';
import { GatewayError } from '../domain/errors.js';
import type { SlotStatus } from '../domain/practice-records.js';
import { bookedSpecialties, notEligible } from '../domain/referral-scope.js';
import { afterBooking, noBooking, useReferral } from '../domain/referral.js';
import type { BookingRequest } from '../domain/service.js';
import type { AppointmentKind, Booking, Coding, Instant, ReferralCode, Urgency } from '../domain/types.js';
import { isUuid } from '../domain/uuid.js';
import { announceSlots } from './announce.js';
import { prepared, type Queryable } from './database/database.js';
import type { Inventory } from './inventory.js';
import { storedPatient } from './patients.js';
import { lockPractices, type Write } from './write.js';
import {
  PRACTICE_COLUMNS,
  practiceOf,
  SCHEDULE_COLUMNS,
  scheduleOf,
  type PracticeRow,
  type ScheduleRow,
} from './public-rows.js';
import { lockReferral, readReferral, saveReferral } from './referrals.js';

interface BookingRow extends PracticeRow, ScheduleRow {
  id: string;
  slotId: string;
  kind: AppointmentKind;
  start: Instant;
  end: Instant;
  createdAt: Instant;
  specialties: Coding[];
}

export interface BookingIds {
  booking: string;
  patient: string;
}

interface NewBooking extends BookingRequest {
  at: Instant;
  urgency: Urgency;
  specialties: Coding[];
  client?: string;
  /** Fixed instead of random ones, for the sandbox. */
  ids?: BookingIds;
}

interface SlotRow {
  status: SlotStatus;
  start: Instant;
  urgencies: Urgency[];
  specialties: Coding[];
  openToThirdParties: boolean;
  practiceId: string;
  doctorId: string | null;
}

// A cancelled booking may have outlived its schedule.
const REMEMBERED_BOOKINGS = `
  select b.id, b.slot_id as "slotId", b.kind, b.start_at as start, b.end_at as "end", b.created_at as "createdAt",
    b.specialties, ${PRACTICE_COLUMNS}, ${SCHEDULE_COLUMNS}
  from bookings b join practices p on p.id = b.practice_id left join schedules s on s.id = b.schedule_id
  where exists (select from patients where id = b.patient_id and data is not null)`;
const LIVE_BOOKING = prepared(`${REMEMBERED_BOOKINGS} and b.referral_code = $1 and b.status <> 'cancelled'`);
const BOOKING_BY_ID = prepared(`${REMEMBERED_BOOKINGS} and b.id = $1`);

const PRACTICE_OF_SLOT = prepared(
  'select s.practice_id as id from slots t join schedules s on s.id = t.schedule_id where t.id = $1',
);

const SLOT = prepared(`
  select t.status, t.start_at as start, t.urgencies, s.specialties, s.practice_id as "practiceId",
    s.doctor_id as "doctorId", 'Dritte' = any(t.roles) and s.active and p.third_parties as "openToThirdParties"
  from slots t join schedules s on s.id = t.schedule_id join practices p on p.id = s.practice_id where t.id = $1`);

const BOOK = prepared(`
  with taken as (
    update slots set status = 'busy', version = version + 1, updated_at = $2 where id = $1 returning *
  ), patient as (
    insert into patients (id, data) values ($9, $3) returning id
  )
  insert into bookings (id, created_at, updated_at, slot_id, schedule_id, practice_id, doctor_id, patient_id, kind,
    start_at, end_at, referral_code, urgency, specialties, client)
  select $8, $2, $2, t.id, s.id, s.practice_id, s.doctor_id, patient.id, t.kind, t.start_at, t.end_at, $4, $5, $6, $7
  from taken t join schedules s on s.id = t.schedule_id, patient`);

/** The code's live booking, unless its patient has been erased. */
export async function findBooking(database: Queryable, code: ReferralCode): Promise<Booking | undefined> {
  const [row] = await database.query<BookingRow>(LIVE_BOOKING, [code]);
  return row && bookingOf(row);
}

/** A booking, live or cancelled, unless its patient has been erased. */
export async function findBookingById(database: Queryable, id: string): Promise<Booking | undefined> {
  const [row] = await database.query<BookingRow>(BOOKING_BY_ID, [id]);
  return row && bookingOf(row);
}

/** What the holder of a code may learn. An appointment is forgotten on time, even if its erasure is late. */
export async function showBooking(inventory: Inventory, code: ReferralCode): Promise<Booking> {
  const booking = await findBooking(inventory.database, code);
  if (booking && !isForgotten(booking, inventory)) return booking;
  const { status } = await readReferral(inventory.database, code, 'referralCode');
  if (status !== 'BOOKED') throw noBooking();
  const message = 'The appointment is over, and the referral code no longer shows it.';
  throw new GatewayError('NO_BOOKING', message, { field: 'referralCode' });
}

/** Books as a third party. A repeat of the booking that the code holds returns it and changes nothing. */
export async function bookSlot(
  tx: Write,
  request: BookingRequest,
  client?: string,
  ids?: BookingIds,
): Promise<Booking> {
  const { clock, periodDays, terminology } = tx.inventory;
  const code = request.referralCode;
  const slotId = isUuid(request.slotId) ? request.slotId.toLowerCase() : null;
  const [practice] = await tx.query<{ id: string }>(PRACTICE_OF_SLOT, [slotId]);
  if (practice) await lockPractices(tx, [practice.id]);
  const stored = await lockReferral(tx, code, 'input.referralCode');
  if (stored.status === 'BOOKED') {
    const [existing] = await tx.query<BookingRow>(LIVE_BOOKING, [code]);
    if (existing?.slotId === slotId && !isForgotten(existing, tx.inventory)) return bookingOf(existing);
  }

  // Waiting for the locks may have taken a while.
  const now = clock.now();
  const referral = useReferral(stored, now, periodDays, 'input.referralCode');
  const [slot] = await tx.query<SlotRow>(SLOT, [slotId]);
  // A slot that is not for third parties is none of their business, whatever its state.
  if (slotId === null || !practice || !slot?.openToThirdParties)
    throw slotError('SLOT_NOT_FOUND', 'No such slot is on offer.');
  if (slot.status !== 'free') throw slotError('SLOT_TAKEN', 'The slot is no longer free.');
  if (slot.start <= now) throw notEligible('The slot has already begun.');
  const specialties = bookedSpecialties(referral, slot, terminology);

  await insertBooking(tx, { ...request, slotId, at: now, urgency: referral.urgency, specialties, client, ids });
  await saveReferral(tx, afterBooking(referral, now));
  const booking = await findBooking(tx, code);
  if (!booking) throw noBooking();

  const { practiceId, doctorId } = slot;
  tx.record({ practiceId, doctorId, targetType: 'Slot', targetId: slotId, activity: 'UPDATE' });
  tx.record({ practiceId, doctorId, targetType: 'Appointment', targetId: booking.id, activity: 'CREATE' });
  tx.announce({ type: 'referral', code });
  await announceSlots(tx, [slotId], 'withdrawn');
  return booking;
}

/** Marks the slot busy and stores the booking with its patient. It checks no rule and leaves the code as it is. */
export async function insertBooking(tx: Write, booking: NewBooking): Promise<void> {
  const { slotId, at, patient, referralCode, urgency, specialties, client } = booking;
  const ids = booking.ids ?? { booking: randomUUID(), patient: randomUUID() };
  const data = await storedPatient(tx, tx.inventory.vault, ids.patient, patient);
  await tx.query(BOOK, [
    ...[slotId, at, data, referralCode, urgency, JSON.stringify(specialties), client],
    ...[ids.booking, ids.patient],
  ]);
}

function isForgotten({ end }: { end: Instant }, { clock, retentionDays = Infinity }: Write['inventory']): boolean {
  return end + retentionDays * DAY_MS <= clock.now();
}

function bookingOf(row: BookingRow): Booking {
  const { id, kind, start, end, specialties } = row;
  const bookedAt = formatInstant(row.createdAt);
  const schedule = row.scheduleId ? scheduleOf(row) : null;
  return { id, kind, start, end, bookedAt, specialties, schedule, practice: practiceOf(row) };
}

function slotError(code: 'SLOT_NOT_FOUND' | 'SLOT_TAKEN', message: string): GatewayError {
  return new GatewayError(code, message, { field: 'input.slotId' });
}
