import { compareSlots } from '../../domain/slot-order.js';
import { fewSchedules, nearestSchedules, slotsByHour, slotsOfSchedules } from './steps.js';
import type { After, Hit, NearSchedule, Scope } from './steps.js';

/** Below this many schedules in range, reading the first slots of each beats walking through the hours. */
const FEW_SCHEDULES = 24;

const FIRST_RING_KM = 4;
const FIRST_BATCH = 24;
const GROWTH = 4;
/** When it takes more schedules than this to find one slot, so few match that listing them all is the cheaper way. */
const SCHEDULES_PER_RARE_SLOT = 20;
const RARE_SLOTS = 1500;

/** By start, then id. */
export async function earliestSlots(scope: Scope, after: After, most: number): Promise<Hit[]> {
  const schedules = await fewSchedules(scope, FEW_SCHEDULES);
  return schedules ? slotsOfSchedules(scope, schedules, () => 0, after, most) : slotsByHour(scope, after, most);
}

/** By distance, then start, then id. It works outwards in rings, from where the page before ended. */
export async function nearestSlots(scope: Scope, after: After, most: number): Promise<Hit[]> {
  const afterKm = after?.distanceKm ?? 0;
  const rankOf = ({ distanceKm }: NearSchedule): number => Math.round((distanceKm - afterKm) * 1000);
  const hits: Hit[] = [];
  let fromKm = afterKm;
  let ringKm = FIRST_RING_KM;
  let batch = FIRST_BATCH;
  let read = 0;
  let mayList = true;

  while (hits.length < most && fromKm <= scope.radiusKm) {
    if (mayList && read > SCHEDULES_PER_RARE_SLOT * (hits.length + 1)) {
      const all = await slotsByHour(scope, null, RARE_SLOTS);
      if (all.length < RARE_SLOTS) return nearestOf(all, after, most);
      mayList = false;
    }
    const ring = { ...scope, radiusKm: Math.min(fromKm + ringKm, scope.radiusKm) };
    const { schedules, reachKm } = await nearestSchedules(ring, fromKm, batch);
    hits.push(...(await slotsOfSchedules(scope, schedules, rankOf, after, most - hits.length)));

    if (reachKm < ring.radiusKm) batch *= GROWTH;
    else ringKm *= GROWTH;
    read += schedules.length;
    // Distances are whole metres, so the next ring begins with the first metre that this one did not reach.
    fromKm = Math.max(fromKm, firstMetreBeyond(reachKm));
  }
  return hits;
}

function firstMetreBeyond(km: number): number {
  const metres = Math.round(km * 1000);
  return (metres / 1000 > km ? metres : metres + 1) / 1000;
}

function nearestOf(hits: Hit[], after: After, most: number): Hit[] {
  const compare = compareSlots('NEAREST');
  return hits
    .filter((hit) => !after || compare(hit, after) > 0)
    .sort(compare)
    .slice(0, most);
}
