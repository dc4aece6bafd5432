import type { Bill } from '../../domain/bill.js';
import { GatewayError } from '../../domain/errors.js';
import type { UpstreamMetrics } from '../metrics.js';
import { isBilled } from '../operations.js';
import type { Step } from '../request.js';
import { settled } from './settled.js';

export function measure(metrics: UpstreamMetrics): Step {
  return async ({ operation }, call, next) => {
    const startedAt = performance.now();
    const reply = next();
    const { outcome, charge } = await settled(reply);
    metrics.ended(operation, outcome, (performance.now() - startedAt) / 1000);
    if (isBilled(operation) && charge !== 'free') metrics.billed(operation, call);
    return reply;
  };
}

/** Puts a call on the bill before it is sent, and settles it afterwards. */
export function record(bill: Bill | undefined): Step {
  return async ({ operation, code }, call, next) => {
    if (!bill || operation === 'other' || !isBilled(operation)) return next();
    const settle = await bill.open(operation, call, code);
    const reply = next();
    const { charge, failure } = await settled(reply);
    settle(charge, failure instanceof GatewayError ? failure.code : failure ? 'INTERNAL' : 'ok');
    return reply;
  };
}
