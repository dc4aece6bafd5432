import { InFlight } from '../async/in-flight.js';
import { hasCode } from '../domain/errors.js';
import { followUp, type Call } from '../domain/service.js';
import type { Referral, ReferralCode } from '../domain/types.js';
import { codeParameters } from '../fhir/dritte/write-requests.js';
import type { Wire } from '../fhir/wire.js';
import { ShareExceeded } from '../limits/visitor-share.js';
import type { CodeStates } from './code-states.js';
import type { LookUps } from './look-ups.js';
import { errorMeaning, isUnexplained, leavesDoubt, outcomeUnknown, UnclearAnswer } from './refusals.js';
import { checkReply, requestOf, type Send } from './request.js';
import { afterFailure, checkDeadline } from './steps/deadline.js';

export interface CancellerParts {
  send: Send;
  reads: LookUps;
  states: CodeStates;
  wire: Wire;
  timeoutMs: number;
}

export class Canceller {
  readonly #visitors = new InFlight<Referral>();

  constructor(private readonly parts: CancellerParts) {}

  cancel(code: ReferralCode, call: Call): Promise<Referral> {
    if (call.visitor === undefined) return this.#cancel(code, call);
    return this.#visitors.run(code, () => this.#cancelUnlessFutile(code, call));
  }

  /** Each cancellation is billed, and no quota may refuse one. So a visitor's is sent only if it has a chance. */
  async #cancelUnlessFutile(code: ReferralCode, call: Call): Promise<Referral> {
    const { reads, states, timeoutMs } = this.parts;
    checkDeadline(call, timeoutMs);
    const booking = await reads.booking(code, call).catch((error: unknown) => {
      // A look-up that the service fails must not keep a patient from cancelling. One that the visitor crowds out must.
      if (error instanceof ShareExceeded || hasCode(error, 'NO_BOOKING', 'REFERRAL_NOT_FOUND')) throw error;
    });
    const refused = (await states.get(code))?.refusedCancellation;
    if (refused && refused.bookingId === booking?.id) throw errorMeaning(refused.meaning, 'cancel', refused.upstream);
    return this.#cancel(code, followUp(call)).catch(async (error: unknown) => {
      if (hasCode(error, 'TOO_LATE_TO_CANCEL', 'REFERRAL_EXPIRED') || isUnexplained(error)) {
        // The service's words may name the patient.
        const upstream = error.details.upstream && { ...error.details.upstream, text: null };
        await states.set(code, { refusedCancellation: { bookingId: booking?.id, meaning: error.code, upstream } });
      }
      throw error;
    });
  }

  /** The service answers without a body, so the code's state is both the result and the proof. */
  async #cancel(code: ReferralCode, call: Call): Promise<Referral> {
    const { send, reads, wire, timeoutMs } = this.parts;
    const change = { codes: [code], slotIds: [] };
    const lost = await send(
      requestOf('cancel', codeParameters(code, wire.dritte.parameters), wire, { code, change }),
      call,
    )
      .then(checkReply)
      .catch((error: unknown) => {
        if (leavesDoubt(error)) return error;
        throw error;
      });
    const what = lost ? 'sent and no clear answer came' : 'accepted, but could not be confirmed';
    const unknown = outcomeUnknown(`The cancellation was ${what}. Ask \`referral\` for the state.`, lost);
    const referral = await afterFailure(lost, timeoutMs, reads.referral(code, followUp(call))).catch(
      (error: unknown) => {
        throw hasCode(error, 'REFERRAL_NOT_FOUND') ? error : unknown;
      },
    );
    if (referral.status === 'CANCELLED' || referral.status === 'EXPIRED') return referral;
    throw lost instanceof UnclearAnswer && lost.final ? lost : unknown;
  }
}
