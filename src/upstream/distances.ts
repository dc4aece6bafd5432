import type { FoundSlots } from '../domain/slot-source.js';
import type { Position, Slot } from '../domain/types.js';
import { distanceKm } from '../geo/distance.js';

/**
 * Adds what our own centre of the postal code can tell. It may lie kilometres from the service's, so it fills in only
 * missing distances, and refines the whole kilometres only if it agrees with every one of them.
 */
export function measure(
  slots: Slot[],
  center: Position | undefined,
  radiusKm: number,
): Pick<FoundSlots, 'slots' | 'exactKm'> {
  if (!center) return { slots, exactKm: {} };
  const practices = new Map(slots.map(({ practice }) => [practice.id, practice.position]));
  // The service found each of them to be in range.
  const ours = new Map([...practices].map(([id, at]) => [id, Math.min(distanceKm(center, at), radiusKm)]));
  const rounded = ({ practice }: Slot): number => Math.round(ours.get(practice.id) ?? radiusKm);
  const agrees = slots.every((slot) => (slot.distanceKm ?? rounded(slot)) === rounded(slot));
  return {
    slots: slots.map((slot) => ({ ...slot, distanceKm: slot.distanceKm ?? rounded(slot) })),
    exactKm: agrees ? Object.fromEntries(ours) : {},
  };
}
