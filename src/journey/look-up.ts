import { hasCode } from '../client/client-error.js';
import type { Booking, Referral } from '../client/index.js';
import { release } from './codes.js';
import type { Context } from './context.js';
import { UNBOOKED, type KnownCode } from './saved.js';
import type { Found } from './state.js';
import { callHost } from './store.js';

const CANCELLATIONS_THAT_USE_A_CODE_UP = 2;

/** Asks the gateway about a code, which is not billed. */
export async function lookUp(context: Context, code: string): Promise<Found> {
  const { client } = context;
  const [referral] = await Promise.all([client.referral(code), context.syncClock()]);
  // A code that was booked never becomes free again, so that status lags behind.
  const lags = referral.status === 'FREE' && (await context.save(({ known }) => known[code]?.state === 'booked'));
  if (referral.status !== 'BOOKED' && !lags) return record(context, code, referral, null);
  try {
    return await record(context, code, referral, await client.booking(code));
  } catch (error) {
    // Either it was cancelled just now, or it is so long past that the gateway has forgotten it.
    if (hasCode(error, 'NO_BOOKING')) return record(context, code, await client.referral(code), null);
    const { found } = context.state;
    if (found?.code === code && !found.booking) context.store.set({ found: null });
    throw error;
  }
}

/** Joins an answer with what the journey remembers of the code, and saves the result. */
export async function record(
  context: Context,
  code: string,
  referral: Referral | null,
  booking: Booking | null,
): Promise<Found> {
  const { found, cancelledHere } = await context.save((saved) => {
    const before = saved.known[code] ?? UNBOOKED;
    const known = updated(context, before, referral, booking);
    const usedUp = known.patientCancellations >= CANCELLATIONS_THAT_USE_A_CODE_UP;
    const status = booking ? 'BOOKED' : usedUp ? 'EXPIRED' : (referral?.status ?? 'FREE');
    const isOver = status === 'BOOKED' && (!booking || context.store.hasBegun(booking));
    if (status === 'EXPIRED' || isOver) release(saved, code);
    if (booking || code in saved.known) saved.known[code] = known;

    const shown = context.state.found;
    const isGone = before.state === 'cancelling' && known.state !== 'cancelling' && !isOver;
    const byOthers = referral?.cancelledBy === 'PRACTICE' || referral?.cancelledBy === 'SERVICE';
    const found: Found = {
      code,
      status,
      booking,
      cancelled: known.state === 'cancelled' ? known.booking : null,
      cancelling: known.state === 'cancelling',
      patientCancellations: known.patientCancellations,
      referral,
      patient: booking && shown?.booking?.id === booking.id ? shown.patient : null,
    };
    return { found, cancelledHere: isGone && !byOthers ? before.booking : null };
  });
  if (cancelledHere) callHost(() => context.options.onCancelled?.({ referralCode: code, booking: cancelledHere }));
  return found;
}

function updated({ store }: Context, before: KnownCode, referral: Referral | null, booking: Booking | null): KnownCode {
  const stood = before.state === 'booked' || before.state === 'cancelling';
  const stands = stood && before.booking?.id === booking?.id;
  // The upstream service does not count for us.
  const endedByCancelling = before.state === 'cancelling' && referral?.status === 'EXPIRED';
  const byPatient = !booking && (referral?.cancelledBy === 'PATIENT' || endedByCancelling);
  const counted = Math.max(before.patientCancellations + Number(stood && byPatient), Number(byPatient));
  const patientCancellations = referral?.patientCancellations ?? counted;
  if (booking) return { booking, state: stands ? before.state : 'booked', patientCancellations };

  // A code also expires after its appointment has taken place.
  const isAhead = before.booking !== null && !store.hasBegun(before.booking);
  const wasCancelled =
    referral?.status === 'CANCELLED' || (referral?.status === 'EXPIRED' && (isAhead || referral.cancelledBy));
  if (!before.booking || !wasCancelled) return { ...UNBOOKED, patientCancellations };
  return { booking: before.booking, state: 'cancelled', patientCancellations };
}
