import {
  circuitBreaker,
  CircuitState,
  ConsecutiveBreaker,
  handleWhen,
  isBrokenCircuitError,
  type CircuitBreakerPolicy,
} from 'cockatiel';
import type { Logger } from 'pino';
import { GatewayError, hasCode } from '../../domain/errors.js';
import type { UpstreamMetrics } from '../metrics.js';
import type { Operation } from '../operations.js';
import type { Reply, Step } from '../request.js';

const FAILURES_TO_OPEN = 5;
const OPEN_SECONDS = 3;
/** One wrong header must not stop the service for days. */
const MAX_PAUSE_SECONDS = 3600;
const NOT_IMPLEMENTED = 501;

type Traffic = Operation | 'background' | 'metadata';

/**
 * Keeps calls back while the service is down, or has asked for a pause with Retry-After. Background calls and
 * operations that we do not know have breakers of their own, so that their failures stop no patient.
 */
export class CircuitBreakers {
  readonly #pausedUntil = new Map<Traffic | 'all', number>();
  #breakers: Record<'patients' | 'background' | 'other', CircuitBreakerPolicy>;
  #openUntil = 0;

  constructor(
    private readonly logger: Logger,
    private readonly metrics: UpstreamMetrics,
  ) {
    this.#breakers = this.#newBreakers();
  }

  readonly step: Step = async ({ operation }, call, next) => {
    const traffic = call.background ? 'background' : operation;
    this.check(traffic);
    const isApart = traffic === 'background' || traffic === 'other';
    const breaker = this.#breakers[isApart ? traffic : 'patients'];
    const outageScope = isApart ? traffic : 'all';
    // The library would queue callers behind its trial call, which hangs if the outage is a hang.
    if (breaker.state === CircuitState.HalfOpen) throw outage();
    try {
      const reply = await breaker.execute(next);
      const { answer } = reply;
      if (answer.status === 429) {
        // A limit on searches must not hold up a cancellation. What the service still allows is left to patients.
        this.#pause(traffic, answer.retryAfterSeconds);
        this.#pause('background', answer.retryAfterSeconds ?? OPEN_SECONDS);
      }
      if (answer.status === 503) this.#pause(outageScope, answer.retryAfterSeconds);
      return reply;
    } catch (error) {
      if (isBrokenCircuitError(error)) throw outage();
      // The token endpoint asked for the pause.
      if (hasCode(error, 'UPSTREAM_UNAVAILABLE')) this.#pause(outageScope, error.details.retryAfterSeconds);
      throw error;
    }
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
    if (performance.now() < this.#openUntil) throw outage();
  }

  /** Closes the breakers and ends every pause. */
  reset(): void {
    this.#breakers = this.#newBreakers();
    this.#pausedUntil.clear();
    this.#openUntil = 0;
    this.metrics.breakerOpen(false);
  }

  #pause(scope: Traffic | 'all', seconds = 0): void {
    const until = performance.now() + Math.min(seconds, MAX_PAUSE_SECONDS) * 1000;
    this.#pausedUntil.set(scope, Math.max(until, this.#pausedUntil.get(scope) ?? 0));
  }

  #newBreakers(): Record<'patients' | 'background' | 'other', CircuitBreakerPolicy> {
    const patients = newBreaker();
    patients.onBreak(() => {
      this.logger.warn('The upstream service keeps failing; calls fail fast until it answers again');
      this.metrics.breakerOpen(true);
      this.#openUntil = performance.now() + OPEN_SECONDS * 1000;
    });
    patients.onReset(() => {
      this.logger.info('The upstream service answers again');
      this.metrics.breakerOpen(false);
    });
    return { patients, background: newBreaker(), other: newBreaker() };
  }
}

function newBreaker(): CircuitBreakerPolicy {
  const failures = handleWhen((error) => hasCode(error, 'UPSTREAM_UNAVAILABLE')).orWhenResult((reply) => {
    const { status } = (reply as Reply).answer;
    return status >= 500 && status !== NOT_IMPLEMENTED;
  });
  return circuitBreaker(failures, {
    halfOpenAfter: OPEN_SECONDS * 1000,
    breaker: new ConsecutiveBreaker(FAILURES_TO_OPEN),
  });
}

function outage(): GatewayError {
  return new GatewayError('UPSTREAM_UNAVAILABLE', 'The upstream service keeps failing, so it was not asked.', {
    retryAfterSeconds: OPEN_SECONDS,
  });
}
