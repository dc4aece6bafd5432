import { setImmediate as nextTurn } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { InFlight } from '../async/in-flight.js';
import { MINUTE_MS } from '../domain/berlin-time.js';
import { GatewayError } from '../domain/errors.js';
import { Counter, type CounterStorage } from './counter.js';

const MAX_BYTES = 8_000_000;
const BLOCKS_PER_LIMIT = 1000;

/** The requests that this gateway has drawn for a caller and not yet spent. */
interface Allowance {
  left: number;
  expiresAt: number;
  /** Until then there is no more to draw. */
  refusedUntil: number;
  waiting: number;
}

/** Requests in any minute. A gateway draws a thousandth of the limit at a time, so that most need no round trip to Redis. */
export class RateLimit {
  readonly #allowances = new LRUCache<string, Allowance>({
    maxSize: MAX_BYTES,
    sizeCalculation: (_, caller) => 200 + 2 * caller.length,
  });
  readonly #draws = new InFlight<void>();
  readonly #counter: Counter;

  constructor(
    private readonly perMinute: number,
    storage: CounterStorage,
  ) {
    this.#counter = new Counter('requests', storage, { ms: MINUTE_MS, clock: { now: () => Date.now() } });
  }

  /** Rejects with RATE_LIMITED when the caller has used up its minute. */
  async spend(caller: string): Promise<void> {
    if (this.perMinute === 0) return;
    const allowance = this.#allowances.get(caller) ?? { left: 0, expiresAt: 0, refusedUntil: 0, waiting: 0 };
    this.#allowances.set(caller, allowance);
    for (let now = Date.now(); allowance.left === 0 || allowance.expiresAt <= now; now = Date.now()) {
      if (now < allowance.refusedUntil) {
        throw new GatewayError('RATE_LIMITED', `A client may send ${this.perMinute} requests a minute.`, {
          retryAfterSeconds: (allowance.refusedUntil - now) / 1000,
        });
      }
      allowance.waiting++;
      await this.#draws.run(caller, () => this.#draw(caller, allowance));
    }
    allowance.left--;
  }

  async #draw(name: string, allowance: Allowance): Promise<void> {
    // The requests that arrive together share the draw.
    await nextTurn();
    const block = Math.max(allowance.waiting, Math.floor(this.perMinute / BLOCKS_PER_LIMIT));
    const { total, giveBack } = await this.#counter.add(name, block);
    const excess = Math.min(block, Math.max(0, total - this.perMinute));
    if (excess > 0) giveBack(excess);
    allowance.left = block - excess;
    allowance.expiresAt = Date.now() + MINUTE_MS;
    allowance.refusedUntil = Date.now() + this.#counter.waitMs({ name, limit: this.perMinute });
    allowance.waiting = 0;
  }
}
