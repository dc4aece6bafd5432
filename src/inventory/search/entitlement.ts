import { dayOf, endOfDay } from '../../domain/berlin-time.js';
import { searchedSpecialties } from '../../domain/referral-scope.js';
import { periodEnd, useReferral } from '../../domain/referral.js';
import type { SlotSearch } from '../../domain/search.js';
import type { Coding, Instant } from '../../domain/types.js';
import type { Inventory } from '../inventory.js';
import { readReferral, startPeriod } from '../referrals.js';
import { END_OF_TIME, type Entitlement } from './filter.js';

export interface SearchEntitlement extends Entitlement {
  specialties: Coding[];
  /** When time alone changes the entitlement. */
  validUntil: Instant;
}

const FIELD = 'search.referralCode';

/** What this search may find. The first search with a code starts its period, unless the search is refused. */
export async function entitlementOf(
  inventory: Inventory,
  search: SlotSearch,
  now: Instant,
): Promise<SearchEntitlement> {
  const { referralCode, urgency, specialties } = search;
  const { periodDays, terminology } = inventory;
  const keysOf = (codings: Coding[]): string[] => [...new Set(codings.map((coding) => terminology.matchKey(coding)))];
  if (referralCode === null) {
    const endsAt = urgency && periodEnd(now, periodDays[urgency]);
    const validUntil = urgency ? endOfDay(dayOf(now)) : END_OF_TIME;
    return { specialties, specialtyKeys: keysOf(specialties), urgency, endsAt, validUntil };
  }

  const stored = await readReferral(inventory.database, referralCode, FIELD);
  const referral = useReferral(stored, now, periodDays, FIELD);
  const searched = searchedSpecialties(referral, specialties, terminology);
  const endsAt = stored.periodEndsAt ?? (await startPeriod(inventory.database, referralCode, referral.periodEndsAt));
  return {
    specialties: searched,
    specialtyKeys: keysOf(searched),
    urgency: referral.urgency,
    endsAt,
    validUntil: endsAt,
  };
}
