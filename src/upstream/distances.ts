import type { FoundSlots } from '../domain/slot-source.js';
import type { Position, Slot } from '../domain/types.js';
import { distanceKm } from '../geo/distance.js';

/** Models of the Earth differ by up to this share of a distance. */
const MODEL_ERROR = 0.005;
/** Our distances are rounded to the metre. */
const ROUNDING_KM = 0.001;

/**
 * Adds what our own centre of the postal code can tell. It may lie kilometres from the service's, so it fills in only
 * missing distances, and refines the whole kilometres only if it agrees with every one of them.
 */
export function measure(
  slots: Slot[],
  center: Position | undefined,
  radiusKm: number,
  sharesOurModel = false,
): Pick<FoundSlots, 'slots' | 'exactKm'> {
  if (!center) return { slots, exactKm: {} };
  const practices = new Map(slots.map(({ practice }) => [practice.id, practice.position]));
  const ours = new Map([...practices].map(([id, at]) => [id, distanceKm(center, at)]));
  // The service found each of them to be in range.
  const inRange = (km = radiusKm): number => Math.min(km, radiusKm);
  const rounded = ({ practice }: Slot): number => Math.round(inRange(ours.get(practice.id)));
  const scale = leastScale(slots, ours, sharesOurModel ? 0 : MODEL_ERROR);
  return {
    slots: slots.map((slot) => (slot.distanceKm === null ? { ...slot, distanceKm: rounded(slot) } : slot)),
    exactKm: scale ? Object.fromEntries([...ours].map(([id, km]) => [id, inRange(km * scale)])) : {},
  };
}

/**
 * The least factor on our distances that gives all the stated ones; undefined if none does. The least, so that a
 * practice which the service finds just inside a radius is never left out as just outside.
 */
function leastScale(slots: Slot[], ours: Map<string, number>, error: number): number | undefined {
  if (slots.every(({ distanceKm }) => distanceKm === null)) return 1;
  let [least, most] = [1 - error, 1 + error];
  for (const { distanceKm: stated, practice } of slots) {
    const km = ours.get(practice.id);
    if (stated === null || km === undefined) continue;
    least = Math.max(least, (stated - 0.5 - ROUNDING_KM) / km);
    most = Math.min(most, (stated + 0.5 + ROUNDING_KM) / km);
  }
  return least <= most ? least : undefined;
}
