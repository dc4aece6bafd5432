import { badInput } from '../../domain/errors.js';
import { unknownPostalCode } from '../../domain/postal-code.js';
import { ENOUGH_VIDEO_SLOTS, MAX_RADIUS_KM, VIDEO_RADII_KM, type SlotSearch } from '../../domain/search.js';
import { MAX_COUNTED_SLOTS, type PagePosition, type PageRequest, type SlotPage } from '../../domain/service.js';
import type { AppointmentKind, Coding, Slot } from '../../domain/types.js';
import { isUuid } from '../../domain/uuid.js';
import { prepared, type Queryable } from '../database/database.js';
import type { Inventory } from '../inventory.js';
import { PRACTICE_COLUMNS, practiceOf, SCHEDULE_COLUMNS, scheduleOf } from '../public-rows.js';
import type { PracticeRow, ScheduleRow } from '../public-rows.js';
import { entitlementOf } from './entitlement.js';
import { END_OF_TIME, filterOf, type SlotFilter } from './filter.js';
import { earliestSlots, nearestSlots } from './plans.js';
import type { After, Hit, Scope } from './steps.js';

const SCHEDULES = prepared(`
  select s.specialties, ${SCHEDULE_COLUMNS}, ${PRACTICE_COLUMNS}
  from unnest(array(select unnest($1::uuid[]))) wanted (id),
    lateral (select * from schedules where id = wanted.id offset 0) s,
    lateral (select * from practices where id = s.practice_id offset 0) p`);

export async function searchSlots(inventory: Inventory, search: SlotSearch, page: PageRequest): Promise<SlotPage> {
  const { database, clock, postalCodes } = inventory;
  const center = postalCodes.find(search.postalCode);
  if (!center) throw unknownPostalCode(search.postalCode);
  const after = page.after && checkedPosition(page.after, search);
  const now = clock.now();
  const entitlement = await entitlementOf(inventory, search, now);
  const filter = filterOf(search, center.position, entitlement, now);

  const given = search.radiusKm ?? page.after?.radiusKm;
  const { radiusKm, decisive } = given ? { radiusKm: given, decisive: [] } : await widen(database, filter);
  const scope: Scope = { database, filter, radiusKm };
  const { hits, counted } = await findPage(scope, search, page, after);
  // The answer stands until the first of the slots that shaped it begins.
  const starts = [...hits, ...decisive, ...(counted ?? [])].map(({ start }) => start);

  return {
    slots: await describeHits(database, hits.slice(0, page.first), search.kind),
    nextSlotId: hits[page.first]?.id ?? null,
    total: counted?.length ?? null,
    center,
    radiusKm,
    specialties: entitlement.specialties,
    asOf: now,
    validUntil: Math.min(entitlement.validUntil, ...starts),
    truncated: false,
    cached: false,
  };
}

/** One more than the page holds, and all that count towards the total. */
async function findPage(
  scope: Scope,
  { sort }: SlotSearch,
  { first, countTotal }: PageRequest,
  after: After,
): Promise<{ hits: Hit[]; counted: Hit[] | null }> {
  const counted = countTotal ? await earliestSlots(scope, null, MAX_COUNTED_SLOTS) : null;
  if (counted && sort === 'EARLIEST' && !after && first < MAX_COUNTED_SLOTS) {
    return { hits: counted.slice(0, first + 1), counted };
  }
  return { hits: await (sort === 'NEAREST' ? nearestSlots : earliestSlots)(scope, after, first + 1), counted };
}

async function widen(database: Queryable, filter: SlotFilter): Promise<{ radiusKm: number; decisive: Hit[] }> {
  for (const radiusKm of VIDEO_RADII_KM.slice(0, -1)) {
    const decisive = await earliestSlots({ database, filter, radiusKm }, null, ENOUGH_VIDEO_SLOTS);
    if (decisive.length === ENOUGH_VIDEO_SLOTS) return { radiusKm, decisive };
  }
  return { radiusKm: MAX_RADIUS_KM.VIDEO, decisive: [] };
}

/** Slots of one schedule share its objects. A slot whose schedule has just been deleted is left out. */
async function describeHits(database: Queryable, hits: Hit[], kind: AppointmentKind): Promise<Slot[]> {
  if (hits.length === 0) return [];
  const ids = [...new Set(hits.map(({ scheduleId }) => scheduleId))];
  const rows = await database.query<PracticeRow & ScheduleRow & { specialties: Coding[] }>(SCHEDULES, [ids]);
  const shared = new Map(
    rows.map((row) => [
      row.scheduleId,
      { specialties: row.specialties, schedule: scheduleOf(row), practice: practiceOf(row) },
    ]),
  );
  return hits.flatMap(({ id, start, end, distanceKm, scheduleId }) => {
    const details = shared.get(scheduleId);
    return details ? [{ id, kind, start, end, distanceKm, ...details }] : [];
  });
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
