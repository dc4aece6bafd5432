import { addDays, dayOf, endOfDay } from './berlin-time.js';
import { GatewayError } from './errors.js';
import type { CancelledBy, Coding, Instant, Referral, ReferralCode, ReferralStatus, Urgency } from './types.js';

/** A code as it is stored. Time may have moved it on since: read it through `referralAt`. */
export interface ReferralState {
  code: ReferralCode;
  status: ReferralStatus;
  urgency: Urgency;
  /** Empty for an unbound code. */
  specialties: Coding[];
  cancelledBy: CancelledBy | null;
  patientCancellations: number;
  statusChangedAt: Instant;
  /** The first instant outside the period; null until the code is first used. */
  periodEndsAt: Instant | null;
}

export const PATIENT_CANCELLATIONS_THAT_USE_A_CODE_UP = 2;

export function newReferral(code: ReferralCode, urgency: Urgency, specialties: Coding[], now: Instant): ReferralState {
  const unused = { cancelledBy: null, patientCancellations: 0, periodEndsAt: null };
  return { code, status: 'FREE', urgency, specialties, statusChangedAt: now, ...unused };
}

/** An unbooked code expires when its period ends. */
export function referralAt(state: ReferralState, now: Instant): ReferralState {
  const { status, periodEndsAt, statusChangedAt } = state;
  if (status === 'BOOKED' || status === 'EXPIRED' || periodEndsAt === null || now < periodEndsAt) return state;
  return { ...state, status: 'EXPIRED', cancelledBy: null, statusChangedAt: Math.max(periodEndsAt, statusChangedAt) };
}

/** The end of a period that starts now. It counts calendar days, so a clock change does not move it off midnight. */
export function periodEnd(now: Instant, days: number): Instant {
  return endOfDay(addDays(dayOf(now), days));
}

/** A search or a booking: refused unless the code is open, and the first one starts the period. */
export function useReferral(
  state: ReferralState,
  now: Instant,
  periodDays: Record<Urgency, number>,
  field: string,
): ReferralState & { periodEndsAt: Instant } {
  const { status } = referralAt(state, now);
  if (status === 'EXPIRED') {
    throw new GatewayError('REFERRAL_EXPIRED', 'The referral code has expired or is used up.', { field });
  }
  if (status === 'BOOKED') {
    throw new GatewayError('REFERRAL_IN_USE', 'The referral code already has a booking. Cancel it first.', { field });
  }
  if (status === 'RESERVED') {
    throw new GatewayError('REFERRAL_IN_USE', 'The referral code is held for a reservation.', { field });
  }
  return { ...state, periodEndsAt: state.periodEndsAt ?? periodEnd(now, periodDays[state.urgency]) };
}

export function afterBooking(state: ReferralState, now: Instant): ReferralState {
  return { ...state, status: 'BOOKED', cancelledBy: null, statusChangedAt: now };
}

/** Only a patient must cancel before the start, and only a patient's cancellations count against the code. */
export function afterCancelling(state: ReferralState, by: CancelledBy, start: Instant, now: Instant): ReferralState {
  if (state.status !== 'BOOKED') throw noBooking();
  if (by === 'PATIENT' && start <= now) {
    throw new GatewayError('TOO_LATE_TO_CANCEL', 'The appointment has already begun.', { field: 'referralCode' });
  }
  const patientCancellations = state.patientCancellations + (by === 'PATIENT' ? 1 : 0);
  const changed = { ...state, patientCancellations, statusChangedAt: now };
  if (patientCancellations >= PATIENT_CANCELLATIONS_THAT_USE_A_CODE_UP) return { ...changed, status: 'EXPIRED' };
  return { ...changed, status: 'CANCELLED', cancelledBy: by };
}

/** What a caller may know about the code. */
export function describeReferral(state: ReferralState, now: Instant): Referral {
  const { code, status, urgency, specialties, cancelledBy, statusChangedAt, periodEndsAt } = referralAt(state, now);
  const period = periodEndsAt === null ? {} : { bookableUntil: dayOf(periodEndsAt - 1) };
  const { patientCancellations } = state;
  const hasSpecialties = specialties.length > 0;
  return { code, status, urgency, hasSpecialties, cancelledBy, patientCancellations, statusChangedAt, ...period };
}

export function bookingChanged(): GatewayError {
  const message = 'The referral code has another booking by now. Nothing was cancelled.';
  return new GatewayError('BOOKING_CHANGED', message, { field: 'bookingId' });
}

export function noBooking(): GatewayError {
  return new GatewayError('NO_BOOKING', 'The referral code has no booking.', { field: 'referralCode' });
}

/** Such a code can neither search nor book. */
export function isInUse(status: ReferralStatus): boolean {
  return status === 'BOOKED' || status === 'RESERVED';
}
