import { InFlight } from '../async/in-flight.js';
import { GatewayError, hasCode, withCause } from '../domain/errors.js';
import type { BookingRequest, Call } from '../domain/service.js';
import type { BookingMemory, SlotFacts } from '../domain/slot-source.js';
import type { Booking, ReferralCode } from '../domain/types.js';
import { isUuid } from '../domain/uuid.js';
import { bookingParameters } from '../fhir/dritte/write-requests.js';
import type { Wire } from '../fhir/wire.js';
import type { LookUps } from './look-ups.js';
import type { UpstreamMetrics } from './metrics.js';
import { leavesDoubt, outcomeUnknown, UnclearAnswer } from './refusals.js';
import { checkReply, requestOf, type Send } from './request.js';
import { afterFailure, followUp } from './steps/deadline.js';
import type { ChangeTracker } from './steps/track-changes.js';

const ASK_FOR_THE_STATE = 'Ask `referral` for the state, or repeat the request.';

export interface BookerParts {
  send: Send;
  reads: LookUps;
  changes: ChangeTracker;
  wire: Wire;
  timeoutMs: number;
  memory: BookingMemory;
  metrics: UpstreamMetrics;
}

/** Books at most once: where an earlier request may have succeeded, it looks at the code's booking instead. */
export class Booker {
  readonly #bookings = new InFlight<Booking>();

  constructor(private readonly parts: BookerParts) {}

  /** A double click joins the request that is under way. */
  book(request: BookingRequest, call: Call): Promise<Booking> {
    const slotId = isUuid(request.slotId) ? request.slotId.toLowerCase() : request.slotId;
    const key = `${request.referralCode} ${slotId}`;
    const joined = this.#bookings.get(key)?.finally(() => this.parts.metrics.saved('book', call));
    return joined ?? this.#bookings.run(key, () => this.#book({ ...request, slotId }, call));
  }

  async #book(request: BookingRequest, call: Call): Promise<Booking> {
    const { send, reads, memory, metrics, wire } = this.parts;
    const { referralCode: code, slotId, patient } = request;
    const [slot, repeated] = await Promise.all([memory.recallSlot(slotId), memory.wasAttempted(code, slotId)]);
    if (!slot && !isUuid(slotId)) {
      throw new GatewayError('SLOT_NOT_FOUND', 'No such slot is on offer.', { field: 'input.slotId' });
    }
    const earlier = repeated ? await this.#existing(code, slot, call) : null;
    if (earlier) {
      metrics.saved('book', call);
      return earlier;
    }

    const change = { codes: [code], slotIds: [slotId] };
    const upstream = requestOf('book', bookingParameters(request, wire), wire, { code, patient, change });
    try {
      checkReply(await send(upstream, repeated ? followUp(call) : call));
    } catch (error) {
      if (hasCode(error, 'RATE_LIMITED') && call.visitor !== undefined) return this.#pastQuota(error, code, slot, call);
      if (!leavesDoubt(error)) return this.#afterRefusal(error, code, slot, followUp(call));
      return this.#afterLostAnswer(error, code, slotId, slot, followUp(call));
    }

    const booking = await reads.booking(code, followUp(call)).catch((error: unknown) => {
      throw outcomeUnknown(`The booking was accepted, but could not be read back. ${ASK_FOR_THE_STATE}`, error);
    });
    if (!slot && booking.schedule) {
      await memory.rememberSlots([
        [slotId, { scheduleId: booking.schedule.id, start: booking.start, kind: booking.kind }],
      ]);
    }
    return booking;
  }

  async #afterLostAnswer(
    error: GatewayError,
    code: ReferralCode,
    slotId: string,
    slot: SlotFacts | undefined,
    call: Call,
  ): Promise<Booking> {
    const existing = this.#existing(code, slot, call, error);
    if (error instanceof UnclearAnswer && error.final) {
      // The service said that it had failed, so the slot has stayed on offer.
      if ((await existing.catch(() => undefined)) === null) throw error;
      await this.parts.changes.record({ codes: [code], slotIds: [slotId] });
    }
    const booking = await existing;
    if (booking) return booking;
    // No booking yet proves nothing while the service may still be working on it.
    throw outcomeUnknown(`The booking was sent and no clear answer came. ${ASK_FOR_THE_STATE}`, error);
  }

  /** The service may refuse a repeat that we did not know to be one, such as that of a raw booking. */
  async #afterRefusal(error: unknown, code: ReferralCode, slot: SlotFacts | undefined, call: Call): Promise<Booking> {
    if (!slot || !hasCode(error, 'REFERRAL_IN_USE', 'SLOT_TAKEN', 'UPSTREAM_REJECTED')) throw error;
    const booking = await this.#existing(code, slot, call).catch((finding: unknown) => {
      // That the code is in use is bad news only if it is known to be for another slot.
      const [told, found] = [error.code, finding instanceof GatewayError ? finding.code : undefined];
      if (told === 'REFERRAL_IN_USE' && found === 'OUTCOME_UNKNOWN') throw finding;
      if (told === 'UPSTREAM_REJECTED' && found === 'REFERRAL_IN_USE') throw finding;
      return null;
    });
    if (!booking) throw error;
    return booking;
  }

  /** No quota may refuse a repeat, even one that we did not know to be one. */
  async #pastQuota(error: GatewayError, code: ReferralCode, slot: SlotFacts | undefined, call: Call): Promise<Booking> {
    const booking = await this.parts.reads.booking(code, call).catch((finding: unknown) => {
      throw withCause(error, finding);
    });
    return forSlot(booking, slot);
  }

  /** The code's booking if it is for this slot, and null if there is none. */
  async #existing(
    code: ReferralCode,
    slot: SlotFacts | undefined,
    call: Call,
    after?: unknown,
  ): Promise<Booking | null> {
    const booking = await afterFailure(after, this.parts.timeoutMs, this.#bookingOf(code, call)).catch(
      (error: unknown) => {
        throw outcomeUnknown(
          `The code may have this booking, but that could not be checked. ${ASK_FOR_THE_STATE}`,
          error,
        );
      },
    );
    return booking && forSlot(booking, slot);
  }

  async #bookingOf(code: ReferralCode, call: Call): Promise<Booking | null> {
    try {
      return await this.parts.reads.booking(code, call);
    } catch (error) {
      if (hasCode(error, 'NO_BOOKING', 'REFERRAL_NOT_FOUND', 'REFERRAL_EXPIRED')) return null;
      throw error;
    }
  }
}

/** Throws unless the code's booking is known to be for this slot. */
function forSlot(booking: Booking, slot: SlotFacts | undefined): Booking {
  const alike = booking.start === slot?.start && booking.kind === (slot.kind ?? booking.kind);
  if (alike && booking.schedule?.id === slot.scheduleId) return booking;
  if (slot && (!alike || booking.schedule)) {
    const message = 'The referral code already has a booking for another slot.';
    throw new GatewayError('REFERRAL_IN_USE', message, { field: 'input.referralCode' });
  }
  throw outcomeUnknown('The code has a booking, but whether for this slot is not known. Ask `booking` for it.');
}
