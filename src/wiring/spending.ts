import type { Clock } from '../domain/types.js';
import { DailyBudgets } from '../limits/budgets.js';
import { VisitorQuotas } from '../limits/visitor-quotas.js';
import type { Records } from '../records/records.js';
import { exposeBudgets } from '../telemetry/budget-metrics.js';
import { openClients } from './access.js';
import type { Foundation } from './parts.js';
import { repeatUntilClosed } from './repeat.js';

const SYNC_BUDGETS_EVERY_MS = 5000;

export async function openBudgets(foundation: Foundation, clock: Clock, records?: Records): Promise<DailyBudgets> {
  const { config, registry, hooks } = foundation;
  const limit = config.UPSTREAM_DAILY_BUDGET;
  const budgets = new DailyBudgets({ ...foundation, limit, clientLimits: clientLimitsOf(foundation), clock, records });
  exposeBudgets(registry, () => budgets.remaining());
  await budgets.sync();
  repeatUntilClosed(foundation, 'Reading the budgets from the records', SYNC_BUDGETS_EVERY_MS, () => budgets.sync());
  foundation.onClose(async () => void (await budgets.remaining()));
  hooks.reset.add(() => budgets.clear());
  return budgets;
}

export function openQuotas(foundation: Foundation, clock: Clock): VisitorQuotas {
  const { config, hooks } = foundation;
  const perHour = {
    requestCode: config.VISITOR_CODES_PER_HOUR,
    book: config.VISITOR_BOOKINGS_PER_HOUR,
    search: config.VISITOR_SEARCHES_PER_HOUR,
  };
  const quotas = new VisitorQuotas(perHour, foundation, clock);
  hooks.reset.add(() => quotas.clear());
  return quotas;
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
