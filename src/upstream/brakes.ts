import { circuitBreaker, CircuitState, ConsecutiveBreaker, handleWhen, isBrokenCircuitError } from 'cockatiel';
import type { Logger } from 'pino';
import { GatewayError, hasCode } from '../domain/errors.js';
import { NoAnswer, type Answer } from './connection.js';
import type { UpstreamMetrics } from './metrics.js';
import type { Operation } from './operations.js';

const FAILURES_TO_OPEN = 5;
const OPEN_SECONDS = 3;
/** One wrong header must not stop the service for days. */
const MAX_PAUSE_SECONDS = 3600;

/** Keeps calls back while the service is down, or has asked for a pause with Retry-After. */
export class Brakes {
  readonly #pausedUntil = new Map<Operation | 'all', number>();
  /** Timeouts of calls that had too little time left to prove anything about the service. */
  readonly #hurried = new WeakSet<Error>();
  readonly #breaker = circuitBreaker(
    handleWhen((error) => hasCode(error, 'UPSTREAM_UNAVAILABLE') && !this.#hurried.has(error)).orWhenResult(
      (answer) => (answer as Answer).status >= 500,
    ),
    { halfOpenAfter: OPEN_SECONDS * 1000, breaker: new ConsecutiveBreaker(FAILURES_TO_OPEN) },
  );

  constructor(logger: Logger, metrics: UpstreamMetrics) {
    this.#breaker.onBreak(() => {
      logger.warn('The upstream service keeps failing; calls fail fast until it answers again');
      metrics.breakerOpen(true);
    });
    this.#breaker.onReset(() => {
      logger.info('The upstream service answers again');
      metrics.breakerOpen(false);
    });
  }

  async run(operation: Operation, hurried: boolean, send: () => Promise<Answer>): Promise<Answer> {
    this.#checkPauses(operation);
    // The library would queue callers behind its trial call, which hangs if the outage is a hang.
    if (this.#breaker.state === CircuitState.HalfOpen) throw outage();
    try {
      const answer = await this.#breaker.execute(() =>
        send().catch((error: unknown) => {
          if (hurried && error instanceof NoAnswer && error.reason === 'timeout') this.#hurried.add(error);
          throw error;
        }),
      );
      // A limit on searches must not hold up a cancellation.
      if (answer.status === 429) this.#pause(operation, answer.retryAfterSeconds);
      if (answer.status === 503) this.#pause('all', answer.retryAfterSeconds);
      return answer;
    } catch (error) {
      if (isBrokenCircuitError(error)) throw outage();
      // The token endpoint asked for the pause.
      if (hasCode(error, 'UPSTREAM_UNAVAILABLE')) this.#pause('all', error.details.retryAfterSeconds);
      throw error;
    }
  }

  #pause(scope: Operation | 'all', seconds = 0): void {
    const until = performance.now() + Math.min(seconds, MAX_PAUSE_SECONDS) * 1000;
    this.#pausedUntil.set(scope, Math.max(until, this.#pausedUntil.get(scope) ?? 0));
  }

  #checkPauses(operation: Operation): void {
    for (const scope of [operation, 'all'] as const) {
      const retryAfterSeconds = Math.ceil(((this.#pausedUntil.get(scope) ?? 0) - performance.now()) / 1000);
      if (retryAfterSeconds <= 0) continue;
      throw new GatewayError(
        scope === 'all' ? 'UPSTREAM_UNAVAILABLE' : 'RATE_LIMITED',
        `The upstream service asked for a pause. Try again in ${retryAfterSeconds} s.`,
        { retryAfterSeconds },
      );
    }
  }
}

function outage(): GatewayError {
  return new GatewayError('UPSTREAM_UNAVAILABLE', 'The upstream service keeps failing, so it was not asked.', {
    retryAfterSeconds: OPEN_SECONDS,
  });
}
