import { Counter, Gauge, type Registry } from 'prom-client';
import { InFlight } from '../async/in-flight.js';
import { within } from '../async/within.js';
import type { Clock, Instant } from '../domain/types.js';
import type { Queryable } from '../inventory/database/database.js';
import { measureBacklog, type Backlog } from './backlog.js';
import type { DeliveryOutcome } from './delivery.js';

/** Well within the ten seconds after which Prometheus gives a scrape up. */
const MEASURE_WITHIN_MS = 4000;

export interface NotificationMetrics {
  countDelivery: (outcome: DeliveryOutcome) => void;
  countPoll: (outcome: 'ok' | 'failed') => void;
}

/** The gauges describe the database, so every gateway shows the same. */
export function notificationMetrics(registry: Registry, database: Queryable, clock: Clock): NotificationMetrics {
  const registers = [registry];
  const measuring = new InFlight<Backlog | undefined>();
  const secondsSince = (instant: Instant | null): number => Math.max(0, clock.now() - (instant ?? Infinity)) / 1000;

  function gauge(name: string, help: string, read: (backlog: Backlog) => number): void {
    new Gauge({
      name,
      help,
      registers,
      async collect() {
        const measured = measuring.run('', () =>
          within(MEASURE_WITHIN_MS, measureBacklog(database), () => new Error('late')),
        );
        // Without the database the other metrics are needed all the more.
        this.set(await measured.then((backlog) => (backlog ? read(backlog) : NaN)).catch(() => NaN));
      },
    });
  }

  function counter(name: string, help: string, outcomes: string[]): (outcome: string) => void {
    const total = new Counter({ name, help, registers, labelNames: ['outcome'] });
    for (const outcome of outcomes) total.inc({ outcome }, 0);
    return (outcome) => total.inc({ outcome });
  }

  gauge('termin_webhook_backlog', 'Events that wait to be delivered', ({ waiting }) => waiting);
  gauge('termin_webhook_backlog_age_seconds', 'Age of the oldest waiting event', (b) => secondsSince(b.oldestQueuedAt));
  gauge('termin_webhook_given_up', 'Events that were given up and can be retried', ({ givenUp }) => givenUp);
  gauge('termin_watch_delay_seconds', 'How late the most overdue watch is', (b) => secondsSince(b.oldestDueAt));
  gauge('termin_watch_unreadable', 'Watches that DATA_KEY cannot decrypt', (b) => b.unreadableWatches);
  const deliveries: DeliveryOutcome[] = ['delivered', 'failed', 'given_up', 'dropped'];
  return {
    countDelivery: counter('termin_webhook_attempts_total', 'Attempts to deliver an event', deliveries),
    countPoll: counter('termin_watch_polls_total', 'Status calls for watched codes', ['ok', 'failed']),
  };
}
