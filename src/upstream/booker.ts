import { LRUCache } from 'lru-cache';
import { InFlight } from '../async/in-flight.js';
import { GatewayError, hasCode, withCause } from '../domain/errors.js';
import { followUp, type BookingRequest, type Call } from '../domain/service.js';
import type { AttemptedChange, SlotFacts } from '../domain/slot-source.js';
import type { Booking, ReferralCode } from '../domain/types.js';
import { isUuid } from '../domain/uuid.js';
import { bookingParameters } from '../fhir/dritte/write-requests.js';
import type { Wire } from '../fhir/wire.js';
import type { CodeStates } from './code-states.js';
import type { LookUps } from './look-ups.js';
import type { UpstreamMetrics } from './metrics.js';
import { errorMeaning, leavesDoubt, outcomeUnknown, UnclearAnswer } from './refusals.js';
import { checkReply, requestOf, type Send } from './request.js';
import type { SlotMemory } from './slot-memory.js';
import { afterFailure } from './steps/deadline.js';
import type { ChangeTracker } from './steps/track-changes.js';

const ASK_FOR_THE_STATE = 'Ask `referral` for the state, or repeat the request.';
const MAX_CONFIRMED = 10_000;

export interface BookerParts {
  send: Send;
  reads: LookUps;
  changes: ChangeTracker;
  wire: Wire;
  timeoutMs: number;
  memory: SlotMemory;
  states: CodeStates;
  metrics: UpstreamMetrics;
}

interface Attempt {
  code: ReferralCode;
  change: AttemptedChange;
  /** Known if a search has shown the slot. */
  slot: SlotFacts | undefined;
}

/** Books at most once: where an earlier request may have succeeded, it looks at the code's booking instead. */
export class Booker {
  readonly #bookings = new InFlight<Booking>();
  /** The ids of the bookings that a look-up has confirmed, so that repeats do not fill the log of changes. */
  readonly #confirmed = new LRUCache<string, true>({ maxSize: MAX_CONFIRMED, sizeCalculation: () => 1 });

  constructor(private readonly parts: BookerParts) {}

  /** A double click joins the request that is under way. */
  book(request: BookingRequest, call: Call): Promise<Booking> {
    const slotId = isUuid(request.slotId) ? request.slotId.toLowerCase() : request.slotId;
    const key = `${request.referralCode} ${slotId}`;
    const joined = this.#bookings.get(key)?.finally(() => this.parts.metrics.saved('book', call));
    return joined ?? this.#bookings.run(key, () => this.#book({ ...request, slotId }, call));
  }

  async #book(request: BookingRequest, call: Call): Promise<Booking> {
    const { send, reads, memory, states, metrics, wire } = this.parts;
    const { referralCode: code, slotId, patient } = request;
    const [slot, repeated] = await Promise.all([memory.recall(slotId), states.wasAttempted(code, slotId)]);
    if (!slot && !isUuid(slotId)) {
      throw new GatewayError('SLOT_NOT_FOUND', 'No such slot is on offer.', { field: 'input.slotId' });
    }
    const change = { codes: [code], slotIds: [slotId] };
    const attempt = { code, change, slot };
    const earlier = repeated ? await this.#existing(attempt, call) : null;
    if (earlier) {
      metrics.saved('book', call);
      return earlier;
    }

    const upstream = requestOf('book', bookingParameters(request, wire), wire, { code, patient, change });
    try {
      checkReply(await send(upstream, repeated ? followUp(call) : call));
    } catch (error) {
      if (leavesDoubt(error)) return this.#afterLostAnswer(error, attempt, followUp(call));
      if (hasCode(error, 'RATE_LIMITED') && call.visitor !== undefined) return this.#pastQuota(error, attempt, call);
      return this.#afterRefusal(error, attempt, followUp(call));
    }

    const booking = await reads.booking(code, followUp(call)).catch((error: unknown) => {
      throw outcomeUnknown(`The booking was accepted, but could not be read back. ${ASK_FOR_THE_STATE}`, error);
    });
    const { schedule, start, kind } = booking;
    if (!slot && schedule) await memory.remember([[slotId, { scheduleId: schedule.id, start, kind }]]);
    return booking;
  }

  async #afterLostAnswer(error: GatewayError, attempt: Attempt, call: Call): Promise<Booking> {
    const isFinal = error instanceof UnclearAnswer && error.final;
    const booking = await this.#existing(attempt, call, error).catch(async (finding: unknown) => {
      // The slot is on offer again on the service's word, which the look-up could not bear out.
      if (isFinal && hasCode(finding, 'OUTCOME_UNKNOWN')) await this.parts.changes.record(attempt.change);
      throw finding;
    });
    if (booking) return booking;
    if (isFinal) throw error;
    // No booking yet proves nothing while the service may still be working on it.
    throw outcomeUnknown(`The booking was sent and no clear answer came. ${ASK_FOR_THE_STATE}`, error);
  }

  /** The service may refuse a repeat that we did not know to be one, such as that of a booking made elsewhere. */
  async #afterRefusal(error: unknown, attempt: Attempt, call: Call): Promise<Booking> {
    if (!attempt.slot || !hasCode(error, 'REFERRAL_IN_USE', 'SLOT_TAKEN', 'UPSTREAM_REJECTED')) throw error;
    const booking = await this.#existing(attempt, call).catch((finding: unknown) => {
      // That the code is in use is bad news only if it is known to be for another slot.
      if (error.code === 'REFERRAL_IN_USE' && hasCode(finding, 'OUTCOME_UNKNOWN')) throw finding;
      if (error.code === 'UPSTREAM_REJECTED' && hasCode(finding, 'REFERRAL_IN_USE')) throw finding;
    });
    if (!booking) throw error;
    return booking;
  }

  /** No quota may refuse a repeat, even one that we did not know to be one. */
  async #pastQuota(error: GatewayError, attempt: Attempt, call: Call): Promise<Booking> {
    const booking = await this.parts.reads.booking(attempt.code, call).catch((finding: unknown) => {
      throw withCause(error, finding);
    });
    return this.#confirm(booking, attempt);
  }

  /** The code's booking if it is for this slot, and null if there is none. */
  async #existing(attempt: Attempt, call: Call, failure?: unknown): Promise<Booking | null> {
    const { reads, timeoutMs } = this.parts;
    const booking = await afterFailure(failure, timeoutMs, reads.booking(attempt.code, call)).catch(
      (error: unknown) => {
        if (hasCode(error, 'NO_BOOKING', 'REFERRAL_NOT_FOUND', 'REFERRAL_EXPIRED')) return null;
        throw outcomeUnknown(
          `The code may have this booking, but that could not be checked. ${ASK_FOR_THE_STATE}`,
          error,
        );
      },
    );
    return booking && this.#confirm(booking, attempt);
  }

  /** Throws unless the code's booking is known to be for this slot. */
  async #confirm(booking: Booking, { change, slot }: Attempt): Promise<Booking> {
    const alike = booking.start === slot?.start && booking.kind === (slot.kind ?? booking.kind);
    if (alike && booking.schedule?.id === slot.scheduleId) {
      // The service may have made it late, after further searches had shown the slot.
      if (!this.#confirmed.has(booking.id)) await this.parts.changes.record(change);
      this.#confirmed.set(booking.id, true);
      return booking;
    }
    if (slot && (!alike || booking.schedule)) throw errorMeaning('REFERRAL_IN_USE', 'book');
    throw outcomeUnknown('The code has a booking, but whether for this slot is not known. Ask `booking` for it.');
  }
}
