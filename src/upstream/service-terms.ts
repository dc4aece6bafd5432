import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import type { Call } from '../domain/service.js';
import { readAnswer } from '../fhir/codec/index.js';
import { searchTermsOf, type SearchTerms } from '../fhir/dritte/search-terms.js';
import type { Wire } from '../fhir/wire.js';
import type { UpstreamClient } from './client.js';
import type { CircuitBreakers } from './steps/circuit-breaker.js';

const REFRESH_MS = 5 * 60_000;
const FIRST_RETRY_MS = 1000;
/** Of a request's time, how much may go on waiting for `/metadata`. */
const PATIENCE_SHARE = 0.2;
/** These say nothing about whether the service has a `/metadata`. Any other status but 200 says that it has none. */
const isPassing = (status: number): boolean => [401, 408, 429].includes(status) || (status >= 500 && status !== 501);

interface TermsParts {
  client: UpstreamClient;
  breakers: CircuitBreakers;
  wire: Wire;
  timeoutMs: number;
  logger: Logger;
}

/** Keeps the terms of the search in step with the service's `/metadata`, which may be absent, slow or down. */
export class ServiceTerms {
  #current: SearchTerms;
  #answered = false;
  /** Nobody waits again for a `/metadata` that has once outlasted a caller's patience, until it answers in time. */
  #slow = false;
  #retryMs = FIRST_RETRY_MS;
  #askedAt = -Infinity;
  #dueAt = -Infinity;
  #reading: Promise<void> | undefined;
  readonly #byCall = new WeakMap<Call, Promise<SearchTerms>>();

  constructor(private readonly parts: TermsParts) {
    this.#current = searchTermsOf(parts.wire);
  }

  /** The same all through one request, so that a search is sent on the terms that it was planned by. */
  of(call: Call): Promise<SearchTerms> {
    const terms = this.#byCall.get(call) ?? this.#latest(call);
    this.#byCall.set(call, terms);
    return terms;
  }

  /** After a refusal that may be our words' fault: the service may have changed, or have been down when we asked. */
  async reconsider(call: Call): Promise<SearchTerms> {
    if (this.#askedAt < call.startedAt) this.#reading ??= this.#read();
    await this.#awaitReading(call);
    return this.#current;
  }

  async #latest(call: Call): Promise<SearchTerms> {
    if (performance.now() >= this.#dueAt) this.#reading ??= this.#read();
    if (!this.#answered) await this.#awaitReading(call);
    return this.#current;
  }

  async #awaitReading(call: Call): Promise<void> {
    if (!this.#reading || this.#slow) return;
    const leftMs = call.startedAt + this.parts.timeoutMs - performance.now();
    const late = sleep(Math.max(0, leftMs * PATIENCE_SHARE), true, { ref: false });
    if (await Promise.race([this.#reading, late])) this.#slow = true;
  }

  async #read(): Promise<void> {
    const { timeoutMs, logger } = this.parts;
    this.#askedAt = performance.now();
    const terms = await this.#fetch().catch(() => undefined);
    this.#reading = undefined;
    this.#slow = performance.now() - this.#askedAt > timeoutMs * PATIENCE_SHARE;
    this.#dueAt = performance.now() + (terms ? REFRESH_MS : this.#retryMs);
    this.#retryMs = terms ? FIRST_RETRY_MS : Math.min(2 * this.#retryMs, REFRESH_MS);
    this.#answered ||= terms !== undefined;
    if (!terms || isDeepStrictEqual(terms, this.#current)) return;
    this.#current = terms;
    logger.info({ search: terms.traits }, "Searches follow the upstream service's /metadata");
  }

  /** Undefined if the service gave no answer on the matter. */
  async #fetch(): Promise<SearchTerms | undefined> {
    this.parts.breakers.check('metadata');
    const { status, body, contentType } = await this.parts.client.metadata();
    if (isPassing(status)) return undefined;
    const statement = status === 200 ? await readAnswer(body, contentType) : undefined;
    return searchTermsOf(this.parts.wire, statement?.resourceType === 'CapabilityStatement' ? statement : undefined);
  }
}
