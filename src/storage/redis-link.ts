import { isIP } from 'node:net';
import { clearInterval, clearTimeout, setImmediate, setInterval, setTimeout } from 'node:timers';
import { Redis } from 'ioredis';
import type { Logger } from 'pino';
import { messageOf, SetupError } from '../domain/errors.js';
import { checkRedis } from './redis-check.js';
import { RedisOutageLog } from './redis-outage-log.js';

/** For a cache whose misses are cheap. A much shorter wait mistakes a busy machine for a fault. */
const DEFAULT_TIMEOUT_MS = 80;
/** Redis counts as away once a command has gone unanswered for this many timeouts. */
const TIMEOUTS_UNTIL_AWAY = 3;
const PROBE_EVERY_MS = 100;
const FIRST_CHECK_WITHIN_MS = 2000;

/**
 * A Redis connection that never fails a request. A late reply fails its command alone. A Redis that is away, silent or
 * refuses commands is skipped until it takes a write again.
 */
export class RedisLink {
  readonly #redis: Redis;
  readonly #log: RedisOutageLog;
  readonly #probeTimer: NodeJS.Timeout;
  readonly #recoveryListeners: ((mayHaveLostWrites: boolean) => void)[] = [];
  readonly #unsent: (() => void)[] = [];
  #available = false;
  #probing = false;
  /** Unset before the first check, and null if Redis does not tell. */
  #history: string | null | undefined;
  #reconnected = false;
  /** Set until the first check has ended. */
  #started: ((refusal?: SetupError) => void) | undefined;

  private constructor(
    url: string,
    logger: Logger,
    readonly timeoutMs: number,
  ) {
    const { protocol, hostname } = new URL(url);
    this.#log = new RedisOutageLog(logger);
    this.#redis = new Redis(url, {
      // It would need INFO, which a server may lack. Our own check follows instead.
      enableReadyCheck: false,
      enableOfflineQueue: false,
      autoResendUnfulfilledCommands: false,
      maxRetriesPerRequest: 0,
      connectTimeout: Math.max(1000, timeoutMs),
      // Ends a connection whose peer vanished without a word, which would hold the probe for minutes.
      socketTimeout: Math.max(2000, timeoutMs * (TIMEOUTS_UNTIL_AWAY + 1)),
      disconnectTimeout: 100,
      retryStrategy: () => PROBE_EVERY_MS,
      // After a failover the address leads to the new primary, while this connection stays with the old one.
      reconnectOnError: ({ message }) => /\b(READONLY|MOVED)\b/.test(message),
      // Hosted servers are told apart by the name, which Node does not send by itself.
      ...(protocol === 'rediss:' && !isIP(hostname.replace(/^\[|\]$/g, '')) ? { tls: { servername: hostname } } : {}),
    });
    this.#redis.on('error', (error: Error & { command?: { name: string } }) => {
      // The check that follows selects the database again, and explains the refusal.
      if (error.command?.name !== 'select') this.#suspend(error);
    });
    this.#redis.on('close', () => {
      this.#available = false;
      this.#reconnected = this.#history !== undefined;
    });
    this.#redis.on('ready', () => void this.#probe());
    this.#probeTimer = setInterval(() => void this.#probe(), PROBE_EVERY_MS).unref();
  }

  /** Resolves when Redis answers or clearly does not. Rejects only if it answers, and can never work as it is set up. */
  static async open(url: string, logger: Logger, timeoutMs = DEFAULT_TIMEOUT_MS): Promise<RedisLink> {
    const link = new RedisLink(url, logger, timeoutMs);
    const timer = setTimeout(() => link.#suspend('no answer in time'), FIRST_CHECK_WITHIN_MS);
    const refusal = await new Promise<SetupError | undefined>((resolve) => (link.#started = resolve));
    link.#started = undefined;
    clearTimeout(timer);
    if (!refusal) return link;
    link.close();
    throw refusal;
  }

  get available(): boolean {
    return this.#available;
  }

  /** For a command that must be sent even while Redis is skipped. */
  get client(): Redis {
    return this.#redis;
  }

  /** The command's result, or undefined if Redis is away, late or refuses. A late command may still take effect. */
  run<T>(command: (redis: Redis) => Promise<T>): Promise<T | undefined> {
    if (!this.#available) return Promise.resolve(undefined);
    return new Promise((resolve) => {
      let answered = false;
      let timer: NodeJS.Timeout | undefined;
      const ifUnanswered = (afterMs: number, then: () => void): void => {
        // Timers fire before sockets are read. The extra turn keeps our own busy loop from being blamed on Redis.
        if (!answered) timer = setTimeout(() => setImmediate(() => answered || then()), afterMs);
      };
      this.#whenSent(() =>
        ifUnanswered(this.timeoutMs, () => {
          resolve(undefined);
          ifUnanswered(this.timeoutMs * (TIMEOUTS_UNTIL_AWAY - 1), () => this.#suspend('no answer in time'));
        }),
      );
      const settle = (value: T | undefined, failure?: unknown): void => {
        answered = true;
        clearTimeout(timer);
        if (failure !== undefined && !isBadValue(failure)) this.#suspend(failure);
        resolve(value);
      };
      command(this.#redis).then(settle, (error: unknown) => settle(undefined, error));
    });
  }

  onRecovery(listener: (mayHaveLostWrites: boolean) => void): void {
    this.#recoveryListeners.push(listener);
  }

  close(): void {
    clearInterval(this.#probeTimer);
    this.#available = false;
    this.#log.close();
    this.#redis.disconnect();
  }

  /** The commands of one turn of the event loop leave in one write. */
  #whenSent(listener: () => void): void {
    if (this.#unsent.push(listener) > 1) return;
    const { stream } = this.#redis;
    stream.cork();
    setImmediate(() => {
      stream.uncork();
      for (const sent of this.#unsent.splice(0)) sent();
    });
  }

  async #probe(): Promise<void> {
    if (this.#available || this.#probing || this.#redis.status !== 'ready') return;
    this.#probing = true;
    try {
      const { history, warning } = await checkRedis(this.#redis);
      const isOther = this.#reconnected && (history === null || history !== this.#history);
      this.#history = history;
      this.#reconnected = false;
      this.#available = true;
      this.#log.back(warning);
      this.#started?.();
      for (const listener of this.#recoveryListeners) listener(isOther);
    } catch (error) {
      if (this.#started && error instanceof SetupError) this.#started(error);
      else this.#suspend(error);
    } finally {
      this.#probing = false;
    }
  }

  #suspend(failure: unknown): void {
    this.#available = false;
    this.#log.away(failure);
    this.#started?.();
  }
}

/** One key that holds nonsense says nothing about the server. */
function isBadValue(error: unknown): boolean {
  return /WRONGTYPE|not an integer/.test(messageOf(error));
}
