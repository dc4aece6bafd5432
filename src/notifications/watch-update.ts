import { DAY_MS, endOfDay, formatInstant, HOUR_MS, parseDay, parseInstant } from '../domain/berlin-time.js';
import { isInUse, PATIENT_CANCELLATIONS_THAT_USE_A_CODE_UP } from '../domain/referral.js';
import type { EndReason, EventBooking, EventContent } from '../domain/events.js';
import type { Booking, Instant } from '../domain/types.js';
import type { Observation, StoredWatch, WatchState } from './watch-state.js';

/** One update of a watch: the rules that turn observations and the time into a new state and events. It does no I/O. */
export class WatchUpdate {
  readonly state: WatchState;
  readonly events: EventContent[] = [];
  ended = false;
  /** Whether a booking has gone, which makes its unsent reminders wrong. */
  lostBooking = false;
  /** The next update: `dueAt` for a reminder or the end, and `routineAt` for a poll or a search. */
  dueAt: Instant | null = null;
  routineAt: Instant | null = null;

  constructor(
    readonly watch: StoredWatch,
    readonly now: Instant,
  ) {
    this.state = structuredClone(watch.state);
  }

  observe(next: Observation): void {
    if (this.ended) return;
    const { state } = this;
    const before = state.seen;
    state.seen = next;
    state.missingSince = null;
    if (!hasChanged(before, next)) return;

    const at = next.changedAt ?? this.now;
    // A code that is used up after its appointment began was not cancelled.
    const attended = next.status === 'EXPIRED' && before.booking !== null && before.booking.start <= at;
    const cancelled = attended ? null : before.booking;
    const usedAgain = isInUse(next.status);
    // The service keeps no trace of who cancelled.
    if (cancelled && usedAgain) this.#changed(at, { status: 'CANCELLED', cancelledBy: null }, cancelled);
    this.#changed(at, next, usedAgain ? next.booking : cancelled);
    this.lostBooking ||= before.booking !== null;
    state.reminded = [];
    state.seenSince = next.at;

    const wasBookedUnseen = next.status === 'CANCELLED' && before.status !== 'BOOKED';
    if ((next.status === 'BOOKED' || wasBookedUnseen) && at > state.since) state.alert = null;
    if (isNewPatientCancellation(state, before, next)) state.patientCancellations.push(next.changedAt);
    const isUsedUp = state.patientCancellations.length >= PATIENT_CANCELLATIONS_THAT_USE_A_CODE_UP;
    if (next.status === 'EXPIRED' || isUsedUp) this.end('REFERRAL_EXPIRED');
  }

  /** Expiry, reminders and the end. Call it only when the last observation is known to be current. */
  applyTime(): void {
    const { state, now } = this;
    const { status, expiresAt, changedAt, booking } = state.seen;
    if (status !== 'BOOKED' && expiresAt !== null && expiresAt <= now) {
      const expiredAt = Math.max(expiresAt, changedAt ?? 0);
      this.observe({ ...state.seen, status: 'EXPIRED', cancelledBy: null, changedAt: expiredAt });
    }
    const lastDay = state.alert?.search.until;
    if (status === 'BOOKED' || (lastDay && endOfDay(lastDay) <= now)) state.alert = null;
    this.endIfOver();
    if (this.ended || !booking || booking.start <= now) return;
    for (const hoursBefore of openLeadTimes(state)) {
      if (booking.start - hoursBefore * HOUR_MS > now) continue;
      state.reminded.push(hoursBefore);
      const data = { hoursBefore, booking: eventBooking(booking) };
      this.events.push({ type: 'appointment.reminder', timestamp: formatInstant(now), data });
    }
  }

  /** The alert, if the code may search. */
  get openAlert(): WatchState['alert'] {
    return !this.ended && ['FREE', 'CANCELLED'].includes(this.state.seen.status) ? this.state.alert : null;
  }

  found(earliest: Instant | null): void {
    if (earliest === null) return;
    this.state.alert = null;
    const data = { earliest: formatInstant(earliest) };
    this.events.push({ type: 'slots.found', timestamp: formatInstant(this.now), data });
  }

  endIfOver(): void {
    const { status, booking } = this.state.seen;
    if (status === 'BOOKED' && (!booking || booking.end + DAY_MS <= this.now)) this.end('APPOINTMENT_OVER');
  }

  end(reason: EndReason): void {
    if (this.ended) return;
    this.ended = true;
    this.events.push({ type: 'watch.ended', timestamp: formatInstant(this.now), data: { reason } });
  }

  #changed(
    at: Instant,
    { status, cancelledBy }: Pick<Observation, 'status' | 'cancelledBy'>,
    booking: Booking | null,
  ): void {
    const data = { status, cancelledBy, booking: booking && eventBooking(booking) };
    this.events.push({ type: 'referral.changed', timestamp: formatInstant(at), data });
  }
}

/** When time alone next brings an event. */
export function nextDue(state: WatchState, now: Instant): Instant | null {
  const { status, expiresAt, booking } = state.seen;
  if (status === 'RESERVED') return expiresAt;
  if (status !== 'BOOKED') return state.alert?.earliest ? now : expiresAt;
  if (!booking) return now;
  const reminders = booking.start > now ? openLeadTimes(state).map((hours) => booking.start - hours * HOUR_MS) : [];
  return Math.min(booking.end + DAY_MS, ...reminders);
}

/** Whether an update at `now` would remind, which should name the practice's address and note as they are by then. */
export function isReminderDue(state: WatchState, now: Instant): boolean {
  const start = state.seen.booking?.start ?? now;
  return start > now && openLeadTimes(state).some((hours) => start - hours * HOUR_MS <= now);
}

/** The reminders that are unsent and whose time had not passed at booking, the earliest first. */
function openLeadTimes({ seen: { booking, changedAt }, seenSince, remindHoursBefore, reminded }: WatchState): number[] {
  if (!booking) return [];
  // The service may give the day of the booking only.
  const day = parseDay(booking.bookedAt);
  const bookedAt = parseInstant(booking.bookedAt) ?? Math.min(changedAt ?? seenSince, day ? endOfDay(day) : Infinity);
  return remindHoursBefore
    .filter((hours) => !reminded.includes(hours) && booking.start - hours * HOUR_MS >= bookedAt)
    .sort((a, b) => b - a);
}

export function hasChanged(before: Observation, next: Observation): boolean {
  if (before.status !== next.status) return true;
  const touched = before.changedAt !== null && next.changedAt !== null && next.changedAt > before.changedAt;
  // Booked and cancelled again between two polls.
  if (next.status === 'CANCELLED') return touched || before.cancelledBy !== next.cancelledBy;
  const [a, b] = [before.booking, next.booking];
  if (!a || !b) return false;
  // An id alone proves nothing: the service may make one up for each answer.
  return a.start !== b.start || a.bookedAt !== b.bookedAt || (touched && a.id !== b.id);
}

/** An old cancellation shows again after a reservation or a lagging answer, so in doubt it is not counted. */
function isNewPatientCancellation(
  { patientCancellations }: WatchState,
  before: Observation,
  next: Observation,
): boolean {
  if (next.cancelledBy !== 'PATIENT' || before.cancelledBy === 'PATIENT' || before.status === 'RESERVED') return false;
  return next.changedAt === null || !patientCancellations.includes(next.changedAt);
}

function eventBooking({ id, kind, start, end, bookedAt, specialties, schedule, practice }: Booking): EventBooking {
  return {
    id,
    kind,
    start: formatInstant(start),
    end: formatInstant(end),
    bookedAt,
    specialties,
    // The doctor is not for third parties.
    schedule: schedule && {
      id: schedule.id,
      name: schedule.name,
      patientNote: schedule.patientNote,
      languages: schedule.languages,
    },
    practice,
  };
}
