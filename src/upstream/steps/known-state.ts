import { InFlight } from '../../async/in-flight.js';
import { hasCode, type ErrorCode } from '../../domain/errors.js';
import { isInUse } from '../../domain/referral.js';
import { followUp, type Call } from '../../domain/service.js';
import type { Clock, ReferralCode, ReferralStatus } from '../../domain/types.js';
import type { CodeStates, Refusal } from '../code-states.js';
import type { LookUps } from '../look-ups.js';
import type { UpstreamMetrics } from '../metrics.js';
import type { Operation } from '../operations.js';
import { errorMeaning, isUnexplained } from '../refusals.js';
import type { Reply, Step, UpstreamRequest } from '../request.js';
import { checkDeadline } from './deadline.js';
import { settled } from './settled.js';

const MAX_KEPT_ANSWER_BYTES = 16_000;

interface Parts {
  states: CodeStates;
  reads: LookUps;
  metrics: UpstreamMetrics;
  clock: Clock;
  timeoutMs: number;
}

/** Keeps a code that the service has just refused from being paid for again. */
export function knownState({ states, reads, metrics, clock, timeoutMs }: Parts): Step {
  const searches = new InFlight<Reply>();

  /** Repeats the refusal on record, if it still holds. Only expiry is final; otherwise the unbilled status decides. */
  async function recall(request: UpstreamRequest, code: ReferralCode, call: Call): Promise<Reply | undefined> {
    const refusal = (await states.get(code))?.refusal;
    const answer = refusal?.answer?.client === call.client ? refusal.answer : undefined;
    // A raw caller reads the service's own error codes, so nothing but its bytes will do.
    if (!refusal || (request.raw && !answer)) return undefined;
    const meaning = refusal.meaning === 'REFERRAL_EXPIRED' ? refusal.meaning : await confirm(refusal, code, call);
    if (!meaning) return void (await states.set(code));

    const error = errorMeaning(meaning, request.operation);
    if (!request.raw || !answer) throw error;
    metrics.saved(request.operation, call);
    return { answer: { ...answer, body: Buffer.from(answer.body, 'latin1') }, error, cached: true };
  }

  async function confirm({ meaning, at }: Refusal, code: ReferralCode, call: Call): Promise<Refusal['meaning']> {
    const referral = await reads.referral(code, call).catch(() => undefined);
    const reason = referral && refusalFor(referral.status);
    // A status that came later was not why the service refused.
    const holds = meaning
      ? meaning === reason
      : referral && !referral.changeTimeUnknown && referral.statusChangedAt <= at;
    return holds ? reason : undefined;
  }

  /** Where the wire table cannot say why the service refused, the code's state may. */
  async function reasonFor(operation: Operation, code: ReferralCode, call: Call): Promise<ErrorCode | undefined> {
    const { status } = await reads.referral(code, call);
    if (operation === 'search' || operation === 'book') return refusalFor(status);
    if (status !== 'BOOKED') return 'NO_BOOKING';
    const hasBegun = operation === 'cancel' && (await reads.booking(code, call)).start <= clock.now();
    return hasBegun ? 'TOO_LATE_TO_CANCEL' : undefined;
  }

  async function learn(request: UpstreamRequest, code: ReferralCode, call: Call, reply: Reply): Promise<Reply> {
    const { operation, raw } = request;
    let { error } = reply;
    if (!raw && operation !== 'referral' && isUnexplained(error)) {
      const reason = await reasonFor(operation, code, followUp(call)).catch((second: unknown) =>
        hasCode(second, 'REFERRAL_NOT_FOUND') ? second.code : undefined,
      );
      if (reason) error = errorMeaning(reason, operation, error.details.upstream);
    }
    const meaning = hasCode(error, 'REFERRAL_EXPIRED', 'REFERRAL_IN_USE') ? error.code : undefined;
    if ((operation === 'search' || operation === 'book') && (meaning || (raw && isUnexplained(error)))) {
      const { body, ...head } = reply.answer;
      // The answer to a booking may quote the patient.
      const isKept = operation === 'search' && body.length <= MAX_KEPT_ANSWER_BYTES;
      const answer = isKept ? { ...head, client: call.client, body: body.toString('latin1') } : undefined;
      await states.set(code, { refusal: { meaning, at: clock.now(), answer } });
    }
    return { ...reply, error };
  }

  return async (request, call, next) => {
    const { code, operation, raw } = request;
    if (!code) return next();
    // A raw booking is always sent, since it may repeat the code's own.
    const mayBeSpared = operation === 'search' || (operation === 'book' && !raw);
    const send = async (): Promise<Reply> =>
      (mayBeSpared ? await recall(request, code, call) : undefined) ?? learn(request, code, call, await next());
    if (operation !== 'search') return send();

    // The first search shows whether the code is usable, before others with it are paid for.
    const first = searches.get(code);
    if (!first) return searches.run(code, send);
    const { failure } = await settled(first);
    if (!raw && hasCode(failure, 'REFERRAL_EXPIRED', 'REFERRAL_IN_USE', 'REFERRAL_NOT_FOUND')) {
      throw errorMeaning(failure.code, operation);
    }
    if (failure) checkDeadline(call, timeoutMs);
    return send();
  };
}

/** Why a code in this state can neither search nor book. */
function refusalFor(status: ReferralStatus): ErrorCode | undefined {
  if (status === 'EXPIRED') return 'REFERRAL_EXPIRED';
  return isInUse(status) ? 'REFERRAL_IN_USE' : undefined;
}
