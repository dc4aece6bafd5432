import { NoAnswer } from '../connection.js';
import type { CallOutcome, UpstreamMetrics } from '../metrics.js';
import { isBilled } from '../operations.js';
import type { Reply, Step } from '../request.js';

export function measure(metrics: UpstreamMetrics): Step {
  return async ({ operation }, call, next) => {
    const startedAt = performance.now();
    const reply = next();
    metrics.ended(operation, await outcomeOf(reply), (performance.now() - startedAt) / 1000);
    if (isBilled(operation) && (await isCharged(reply))) metrics.billed(operation, call);
    return reply;
  };
}

export function outcomeOf(reply: Promise<Reply>): Promise<CallOutcome> {
  return reply.then(
    ({ answer: { status } }) => (status < 300 ? 'answered' : status < 500 ? 'refused' : 'failed'),
    (error: unknown) => (error instanceof NoAnswer && error.sent ? 'lost' : 'unsent'),
  );
}

/** Whether the call may have reached the service, and was not turned away for its rate. */
export function isCharged(reply: Promise<Reply>): Promise<boolean> {
  return reply.then(
    ({ answer }) => answer.status !== 429,
    (error: unknown) => error instanceof NoAnswer && error.sent,
  );
}
