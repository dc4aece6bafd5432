import { randomUUID } from 'node:crypto';
import { HOUR_MS, MINUTE_MS } from '../domain/berlin-time.js';
import type { ErrorCode, UpstreamRefusal } from '../domain/errors.js';
import type { Instant, ReferralCode } from '../domain/types.js';
import { memoryStore, type CacheStore } from '../storage/cache-store.js';
import type { Answer } from './connection.js';
import { codePattern } from './refusals.js';

const REMEMBERED_MS = 10 * MINUTE_MS;
/** A portal may take a while over its repeat. */
const ATTEMPT_REMEMBERED_MS = 2 * HOUR_MS;
const MAX_BYTES = 12_000_000;

/** What the last change or refusal has shown of a code. */
export interface CodeState {
  /** New with every write. */
  version: string;
  /** By the real clock, which a sandbox does not move. */
  writtenAt: number;
  /** The service refused to search or book with the code. */
  refusal?: Refusal;
  /** The service refused to cancel this booking. */
  refusedCancellation?: { bookingId: string | undefined; meaning: ErrorCode; upstream?: UpstreamRefusal };
}

export interface Refusal {
  /** Unset if the service's words are not in the wire table. */
  meaning: ErrorCode | undefined;
  at: Instant;
  /** Its answer to a search, a byte a character. That may quote the request, so only the same client gets it again. */
  answer?: Omit<Answer, 'body'> & { client: string; body: string };
}

/** One record for each code: in process, so that it works while Redis is away, and `shared` with the other gateways. */
export class CodeStates {
  readonly #own: CacheStore;
  #clearedAt = 0;

  constructor(
    private readonly shared: CacheStore | undefined,
    secret: string,
  ) {
    this.#own = memoryStore(secret, MAX_BYTES);
  }

  get(code: ReferralCode): Promise<CodeState | undefined> {
    return this.#newest(`state ${code}`);
  }

  /** Replaces all that was known of the code. */
  async set(code: ReferralCode, known: Pick<CodeState, 'refusal' | 'refusedCancellation'> = {}): Promise<void> {
    const state = { ...known, version: randomUUID(), writtenAt: Date.now() };
    const ttlMs = known.refusedCancellation ? MINUTE_MS : REMEMBERED_MS;
    const { refusal } = known;
    // Redis holds no code.
    const quotesCode = refusal?.answer && codePattern(code).test(refusal.answer.body);
    const shared = quotesCode ? { ...state, refusal: { ...refusal, answer: undefined } } : state;
    await Promise.all([this.#own.set(`state ${code}`, state, ttlMs), this.shared?.set(`state ${code}`, shared, ttlMs)]);
  }

  /** Notes that a booking of this slot is about to be sent. It is stored apart, so that no other write replaces it. */
  async setAttempted(code: ReferralCode, slotId: string): Promise<void> {
    const entry = [`attempt ${code} ${slotId}`, { writtenAt: Date.now() }, ATTEMPT_REMEMBERED_MS] as const;
    await Promise.all([this.#own.set(...entry), this.shared?.set(...entry)]);
  }

  async wasAttempted(code: ReferralCode, slotId: string): Promise<boolean> {
    return (await this.#newest(`attempt ${code} ${slotId}`)) !== undefined;
  }

  clear(): void {
    this.#clearedAt = Date.now();
  }

  async #newest<Entry extends { writtenAt: number }>(name: string): Promise<Entry | undefined> {
    const shared = await this.shared?.get<Entry>(name);
    const own = await this.#own.get<Entry>(name);
    const newest = own && own.writtenAt >= (shared?.writtenAt ?? 0) ? own : shared;
    return newest && newest.writtenAt > this.#clearedAt ? newest : undefined;
  }
}
