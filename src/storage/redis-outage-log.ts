import { clearTimeout, setTimeout } from 'node:timers';
import type { Logger } from 'pino';
import { OutageLog } from '../telemetry/outage-log.js';
import { explain } from './redis-check.js';

/** A full server takes a few writes whenever a key expires, so it must keep working for a while to count as back. */
const STEADY_AFTER_FULL_MS = { first: 2000, longest: 120_000 };

/** Says once that Redis is away, and why, and once that it is back. */
export class RedisOutageLog {
  readonly #outage: OutageLog;
  #steadyAfterMs = STEADY_AFTER_FULL_MS.first;
  #wasFull = false;
  #warning: string | undefined;
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(private readonly logger: Logger) {
    this.#outage = new OutageLog(logger, { failed: 'Redis is away; going on without it', recovered: 'Redis is back' });
  }

  away(failure: unknown): void {
    clearTimeout(this.#timer);
    const { cause, remedy } = explain(failure);
    this.#wasFull ||= /\bOOM\b/.test(cause);
    if (!this.#closed && (remedy || !this.#outage.failing)) this.#outage.failed({ cause, remedy }, remedy);
  }

  back(warning: string | undefined): void {
    if (this.#closed) return;
    if (warning && warning !== this.#warning && !this.#wasFull) this.logger.warn(warning);
    this.#warning = warning;
    clearTimeout(this.#timer);
    if (this.#wasFull) this.#timer = setTimeout(() => this.#end(), this.#steadyAfterMs).unref();
    else this.#end();
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
  }

  #end(): void {
    this.#outage.recovered();
    if (this.#wasFull) this.#steadyAfterMs = Math.min(this.#steadyAfterMs * 8, STEADY_AFTER_FULL_MS.longest);
    this.#wasFull = false;
  }
}
