import { Counter, Gauge, Histogram, type Registry } from 'prom-client';
import type { Bill } from '../domain/bill.js';
import { BILLED_METHODS, type Call } from '../domain/service.js';
import type { Operation } from './operations.js';

/** An outside identity provider may name any number of clients. */
const MAX_CLIENT_LABELS = 200;

const OUTCOMES = ['answered', 'refused', 'failed', 'lost', 'unsent'] as const;

export type CallOutcome = (typeof OUTCOMES)[number];

export interface UpstreamMetrics {
  billed(operation: Operation, call: Call): void;
  saved(operation: Operation, call: Call): void;
  ended(operation: Operation, outcome: CallOutcome, seconds: number): void;
  unusable(entries: number): void;
  breakerOpen(open: boolean): void;
}

/** `knownClients` are those whose series start at zero, since `increase()` misses the call with which one appears. */
export function upstreamMetrics(registry: Registry, knownClients: () => string[], bill?: Bill): UpstreamMetrics {
  const registers = [registry];
  const clients = new Set<string>();
  const clientOf = ({ client }: Call): string => {
    if (clients.size < MAX_CLIENT_LABELS) clients.add(client);
    return clients.has(client) ? client : 'other';
  };
  const startAtZero = (counter: Counter, operations: readonly Operation[]): void => {
    for (const client of knownClients()) {
      clients.add(client);
      for (const operation of operations) counter.inc({ operation, client }, 0);
    }
  };
  const billed: Counter = new Counter({
    name: 'termin_upstream_billed_calls_total',
    help: 'Calls that the upstream service bills, those whose answer was lost included.',
    labelNames: ['operation', 'client'],
    registers,
    collect: () => startAtZero(billed, BILLED_METHODS),
  });
  const saved: Counter = new Counter({
    name: 'termin_upstream_saved_calls_total',
    help: 'Requests that were answered without a billed call.',
    labelNames: ['operation', 'client'],
    registers,
    collect: () => startAtZero(saved, ['search', 'book']),
  });
  const durations = new Histogram({
    name: 'termin_upstream_call_duration_seconds',
    help: 'Calls to the upstream service, by how they ended.',
    labelNames: ['operation', 'outcome'],
    buckets: [0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10],
    registers,
  });
  const unusable = new Counter({
    name: 'termin_upstream_unusable_entries_total',
    help: 'Entries of upstream answers that could not be used.',
    registers,
  });
  const breaker = new Gauge({
    name: 'termin_upstream_breaker_open',
    help: '1 while calls fail fast because the upstream service is down.',
    registers,
  });

  for (const operation of [...BILLED_METHODS, 'booking', 'referral', 'other']) {
    for (const outcome of OUTCOMES) durations.zero({ operation, outcome });
  }

  return {
    billed: (operation, call) => billed.inc({ operation, client: clientOf(call) }),
    saved(operation, call) {
      saved.inc({ operation, client: clientOf(call) });
      bill?.saved(operation, call);
    },
    ended: (operation, outcome, seconds) => durations.observe({ operation, outcome }, seconds),
    unusable: (entries) => unusable.inc(entries),
    breakerOpen: (open) => breaker.set(Number(open)),
  };
}
