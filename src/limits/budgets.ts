import type { Logger } from 'pino';
import { dayOf, endOfDay } from '../domain/berlin-time.js';
import type { SpendingRecords } from '../domain/bill.js';
import { GatewayError } from '../domain/errors.js';
import type { Call, ServiceMethod } from '../domain/service.js';
import type { Clock, Day } from '../domain/types.js';
import { Counter, type CounterStorage, type Limit } from './counter.js';
import type { Spending } from './spending.js';

/** The log warns at this share of a budget, and the rest is kept for patients who are waiting. */
const NEARLY_SPENT = 0.8;
const BUDGETED = { search: 'searches', requestCode: 'code requests' } as const;

export interface BudgetOptions extends CounterStorage {
  /** The budget of all clients together. */
  limit: number | undefined;
  /** The budgets of the clients that have their own, as they are now. */
  clientLimits: () => ReadonlyMap<string, number>;
  clock: Clock;
  logger: Logger;
  /** Set if records are kept, which remember what Redis and the gateways forget. */
  records?: SpendingRecords;
}

interface Budget extends Limit {
  operation: keyof typeof BUDGETED;
  /** Unset for the budget of all clients together. */
  client: string | undefined;
}

/** Billed searches, and apart from them code requests, in a Berlin day, across the gateways that share a secret. */
export class DailyBudgets implements Spending {
  readonly #counter: Counter;
  readonly #warned = new Set<string>();

  constructor(private readonly options: BudgetOptions) {
    this.#counter = new Counter('budget', { ...options, gateway: options.records?.gateway });
    options.redis?.onRecovery(() => void this.remaining());
  }

  async take(operation: ServiceMethod, call: Call): Promise<() => void> {
    if (operation !== 'search' && operation !== 'requestCode') return () => undefined;
    const budgets = [call.client, undefined].flatMap((client) => this.#budgetOf(operation, client));
    const share = call.background ? NEARLY_SPENT : 1;
    const taken = await this.#counter.take(
      budgets.map((budget) => ({ ...budget, limit: Math.floor(budget.limit * share) })),
    );
    if ('full' in taken) throw this.#refusal(taken.full, call);
    budgets.forEach((budget, index) => this.#warnIfNearlySpent(budget, taken.totals[index] ?? 0));
    return taken.giveBack;
  }

  /** Exchanges totals with the other gateways, and says what is left of each budget. */
  remaining(): Promise<(Budget & { left: number })[]> {
    const budgets = [undefined, ...this.options.clientLimits().keys()].flatMap((client) => [
      ...this.#budgetOf('search', client),
      ...this.#budgetOf('requestCode', client),
    ]);
    return Promise.all(
      budgets.map(async (budget) => ({
        ...budget,
        left: Math.max(0, budget.limit - (await this.#counter.read(budget.name))),
      })),
    );
  }

  /**
   * Learns from the records what other gateways have spent, stopped ones too. And writes to Redis the totals that it
   * lacks after a flush or under a new secret, even if no call comes.
   */
  async sync(): Promise<void> {
    const { records, clock, limit, clientLimits } = this.options;
    await this.remaining();
    if (!records || (limit === undefined && clientLimits().size === 0)) return;
    const day = dayOf(clock.now());
    const spent = await records.spentByOthers(day);
    this.#counter.setMinimums(
      spent.flatMap(({ gateway, client, operation, calls }) =>
        [client, undefined].map((holder) => ({ name: nameOf(day, operation, holder), gateway, amount: calls })),
      ),
    );
  }

  clear(): Promise<void> {
    this.#warned.clear();
    return this.#counter.clear();
  }

  #budgetOf(operation: Budget['operation'], client: string | undefined): [Budget] | [] {
    const limit = client === undefined ? this.options.limit : this.options.clientLimits().get(client);
    const name = nameOf(dayOf(this.options.clock.now()), operation, client);
    return limit === undefined ? [] : [{ name, limit, operation, client }];
  }

  #warnIfNearlySpent({ name, operation, client, limit }: Budget, spent: number): void {
    if (spent < limit * NEARLY_SPENT || this.#warned.has(name)) return;
    this.#warned.add(name);
    const message = `80% of today's budget of ${BUDGETED[operation]} is spent`;
    this.options.logger.warn({ operation, client, spent, limit }, message);
  }

  #refusal({ operation, client }: Budget, { background }: Call): GatewayError {
    const now = this.options.clock.now();
    const whose = client === undefined ? "Today's" : "This client's daily";
    const state = background ? 'nearly used up, and the rest is kept for patients' : 'used up';
    return new GatewayError('RATE_LIMITED', `${whose} budget of upstream ${BUDGETED[operation]} is ${state}.`, {
      retryAfterSeconds: Math.ceil((endOfDay(dayOf(now)) - now) / 1000),
    });
  }
}

/** The day alone names the shared budget of searches, as it does for gateways of the first release. */
function nameOf(day: Day, operation: string, client: string | undefined): string {
  return operation === 'search' && client === undefined ? day : `${day} ${operation} ${client ?? ''}`;
}
