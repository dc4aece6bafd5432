import { createHash } from 'node:crypto';
import { hasCode } from '../../domain/errors.js';
import type { AttemptedChange } from '../../domain/slot-source.js';
import type { ReferralCode } from '../../domain/types.js';
import { isUuid } from '../../domain/uuid.js';
import { keyedHash } from '../../storage/cache-store.js';

/** Invalidates every visit. */
export const EVERYTHING = 'everything';

/** The events that an attempt to book or cancel calls for, given how it ended. */
export function eventsOf({ codes, slotIds }: AttemptedChange, failure: unknown, secrets: string[]): string[] {
  // A taken slot leaves the code's visit standing, so that choosing another costs no search.
  const onlyTheSlot = hasCode(failure, 'SLOT_TAKEN', 'SLOT_NOT_FOUND');
  const nothing = hasCode(failure, 'BAD_USER_INPUT', 'RATE_LIMITED', 'UPSTREAM_UNAVAILABLE', 'REFERRAL_NOT_FOUND');
  const slotsGone = failure === undefined || onlyTheSlot || hasCode(failure, 'OUTCOME_UNKNOWN');
  return [
    ...(onlyTheSlot || nothing ? [] : codes.flatMap((code) => codeEvents(code, secrets))),
    ...(slotsGone ? slotIds.map(slotEvent) : []),
  ];
}

export function invalidatesVisits(events: ReadonlySet<string>, code: ReferralCode, secrets: string[]): boolean {
  return events.size > 0 && [EVERYTHING, ...codeEvents(code, secrets)].some((event) => events.has(event));
}

/** What was `taken`, and those of `slotIds` that the events name. */
export function withTaken(
  taken: ReadonlySet<string>,
  events: ReadonlySet<string>,
  slotIds: string[],
): ReadonlySet<string> {
  return events.size === 0 ? taken : new Set([...taken, ...slotIds.filter((id) => events.has(slotEvent(id)))]);
}

/** One for each secret, so that gateways understand each other while it is being changed. */
function codeEvents(code: ReferralCode, secrets: string[]): string[] {
  return secrets.map((secret) => `code:${keyedHash(secret, code)}`);
}

/** A caller may send any text as a slot's id, a referral code included. */
export function slotEvent(slotId: string): string {
  return `slot:${isUuid(slotId) ? slotId : createHash('sha256').update(slotId).digest('base64url')}`;
}
