import { GatewayError } from '../domain/errors.js';
import type { AppointmentStatus } from '../domain/practice-records.js';
import { afterCancelling, bookingChanged, describeReferral, noBooking } from '../domain/referral.js';
import type { CancelledBy, Instant, Referral, ReferralCode } from '../domain/types.js';
import { announceSlots } from './announce.js';
import { prepared } from './database/database.js';
import { lockPractices, type Write } from './write.js';
import { lockReferral, readReferral, saveReferral } from './referrals.js';

interface LiveBooking {
  id: string;
  status: AppointmentStatus;
  slotId: string;
  practiceId: string;
  doctorId: string | null;
  start: Instant;
}

const LIVE_BOOKING = prepared(`
  select id, status, slot_id as "slotId", practice_id as "practiceId", doctor_id as "doctorId", start_at as start
  from bookings where referral_code = $1 and status <> 'cancelled'`);

const CANCEL = prepared(`
  with cancelled as (
    update bookings set status = 'cancelled', cancelled_by = $2, version = version + 1, updated_at = $3
    where id = $1 returning slot_id
  )
  update slots set status = $4, version = version + 1, updated_at = $3 where id = (select slot_id from cancelled)`);

/**
 * Cancels the code's booking; with `bookingId`, only if it is that one. A practice's cancellation leaves the slot
 * blocked, and any other frees it.
 */
export async function cancelBooking(
  tx: Write,
  code: ReferralCode,
  by: CancelledBy,
  bookingId?: string,
): Promise<Referral> {
  const [seen] = await tx.query<LiveBooking>(LIVE_BOOKING, [code]);
  if (!seen || (bookingId !== undefined && seen.id !== bookingId)) {
    await readReferral(tx, code, 'referralCode');
    throw seen && by === 'PATIENT' ? bookingChanged() : noBooking();
  }
  await lockPractices(tx, [seen.practiceId]);
  const referral = await lockReferral(tx, code, 'referralCode');
  const [booking] = await tx.query<LiveBooking>(LIVE_BOOKING, [code]);
  // Someone else cancelled while we waited. A booking made since then is not the one that the caller meant.
  if (booking?.id !== seen.id) throw noBooking();
  if (by === 'PATIENT' && booking.status !== 'booked') {
    throw new GatewayError('TOO_LATE_TO_CANCEL', 'The practice has already closed the appointment.', {
      field: 'referralCode',
    });
  }

  const now = tx.inventory.clock.now();
  const cancelled = afterCancelling(referral, by, booking.start, now);
  await tx.query(CANCEL, [booking.id, by, now, by === 'PRACTICE' ? 'busy-unavailable' : 'free']);
  await saveReferral(tx, cancelled);

  const { practiceId, doctorId, slotId } = booking;
  tx.record({ practiceId, doctorId, targetType: 'Slot', targetId: slotId, activity: 'UPDATE' });
  tx.record({ practiceId, doctorId, targetType: 'Appointment', targetId: booking.id, activity: 'UPDATE' });
  tx.announce({ type: 'referral', code });
  if (by !== 'PRACTICE') await announceSlots(tx, [slotId], 'offered');
  return describeReferral(cancelled, now);
}
