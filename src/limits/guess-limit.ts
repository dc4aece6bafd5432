import { LRUCache } from 'lru-cache';
import { InFlight } from '../async/in-flight.js';
import { MINUTE_MS } from '../domain/berlin-time.js';
import { GatewayError, hasCode } from '../domain/errors.js';
import type { Call } from '../domain/service.js';
import { keyedHash } from '../storage/cache-store.js';
import { networkOf, visitorLimits } from './callers.js';
import { Counter, type CounterStorage, type Limit } from './counter.js';

const MAX_KNOWN_CODES = 50_000;

/**
 * Allows a caller so many unknown referral codes a minute. A miss counts once it is known, so that no attempt waits
 * for another. A burst can overshoot the limit, but among 5 × 10¹⁷ codes it finds nothing.
 */
export class GuessLimit {
  readonly #misses: Counter;
  readonly #reads = new InFlight<number>();
  /** The codes that each caller has shown to exist. */
  readonly #known = new LRUCache<string, true>({ maxSize: MAX_KNOWN_CODES, sizeCalculation: () => 1 });

  constructor(
    private readonly perMinute: number,
    private readonly storage: CounterStorage,
  ) {
    this.#misses = new Counter('misses', storage, { ms: MINUTE_MS, clock: { now: () => Date.now() } });
  }

  /** Does `work` unless the caller is locked out. `code` is null when it cannot be told which one the work tries. */
  async attempt<T>(call: Call, code: string | null, work: () => Promise<T>): Promise<T> {
    if (this.perMinute === 0) return work();
    const refusal = await this.refusalOf(call);
    if (refusal) throw refusal;
    const limits = this.#limitsOf(call);
    const proof = code === null ? null : keyedHash(this.storage.secrets[0] ?? '', `${limits[0]?.name} ${code}`);
    try {
      const result = await work();
      if (proof) this.#known.set(proof, true);
      return result;
    } catch (error) {
      // What one visitor tries beyond its own limit does not count against its address.
      if (isMiss(error, proof !== null && this.#known.has(proof))) await this.#misses.take(limits);
      else if (proof && showsThatCodeExists(error)) this.#known.set(proof, true);
      throw error;
    }
  }

  /** The error for a caller who is locked out. Concurrent calls share one round trip to Redis. */
  async refusalOf(call: Call): Promise<GatewayError | undefined> {
    if (this.perMinute === 0) return undefined;
    const limits = this.#limitsOf(call);
    const counts = await Promise.all(limits.map(({ name }) => this.#reads.run(name, () => this.#misses.read(name))));
    const full = limits.find(({ limit }, index) => (counts[index] ?? 0) >= limit);
    if (!full) return undefined;
    const seconds = Math.ceil(this.#misses.waitMs(full) / 1000);
    const message = `${full.limit} unknown referral codes were tried within a minute; try again in ${seconds} s.`;
    return new GatewayError('RATE_LIMITED', message, { retryAfterSeconds: seconds });
  }

  #limitsOf(call: Call): Limit[] {
    if (call.visitor !== undefined) return visitorLimits('guess', this.perMinute, call);
    return [{ name: `guess client ${call.client} ${networkOf(call.address)}`, limit: this.perMinute }];
  }
}

function isMiss(error: unknown, isKnown: boolean): boolean {
  // A full quota lets a booked code pass, so its refusal answers a guess too.
  const finding = hasCode(error, 'RATE_LIMITED') ? error.cause : error;
  // The upstream service's word for an unknown code may not be in the wire table.
  return hasCode(finding, 'REFERRAL_NOT_FOUND') || (!isKnown && hasCode(finding, 'UPSTREAM_REJECTED'));
}

/** Other errors may be raised before the code is looked at. */
function showsThatCodeExists(error: unknown): boolean {
  return hasCode(error, 'REFERRAL_EXPIRED', 'REFERRAL_IN_USE', 'NO_BOOKING', 'TOO_LATE_TO_CANCEL');
}
