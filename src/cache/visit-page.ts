import { ENOUGH_VIDEO_SLOTS, VIDEO_RADII_KM, type SlotSearch } from '../domain/search.js';
import { MAX_COUNTED_SLOTS, type PageRequest, type SlotPage } from '../domain/service.js';
import { compareSlots, matchesFilters } from '../domain/slot-order.js';
import type { Instant, Slot } from '../domain/types.js';
import type { Batch, Visit } from './visit-batches.js';
import { coverageOf, isComplete, narrowerQuestion, slotsWithin } from './visit-coverage.js';

export interface LocalAnswer {
  page: Omit<SlotPage, 'center' | 'specialties' | 'cached'>;
  /** Set when the page is empty only because the service capped its answers. */
  askNext: Batch['asked'] | undefined;
}

/** Serves filters, sorting, paging and smaller radii from what a visit has fetched. */
export function answerFrom(
  { batches, expiresAt }: Visit,
  search: SlotSearch,
  { first, after, countTotal }: PageRequest,
  isTaken: (slot: Slot) => boolean,
  now: Instant,
): LocalAnswer {
  const matchesWithin = (km: number): Slot[] =>
    slotsWithin(batches, km).filter((slot) => slot.start > now && !isTaken(slot) && matchesFilters(slot, search));
  const [widest] = batches;
  const reachKm = coverageOf(widest).radiusKm;
  const wantedKm =
    search.radiusKm ??
    VIDEO_RADII_KM.find((km) => km === after?.radiusKm) ??
    VIDEO_RADII_KM.find((km) => matchesWithin(km).length >= ENOUGH_VIDEO_SLOTS) ??
    reachKm;
  const radiusKm = Math.min(wantedKm, reachKm);

  const compare = compareSlots(search.sort);
  const matches = matchesWithin(radiusKm).sort(compare);
  const remaining = after ? matches.filter((slot) => compare(slot, after) > 0) : matches;
  const complete = isComplete(batches, search, radiusKm, now);
  const truncated = !complete || batches.some(({ damaged }) => damaged) || radiusKm < (search.radiusKm ?? 0);
  const since = after && search.sort === 'EARLIEST' ? Math.max(now, after.start) : now;
  const askAgain = remaining.length === 0 && !isComplete(batches, search, radiusKm, since);

  return {
    askNext: askAgain ? narrowerQuestion(batches, search, radiusKm, since) : undefined,
    page: {
      slots: remaining.slice(0, first),
      nextSlotId: remaining[first]?.id ?? null,
      total: countTotal ? Math.min(matches.length, MAX_COUNTED_SLOTS) : null,
      radiusKm: widest.radiusKm === null ? null : radiusKm,
      asOf: widest.asOf,
      validUntil: matches.reduce((soonest, { start }) => Math.min(soonest, start), expiresAt),
      truncated,
    },
  };
}
