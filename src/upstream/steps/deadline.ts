import { within } from '../../async/within.js';
import type { Call } from '../../domain/service.js';
import { NoAnswer } from '../connection.js';
import type { Step } from '../request.js';

/**
 * A request starts no call after its deadline. One that has started gets the whole timeout from when it is sent, so
 * waiting for a guard never cuts a billed call short, and every timeout is the service's own.
 */
export function deadline(timeoutMs: number): Step {
  return async (_request, call, next) => {
    checkDeadline(call, timeoutMs);
    return next();
  };
}

/** Nobody would read the billed answer. A booking or cancellation is sent all the same, since the patient wanted it. */
export const callerStillWaits: Step = async ({ operation }, call, next) => {
  if (call.abandoned && (operation === 'search' || operation === 'requestCode')) throw new NoAnswer('timeout', false);
  return next();
};

export function checkDeadline(call: Call, timeoutMs: number): void {
  if (performance.now() >= call.startedAt + timeoutMs) throw new NoAnswer('timeout', false);
}

/** A service that has just let a change time out is unlikely to answer the look-up after it, so that gets a third of the time. */
export function afterFailure<Result>(failure: unknown, timeoutMs: number, lookUp: Promise<Result>): Promise<Result> {
  return failure instanceof NoAnswer && failure.reason === 'timeout'
    ? within(timeoutMs / 3, lookUp, () => failure)
    : lookUp;
}
