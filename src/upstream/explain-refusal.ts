import { hasCode, type ErrorCode, type GatewayError } from '../domain/errors.js';
import { isInUse } from '../domain/referral.js';
import type { Call } from '../domain/service.js';
import type { Clock, ReferralCode, ReferralStatus } from '../domain/types.js';
import type { LookUps } from './look-ups.js';
import type { Operation } from './operations.js';
import { errorMeaning, isUnexplained } from './refusals.js';

interface Refused {
  operation: Operation;
  code: ReferralCode;
  reads: LookUps;
  clock: Clock;
}

/** Where the wire table cannot say why the service refused, the code's state may. Otherwise the error stays. */
export async function explainRefusal(
  error: GatewayError | undefined,
  refused: Refused,
  call: Call,
): Promise<GatewayError | undefined> {
  if (refused.operation === 'referral' || !isUnexplained(error)) return error;
  const reason = await reasonOf(refused, call).catch((second: unknown) =>
    hasCode(second, 'REFERRAL_NOT_FOUND') ? second.code : undefined,
  );
  return reason ? errorMeaning(reason, refused.operation, error.details.upstream) : error;
}

/** Why a code in this state can neither search nor book. */
export function refusalFor(status: ReferralStatus): ErrorCode | undefined {
  if (status === 'EXPIRED') return 'REFERRAL_EXPIRED';
  return isInUse(status) ? 'REFERRAL_IN_USE' : undefined;
}

async function reasonOf({ operation, code, reads, clock }: Refused, call: Call): Promise<ErrorCode | undefined> {
  const { status } = await reads.referral(code, call);
  if (operation === 'search' || operation === 'book') return refusalFor(status);
  if (status !== 'BOOKED') return 'NO_BOOKING';
  if (operation === 'cancel' && (await reads.booking(code, call)).start <= clock.now()) return 'TOO_LATE_TO_CANCEL';
  return undefined;
}
