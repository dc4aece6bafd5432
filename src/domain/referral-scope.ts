import { dayOf } from './berlin-time.js';
import { badInput, GatewayError } from './errors.js';
import type { Terminology } from './lookups.js';
import type { ReferralState } from './referral.js';
import type { CodeRequest } from './service.js';
import type { Coding, Instant, Urgency } from './types.js';

/** What a search with this code looks for: a search may narrow a bound code, and must complete an unbound one. */
export function searchedSpecialties(referral: ReferralState, requested: Coding[], terminology: Terminology): Coding[] {
  if (referral.specialties.length === 0) {
    if (requested.length > 0) return requested;
    throw badInput(
      'search.specialties',
      'The referral code is bound to no specialty, so name one, such as "010".',
      'REQUIRED',
    );
  }
  const covered = matching(requested, referral.specialties, terminology);
  const outside = requested.filter((specialty) => !covered.includes(specialty));
  if (outside.length > 0) {
    throw badInput('search.specialties', `The referral code does not cover ${namesOf(outside)}.`, 'OUT_OF_RANGE');
  }
  return requested.length > 0 ? requested : referral.specialties;
}

/** The slot's specialties that a booking with this code is for. Refuses a slot that does not fit the code. */
export function bookedSpecialties(
  referral: ReferralState & { periodEndsAt: Instant },
  slot: { start: Instant; urgencies: Urgency[]; specialties: Coding[] },
  terminology: Terminology,
): Coding[] {
  const bound = referral.specialties.length > 0;
  const booked = bound ? matching(slot.specialties, referral.specialties, terminology) : slot.specialties;
  if (booked.length === 0) throw notEligible('The slot offers no specialty that the referral code covers.');
  if (!slot.urgencies.includes(referral.urgency)) {
    throw notEligible(`The slot cannot be booked with a code of the urgency ${referral.urgency}.`);
  }
  if (slot.start >= referral.periodEndsAt) {
    throw notEligible(`The slot lies after ${dayOf(referral.periodEndsAt - 1)}, the last day of the referral code.`);
  }
  return booked;
}

export function checkCodeRequest({ specialties, requester }: CodeRequest, terminology: Terminology): void {
  if (specialties.length === 0)
    throw badInput('specialties', 'Name at least one specialty, such as "010".', 'REQUIRED');
  const restricted = specialties.filter((specialty) => terminology.referralRequired(specialty));
  if (requester === 'THIRD_PARTY' && restricted.length > 0) {
    throw new GatewayError('REFERRAL_REQUIRED', `A doctor's referral is needed for ${namesOf(restricted)}.`, {
      field: 'specialties',
    });
  }
}

export function notEligible(message: string): GatewayError {
  return new GatewayError('SLOT_NOT_ELIGIBLE', message, { field: 'input.slotId' });
}

function matching(candidates: Coding[], wanted: Coding[], terminology: Terminology): Coding[] {
  const keys = new Set(wanted.map((specialty) => terminology.matchKey(specialty)));
  return candidates.filter((specialty) => keys.has(terminology.matchKey(specialty)));
}

function namesOf(specialties: Coding[]): string {
  return specialties.map(({ display }) => display).join(', ');
}
