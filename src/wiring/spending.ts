import { allOf, type Spending } from '../domain/spending.js';
import type { Clock } from '../domain/types.js';
import { HourlyCounts } from '../server/limits/hourly-counts.js';
import { visitorQuotas } from '../server/limits/visitor-quotas.js';
import { exposeBudgets } from '../telemetry/budget-metrics.js';
import { DailyBudgets } from '../upstream/budget.js';
import { openClients } from './access.js';
import type { Foundation } from './parts.js';

/** What a call to the upstream service must pass: the visitor's quotas, then the client's budget, then the shared one. */
export function openSpending(foundation: Foundation, clock: Clock): Spending {
  const { config, redis, logger, registry } = foundation;
  const budgets = new DailyBudgets({
    limit: config.UPSTREAM_DAILY_BUDGET,
    clientLimits: clientLimitsOf(foundation),
    redis,
    secrets: cacheSecretsOf(foundation),
    clock,
    logger,
  });
  exposeBudgets(registry, () => budgets.remaining());
  // Carries today's totals over to a new secret, even if no call comes before the old one is dropped.
  void budgets.remaining();
  foundation.hooks.reset.add(() => budgets.renew());
  return allOf(openQuotas(foundation, clock), budgets);
}

/** `CACHE_SECRET`, and its fallback while it is being changed. */
export function cacheSecretsOf({ cacheSecret, config }: Pick<Foundation, 'cacheSecret' | 'config'>): string[] {
  return [...new Set([cacheSecret, config.CACHE_SECRET_FALLBACK ?? cacheSecret])];
}

export function openQuotas(foundation: Foundation, clock: Clock): Spending {
  const { config, redis } = foundation;
  const quotas = {
    requestCode: config.VISITOR_CODES_PER_HOUR,
    book: config.VISITOR_BOOKINGS_PER_HOUR,
    search: config.VISITOR_SEARCHES_PER_HOUR,
  };
  const counts = new HourlyCounts(redis, cacheSecretsOf(foundation), clock);
  foundation.hooks.reset.add(() => counts.renew());
  return visitorQuotas(quotas, counts);
}

function clientLimitsOf(foundation: Foundation): () => Map<string, number> {
  const clients = openClients(foundation);
  let limits = new Map<string, number>();
  return () => {
    try {
      const entries = [...(clients?.().values() ?? [])];
      limits = new Map(
        entries.flatMap(({ name, dailyBudget }) => (dailyBudget === undefined ? [] : [[name, dailyBudget]])),
      );
    } catch {
      // A damaged file shuts its own clients out. A provider's clients and the metrics go on, by the last good list.
    }
    return limits;
  };
}
