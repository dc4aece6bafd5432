import type { Booking } from '../client/index.js';
import type { Context } from './context.js';
import { lookUp, record } from './look-up.js';
import { problemOf, type Problem, type ProblemCode } from './problem.js';
import { UNBOOKED } from './saved.js';

/** The booking as shown is no longer the code's. */
const OUTDATED: ProblemCode[] = ['BOOKING_CHANGED', 'NO_BOOKING', 'REFERRAL_EXPIRED', 'REFERRAL_NOT_FOUND'];

/** Cancels this very booking, and then shows what is so. */
export async function cancel(context: Context, code: string, booking: Booking): Promise<void> {
  const { client, store } = context;
  const tell = (problem: Problem | null): Problem[] => (problem && context.state.step === 'booking' ? [problem] : []);
  const before = await context.save(({ known }) => {
    const entry = known[code] ?? { ...UNBOOKED, booking, state: 'booked' };
    if (entry.booking?.id === booking.id && entry.state === 'booked') known[code] = { ...entry, state: 'cancelling' };
    return entry.state;
  });
  store.set({ problems: [] });
  let failure: Problem;
  try {
    const referral = await client.cancelBooking(code, { bookingId: booking.id });
    return store.set({ found: await record(context, code, referral, null) });
  } catch (error) {
    failure = problemOf(error);
  }

  const isUnknown = failure.code === 'OUTCOME_UNKNOWN';
  const isOutdated = OUTDATED.includes(failure.code);
  // A browser that repeats a request by itself hears NO_BOOKING of its own success, so the look-up decides that one.
  if (!isUnknown && failure.code !== 'NO_BOOKING' && before === 'booked') {
    await context.save(({ known }) => known[code]?.state === 'cancelling' && (known[code].state = 'booked'));
  }
  const found = await lookUp(context, code).catch(() => null);
  if (found && !found.booking) return store.set({ found });
  if (isUnknown) return store.set({ found, problems: tell(found ? null : { code: 'CANCELLATION_UNKNOWN' }) });
  if (isOutdated) return store.set({ found, problems: tell(failure) });
  const problem: Problem =
    failure.code === 'TOO_LATE_TO_CANCEL' ? failure : { ...failure, code: 'CANCELLATION_FAILED' };
  store.set({ found: found ?? context.state.found, problems: tell(problem) });
}
