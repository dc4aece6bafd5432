import { dayOf } from '../../domain/berlin-time.js';
import { badInput } from '../../domain/errors.js';
import { unknownPostalCode } from '../../domain/postal-code.js';
import { ENOUGH_VIDEO_SLOTS, MAX_RADIUS_KM, VIDEO_RADII_KM, type SlotSearch } from '../../domain/search.js';
import type { PagePosition, SearchAnswer } from '../../domain/service.js';
import { isUuid } from '../../domain/uuid.js';
import type { Queryable } from '../database/database.js';
import type { Inventory } from '../inventory.js';
import { entitlementOf } from './entitlement.js';
import { END_OF_TIME, filterOf, type SlotFilter } from './filter.js';
import { earliestHits } from './plans.js';
import type { After, Hit, Scope } from './steps.js';

export interface BegunSearch {
  scope: Scope;
  after: After;
  /** What every answer says. It stands until the first of the slots that shaped it begins. */
  answerFrom: (shaping: Hit[]) => SearchAnswer;
}

/** Checks the place, the cursor and the code, and settles the radius. */
export async function beginSearch(
  inventory: Inventory,
  search: SlotSearch,
  position: PagePosition | null,
): Promise<BegunSearch> {
  const { database, clock, postalCodes } = inventory;
  const center = postalCodes.find(search.postalCode);
  if (!center) throw unknownPostalCode(search.postalCode);
  const after = position && checkedPosition(position, search);
  const now = clock.now();
  const entitlement = await entitlementOf(inventory, search, now);
  const filter = filterOf(search, center.position, entitlement, now);
  const given = search.radiusKm ?? position?.radiusKm;
  const { radiusKm, decisive } = given ? { radiusKm: given, decisive: [] } : await widen(database, filter);

  return {
    scope: { database, filter, radiusKm },
    after,
    answerFrom(shaping) {
      const hits = [...shaping, ...decisive];
      return {
        center,
        radiusKm,
        specialties: entitlement.specialties,
        ...(entitlement.endsAt !== null && { lastDay: dayOf(entitlement.endsAt - 1) }),
        asOf: now,
        validUntil: Math.min(entitlement.validUntil, ...hits.map(({ start }) => start)),
        shapedBy: hits.map(({ id }) => id),
        truncated: false,
        cached: false,
      };
    },
  };
}

async function widen(database: Queryable, filter: SlotFilter): Promise<{ radiusKm: number; decisive: Hit[] }> {
  for (const radiusKm of VIDEO_RADII_KM.slice(0, -1)) {
    const decisive = await earliestHits({ database, filter, radiusKm }, ENOUGH_VIDEO_SLOTS);
    if (decisive.length === ENOUGH_VIDEO_SLOTS) return { radiusKm, decisive };
  }
  return { radiusKm: MAX_RADIUS_KM.VIDEO, decisive: [] };
}

/** A cursor comes from the caller, who may have edited it. */
function checkedPosition({ id, start, distanceKm, radiusKm }: PagePosition, search: SlotSearch): After {
  const km = distanceKm ?? 0;
  const plausible =
    isUuid(id) &&
    Number.isInteger(start) &&
    start >= 0 &&
    start <= END_OF_TIME &&
    km >= 0 &&
    km <= MAX_RADIUS_KM.VIDEO &&
    (search.radiusKm !== null || VIDEO_RADII_KM.some((radius) => radius === radiusKm));
  if (!plausible) throw badInput('after', 'The cursor does not belong to this search.');
  return { id: id.toLowerCase(), start, distanceKm: Math.round(km * 1000) / 1000 };
}
