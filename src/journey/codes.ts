import { InFlight } from '../async/in-flight.js';
import type { Context } from './context.js';
import type { Saved } from './saved.js';

/** One spelling, however a code was typed: XN6P-F4HP-Z5KX. */
export function groupedCode(typed: string): string {
  return typed
    .normalize('NFKC')
    .toUpperCase()
    .replace(/[^\p{L}\p{N}]/gu, '')
    .replace(/(.{4})(?=.)/g, '$1-');
}

/** The journey no longer searches or books with this code. True if it had requested it. */
export function release(saved: Saved, code: string): boolean {
  const specialty = Object.keys(saved.requested).find((key) => saved.requested[key] === code);
  return specialty !== undefined && delete saved.requested[specialty];
}

/**
 * The codes that the journey requests for a patient who needs no referral. A request is billed, and one code can
 * never hold two bookings, so a code is used for as long as it works.
 */
export class RequestedCodes {
  readonly #inFlight = new InFlight<string>();

  constructor(private readonly context: Context) {}

  existing(specialty: string): Promise<string | undefined> {
    return this.context.save(({ requested }) => requested[specialty]);
  }

  obtain(specialty: string): Promise<string> {
    return this.#inFlight.run(specialty, () => this.#request(specialty));
  }

  async #request(specialty: string): Promise<string> {
    const existing = await this.existing(specialty);
    if (existing) return existing;
    const { code } = await this.context.client.requestReferralCode([specialty]);
    return this.context.save(({ requested }) => (requested[specialty] ??= code));
  }
}
