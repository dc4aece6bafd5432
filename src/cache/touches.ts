import type { Change } from '../domain/changes.js';
import type { Terminology } from '../domain/lookups.js';
import { ENOUGH_VIDEO_SLOTS, type SlotSearch } from '../domain/search.js';
import type { SlotPage } from '../domain/service.js';
import { distanceKm } from '../geo/distance.js';

/** Tells which changes can alter this page. The test outlives the page, so it keeps only what it needs. */
export function changeTest(search: SlotSearch, page: SlotPage, terminology: Terminology): (change: Change) => boolean {
  const { kind, referralCode } = search;
  const { center, radiusKm } = page;
  const specialties = page.specialties.map((specialty) => terminology.matchKey(specialty));
  const slotIds = [...page.slots.map((slot) => slot.id), page.nextSlotId];
  // A count depends on slots beyond the page, and so does a widened radius that the page itself does not justify.
  const dependsOnAllSlots = page.total !== null || (search.radiusKm === null && page.slots.length < ENOUGH_VIDEO_SLOTS);

  return (change) => {
    if (change.type === 'everything') return true;
    if (change.type === 'referral') return change.code === referralCode;
    if (change.kind !== null && change.kind !== kind) return false;
    if (change.specialties?.every((key) => !specialties.includes(key))) return false;
    if (center && radiusKm !== null && distanceKm(center.position, change.position) > radiusKm) return false;
    return dependsOnAllSlots || change.withdrawn === null || change.withdrawn.some((id) => slotIds.includes(id));
  };
}
