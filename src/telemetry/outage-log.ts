import type { Logger } from 'pino';

/** Logs a failure that repeats once for each kind, and the recovery once, so that an outage does not flood the log. */
export class OutageLog {
  readonly #logged = new Set<string>();

  constructor(
    private readonly logger: Logger,
    private readonly messages: { failed: string; recovered?: string; level?: 'warn' | 'error' },
  ) {}

  get failing(): boolean {
    return this.#logged.size > 0;
  }

  failed(details: object, kind = ''): void {
    if (this.#logged.has(kind)) return;
    this.#logged.add(kind);
    this.logger[this.messages.level ?? 'warn'](details, this.messages.failed);
  }

  recovered(): void {
    if (this.failing && this.messages.recovered) this.logger.info(this.messages.recovered);
    this.#logged.clear();
  }
}
