import { setTimeout } from 'node:timers';
import { within } from '../async/within.js';
import { GatewayError } from '../domain/errors.js';
import type { Call } from '../domain/service.js';
import { visitorOf } from './callers.js';

interface Share {
  taken: number;
  waiting: Set<() => void>;
}

/** The visitor's own other work has kept this waiting for too long. */
export class ShareExceeded extends GatewayError {}

/** Gives each visitor a number of places, so that one cannot take what all share. Other callers need none. */
export class VisitorShares {
  readonly #shares = new Map<string, Share>();

  constructor(
    private readonly what: string,
    private readonly places: number,
  ) {}

  /** Takes a place, waiting up to `waitMs` for one. The result frees it, at once or after a delay. */
  async take(call: Call, waitMs = 0): Promise<(afterMs?: number) => void> {
    const visitor = visitorOf(call);
    if (visitor === undefined) return () => undefined;
    const share = this.#shares.get(visitor) ?? { taken: 0, waiting: new Set() };
    this.#shares.set(visitor, share);
    if (share.taken < this.places) share.taken++;
    else await this.#wait(share, waitMs);

    const free = (): void => {
      const [next] = share.waiting;
      if (next && share.waiting.delete(next)) next();
      else if (--share.taken === 0) this.#shares.delete(visitor);
    };
    return (afterMs = 0) => void (afterMs > 0 ? setTimeout(free, afterMs).unref() : free());
  }

  #wait({ waiting }: Share, waitMs: number): Promise<void> {
    let wake = (): void => undefined;
    return within(waitMs, new Promise<void>((resolve) => waiting.add((wake = resolve))), () => {
      waiting.delete(wake);
      const message = `A visitor may have ${this.places} ${this.what} at a time; try again in a moment.`;
      return new ShareExceeded('RATE_LIMITED', message, { retryAfterSeconds: 1 });
    });
  }
}
