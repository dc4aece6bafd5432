import type { Spending } from '../../limits/spending.js';
import { VisitorShares } from '../../limits/visitor-share.js';
import type { Step } from '../request.js';
import { settled } from './settled.js';

/** A visitor may have so many calls in flight, and start so many in a second. */
const VISITORS_CALLS = 10;

/** Further calls of the visitor wait for their turn, so that a look-up or cancellation is delayed and not refused. */
export function visitorShare(timeoutMs: number): Step {
  const shares = new VisitorShares('calls to the upstream service', VISITORS_CALLS);
  return async (_request, call, next) => {
    const free = await shares.take(call, call.startedAt + timeoutMs - performance.now());
    const heldUntil = performance.now() + 1000;
    const reply = next();
    void settled(reply).then(({ outcome }) => free(outcome === 'unsent' ? 0 : heldUntil - performance.now()));
    return reply;
  };
}

/** Counts the call against a quota or budget, and gives it back if it goes unbilled. */
export function spend(limit: Spending): Step {
  return async ({ operation }, call, next) => {
    if (operation === 'other') return next();
    const giveBack = await limit.take(operation, call);
    const reply = next();
    if ((await settled(reply)).charge === 'free') giveBack();
    return reply;
  };
}
