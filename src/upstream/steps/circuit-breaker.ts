import type { Logger } from 'pino';
import { GatewayError, hasCode } from '../../domain/errors.js';
import { visitorOf } from '../../limits/callers.js';
import type { UpstreamMetrics } from '../metrics.js';
import type { Operation } from '../operations.js';
import type { Step } from '../request.js';
import { settled } from './settled.js';

const FAILURES_TO_OPEN = 5;
const OPEN_SECONDS = 3;
/** One wrong header must not stop the service for days. */
const MAX_PAUSE_SECONDS = 3600;
const NOT_IMPLEMENTED = 501;

type Traffic = Operation | 'background' | 'metadata';

interface Breaker {
  /** Whose calls have failed since the last success. A visitor counts once, since its own input may be the cause. */
  failures: Set<string | symbol>;
  /** When an open breaker lets a trial call through. */
  openUntil: number;
  isInTrial: boolean;
}

/**
 * Keeps calls back while the service is down, or has asked for a pause with Retry-After. Background calls and
 * operations that we do not know have breakers of their own, so that their failures stop no patient.
 */
export class CircuitBreakers {
  readonly #pausedUntil = new Map<Traffic | 'all', number>();
  #breakers = newBreakers();

  constructor(
    private readonly logger: Logger,
    private readonly metrics: UpstreamMetrics,
  ) {}

  readonly step: Step = async ({ operation }, call, next) => {
    const traffic = call.background ? 'background' : operation;
    this.check(traffic);
    const isApart = traffic === 'background' || traffic === 'other';
    const breaker = this.#breakers[isApart ? traffic : 'patients'];
    if (breaker.isInTrial || performance.now() < breaker.openUntil) throw outage();
    const isTrial = (breaker.isInTrial = isOpen(breaker));

    const reply = next();
    const { failure } = await settled(reply);
    const answer = (await reply.catch(() => undefined))?.answer;
    const isDown = answer
      ? answer.status >= 500 && answer.status !== NOT_IMPLEMENTED
      : hasCode(failure, 'UPSTREAM_UNAVAILABLE');
    // Calls from before the breaker opened neither close it nor prolong its wait.
    if (isTrial || !isOpen(breaker)) this.#count(breaker, isDown ? (visitorOf(call) ?? Symbol()) : undefined);

    const outageScope = isApart ? traffic : 'all';
    if (answer?.status === 429) {
      // A limit on searches must not hold up a cancellation. What the service still allows is left to patients.
      this.#pause(traffic, answer.retryAfterSeconds);
      this.#pause('background', answer.retryAfterSeconds ?? OPEN_SECONDS);
    }
    if (answer?.status === 503) this.#pause(outageScope, answer.retryAfterSeconds);
    // The token endpoint asked for the pause.
    if (!answer && hasCode(failure, 'UPSTREAM_UNAVAILABLE'))
      this.#pause(outageScope, failure.details.retryAfterSeconds);
    return reply;
  };

  /** Throws if such a call must wait. */
  check(traffic: Traffic): void {
    for (const scope of [traffic, 'all'] as const) {
      const retryAfterSeconds = Math.ceil(((this.#pausedUntil.get(scope) ?? 0) - performance.now()) / 1000);
      if (retryAfterSeconds <= 0) continue;
      throw new GatewayError(
        scope === 'all' ? 'UPSTREAM_UNAVAILABLE' : 'RATE_LIMITED',
        `The upstream service asked for a pause. Try again in ${retryAfterSeconds} s.`,
        { retryAfterSeconds },
      );
    }
    if (performance.now() < this.#breakers.patients.openUntil) throw outage();
  }

  /** Closes the breakers and ends every pause. */
  reset(): void {
    this.#breakers = newBreakers();
    this.#pausedUntil.clear();
    this.metrics.breakerOpen(false);
  }

  #pause(scope: Traffic | 'all', seconds = 0): void {
    const until = performance.now() + Math.min(seconds, MAX_PAUSE_SECONDS) * 1000;
    this.#pausedUntil.set(scope, Math.max(until, this.#pausedUntil.get(scope) ?? 0));
  }

  /** Counts a failure, or without one a success. */
  #count(breaker: Breaker, failure: string | symbol | undefined): void {
    const wasOpen = isOpen(breaker);
    breaker.isInTrial = false;
    if (failure === undefined) breaker.failures.clear();
    else if (!wasOpen) breaker.failures.add(failure);
    if (isOpen(breaker)) breaker.openUntil = performance.now() + OPEN_SECONDS * 1000;

    if (breaker !== this.#breakers.patients || wasOpen === isOpen(breaker)) return;
    this.metrics.breakerOpen(!wasOpen);
    if (wasOpen) this.logger.info('The upstream service answers again');
    else this.logger.warn('The upstream service keeps failing; calls fail fast until it answers again');
  }
}

function newBreakers(): Record<'patients' | 'background' | 'other', Breaker> {
  const closed = (): Breaker => ({ failures: new Set(), openUntil: 0, isInTrial: false });
  return { patients: closed(), background: closed(), other: closed() };
}

function isOpen({ failures }: Breaker): boolean {
  return failures.size >= FAILURES_TO_OPEN;
}

function outage(): GatewayError {
  return new GatewayError('UPSTREAM_UNAVAILABLE', 'The upstream service keeps failing, so it was not asked.', {
    retryAfterSeconds: OPEN_SECONDS,
  });
}
