import { Queue } from '../async/queue.js';
import { HOUR_MS } from '../domain/berlin-time.js';
import { GatewayError, hasCode, withCause } from '../domain/errors.js';
import {
  decorate,
  type AppointmentService,
  type BookingRequest,
  type Call,
  type ServiceMethod,
} from '../domain/service.js';
import type { Booking, Clock } from '../domain/types.js';
import { visitorLimits } from './callers.js';
import { Counter, type CounterStorage } from './counter.js';
import type { Spending } from './spending.js';

const NOUNS = { requestCode: 'code requests', book: 'bookings', search: 'new searches' };

/** Calls an hour for one visitor; 0 is no limit. */
export type Quotas = Record<keyof typeof NOUNS, number>;

/** Holds each visitor, and each address that visitors call from, to its quotas. Other callers have none. */
export class VisitorQuotas implements Spending {
  readonly #counter: Counter;

  constructor(
    private readonly quotas: Quotas,
    storage: CounterStorage,
    clock: Clock,
  ) {
    this.#counter = new Counter('quota', storage, { ms: HOUR_MS, clock });
  }

  async take(method: ServiceMethod, call: Call): Promise<() => void> {
    const hasQuota = method === 'requestCode' || method === 'book' || method === 'search';
    if (call.visitor === undefined || !hasQuota || this.quotas[method] === 0) return () => undefined;
    const taken = await this.#counter.take(visitorLimits(method, this.quotas[method], call));
    if (!('full' in taken)) return taken.giveBack;
    const { who, limit } = taken.full;
    const seconds = Math.ceil(this.#counter.waitMs(taken.full) / 1000);
    const message = `${who} may make ${limit} ${NOUNS[method]} an hour; try again in ${seconds} s.`;
    throw new GatewayError('RATE_LIMITED', message, { retryAfterSeconds: seconds });
  }

  clear(): Promise<void> {
    return this.#counter.clear();
  }
}

/** The quotas of codes and bookings for a source that bills nothing, and so asks no `Spending` itself. */
export function withQuotas(inner: AppointmentService, quotas: Spending): AppointmentService {
  const bookings = new Queue();

  async function counted<Result>(method: keyof Quotas, call: Call, work: () => Promise<Result>): Promise<Result> {
    const giveBack = await quotas.take(method, call);
    return work().catch((error: unknown) => {
      // An outage on our side must not use up the visitor's hour.
      if (!(error instanceof GatewayError) || hasCode(error, 'UNAVAILABLE', 'UPSTREAM_UNAVAILABLE')) giveBack();
      throw error;
    });
  }

  async function book(request: BookingRequest, call: Call): Promise<Booking> {
    let failure: unknown;
    const referral = await inner.referral(request.referralCode, call).catch((error: unknown) => {
      // Booking names the field at fault. Any other failure leaves open whether this is a repeat.
      if (!hasCode(error, 'REFERRAL_NOT_FOUND', 'REFERRAL_EXPIRED')) throw error;
      failure = error;
    });
    // A code that has a booking takes no further slot: this is a repeat, or will be refused.
    if (referral?.status === 'BOOKED') return inner.book(request, call);
    return counted('book', call, () => inner.book(request, call)).catch((error: unknown) => {
      throw hasCode(error, 'RATE_LIMITED') ? withCause(error, failure) : error;
    });
  }

  return decorate(inner, {
    requestCode: (request, call) => counted('requestCode', call, () => inner.requestCode(request, call)),
    book(request, call) {
      if (call.visitor === undefined) return inner.book(request, call);
      // The second of a double click waits for the first, and then shows as the repeat that it is.
      return bookings.run(() => book(request, call), request.referralCode);
    },
  });
}
