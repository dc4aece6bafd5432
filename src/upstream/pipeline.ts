import type { Bill } from '../domain/bill.js';
import type { Spending } from '../limits/spending.js';
import type { UpstreamClient } from './client.js';
import type { CodeStates } from './code-states.js';
import { lookUps, type LookUps, type ReaderParts } from './look-ups.js';
import type { UpstreamMetrics } from './metrics.js';
import type { Reply, Send, Step } from './request.js';
import type { CircuitBreakers } from './steps/circuit-breaker.js';
import { callerStillWaits, deadline } from './steps/deadline.js';
import { knownState } from './steps/known-state.js';
import { spend, visitorShare } from './steps/limits.js';
import { mergeLookUps } from './steps/merge-look-ups.js';
import { measure, record } from './steps/record.js';
import type { ChangeTracker } from './steps/track-changes.js';

export interface PipelineParts extends ReaderParts {
  client: UpstreamClient;
  states: CodeStates;
  quotas: Spending;
  budgets: Spending;
  breakers: CircuitBreakers;
  changes: ChangeTracker;
  /** Unset unless records are kept. */
  bill?: Bill;
  metrics: UpstreamMetrics;
  timeoutMs: number;
}

/** The one way to the service, for GraphQL, raw `/fhir` and the watches' polls. */
export function pipeline(parts: PipelineParts): { send: Send; reads: LookUps } {
  const { client, states, quotas, budgets, breakers, changes, bill, metrics, timeoutMs } = parts;
  const send: Send = (request, call) => {
    const from = (index: number): Promise<Reply> =>
      steps[index]?.(request, call, () => from(index + 1)) ?? client.post(request, call);
    return from(0);
  };
  const reads = lookUps(send, parts);

  const steps: Step[] = [
    deadline(timeoutMs),
    mergeLookUps(states),
    knownState({ ...parts, reads }),
    visitorShare(timeoutMs),
    spend(quotas),
    spend(budgets),
    measure(metrics),
    callerStillWaits,
    breakers.step,
    // Only a call that has passed every guard leaves anything behind.
    changes.step,
    record(bill),
  ];
  return { send, reads };
}
