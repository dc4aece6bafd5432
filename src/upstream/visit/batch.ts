import { endOfDay, instantAt } from '../../domain/berlin-time.js';
import type { FoundSlots, SlotQuery } from '../../domain/slot-source.js';
import type { Instant } from '../../domain/types.js';

/** The radius and days of one search. All else is the same for every search of a visit. */
export type SearchRange = Pick<SlotQuery, 'radiusKm' | 'from' | 'until'>;

/** One billed search, without its slots. */
export interface Batch extends Omit<FoundSlots, 'slots' | 'exactKm'> {
  asked: SearchRange;
  asOf: Instant;
  /** A hash of the request that paid for it. */
  step: string;
  /** The service refused this range. */
  refused: boolean;
  /** It holds slots of days that were not asked for. */
  ignoredDates: boolean;
  lastStart: Instant;
  /** Null if a slot has no distance. */
  farthestKm: number | null;
}

export const NOTHING_FOUND: FoundSlots = {
  slots: [],
  radiusKm: null,
  exactKm: {},
  sent: 0,
  total: null,
  saysMore: false,
  damaged: false,
};

export function batchOf(found: FoundSlots, call: Pick<Batch, 'asked' | 'asOf' | 'step' | 'refused'>): Batch {
  const { slots, radiusKm, lastDay, sent, total, saysMore, incomplete, damaged } = found;
  const { from, to } = periodOf(call.asked);
  const farthestKm = slots.reduce((most, { distanceKm }) => Math.max(most, distanceKm ?? Infinity), 0);
  return {
    ...call,
    ...{ radiusKm, lastDay, sent, total, saysMore, incomplete, damaged },
    ignoredDates: slots.some(({ start }) => start < from || start >= to),
    lastStart: slots.reduce((last, { start }) => Math.max(last, start), 0),
    farthestKm: farthestKm === Infinity ? null : farthestKm,
  };
}

/** `to` is the first instant outside. */
export function periodOf({ from, until }: SearchRange): { from: Instant; to: Instant } {
  return { from: from ? instantAt(from) : -Infinity, to: until ? endOfDay(until) : Infinity };
}

/** The radius that was searched: the service may say that it took a smaller one. */
export function searchedKm({ asked, radiusKm }: Batch): number {
  return Math.min(asked.radiusKm, radiusKm ?? Infinity);
}
