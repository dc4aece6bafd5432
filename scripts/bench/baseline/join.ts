import type pg from 'pg';
import { endOfDay, instantAt } from '../../../src/domain/berlin-time.js';
import type { PostalCodes, Terminology } from '../../../src/domain/lookups.js';
import { unknownPostalCode } from '../../../src/domain/postal-code.js';
import type { SlotSearch } from '../../../src/domain/search.js';
import type { SlotPage } from '../../../src/domain/service.js';
import type { Coding } from '../../../src/domain/types.js';
import { boundsOf } from '../../../src/geo/distance.js';
import { PRACTICE_COLUMNS, practiceOf, SCHEDULE_COLUMNS, scheduleOf } from '../../../src/inventory/public-rows.js';
import type { PracticeRow, ScheduleRow } from '../../../src/inventory/public-rows.js';

const OFFERED = `status = 'free' and 'Dritte' = any(roles)`;

/** The planner may start from the place, the specialty or the time, and reads slots from an index alone. */
export const BASELINE_INDEXES = [
  'create index on practices (latitude, longitude) include (id) where third_parties',
  'create index on schedules using gin (specialty_keys) where active',
  'create index on schedules (practice_id) include (id, specialty_keys) where active',
  `create index on slots (schedule_id, kind, start_at) include (id, end_at, local_minute) where ${OFFERED}`,
  `create index on slots (kind, start_at, id) include (schedule_id, end_at, local_minute) where ${OFFERED}`,
];

type Row = PracticeRow & ScheduleRow & { id: string; start: number; end: number; km: number; specialties: Coding[] };

/** The first page of a search without a code, as one indexed join with a bounding box, planned for its values. */
export async function searchByJoin(
  pool: pg.Pool,
  { postalCodes, terminology }: { postalCodes: PostalCodes; terminology: Terminology },
  search: SlotSearch,
  first: number,
): Promise<SlotPage> {
  const { kind, radiusKm, specialties } = search;
  const center = postalCodes.find(search.postalCode);
  if (!center || radiusKm === null) throw unknownPostalCode(search.postalCode);
  const now = Date.now();
  const values: unknown[] = [];
  const $ = (value: unknown): string => `$${values.push(value)}`;
  const containing = (tokens: string[]): string =>
    $(JSON.stringify(tokens.map((token) => ({ system: token.split('|')[0], code: token.split('|')[1] }))));

  const box = boundsOf(center.position, radiusKm);
  const [latitude, longitude] = [$(center.position.latitude), $(center.position.longitude)];
  const km = `round(2 * 6378137 * asin(sqrt(sin(radians(p.latitude - ${latitude}) / 2) ^ 2
    + cos(radians(p.latitude)) * cos(radians(${latitude})) * sin(radians(p.longitude - ${longitude}) / 2) ^ 2))) / 1000`;
  const conditions = [
    `p.third_parties and p.latitude between ${$(box.south)} and ${$(box.north)}`,
    `p.longitude between ${$(box.west)} and ${$(box.east)} and ${km} <= ${$(radiusKm)}`,
    `s.active and s.specialty_keys && ${$(specialties.map((specialty) => terminology.matchKey(specialty)))}`,
    `${OFFERED} and t.kind = ${$(kind)} and t.start_at >= ${$(Math.max(now + 1, search.from ? instantAt(search.from) : 0))}`,
    search.until !== null && `t.start_at < ${$(endOfDay(search.until))}`,
    search.weekdays.length > 0 && `(t.local_minute / 1440 + 3) % 7 + 1 = any(${$(search.weekdays)})`,
    search.notBefore !== null && `t.local_minute % 1440 >= ${$(search.notBefore)}`,
    search.notAfter !== null && `t.local_minute % 1440 <= ${$(search.notAfter)}`,
    search.accessibility.length > 0 && `p.accessibility @> ${containing(search.accessibility)}`,
    search.languages.length > 0 &&
      `(${search.languages.map((one) => `s.languages @> ${containing([one])}`).join(' or ')})`,
  ];
  const order = `${search.sort === 'NEAREST' ? 'km, ' : ''}start_at`;
  // Only the rows of the page are joined to their wide columns.
  const { rows } = await pool.query<Row>(
    `select t.id, t.start_at::float8 as start, t.end_at::float8 as "end", t.km, s.specialties,
       ${SCHEDULE_COLUMNS}, ${PRACTICE_COLUMNS}
     from (
       select t.id, t.start_at, t.end_at, t.schedule_id, ${km} as km
       from practices p join schedules s on s.practice_id = p.id join slots t on t.schedule_id = s.id
       where ${conditions.filter(Boolean).join(' and ')}
       order by ${order}, t.id limit ${first + 1}
     ) t join schedules s on s.id = t.schedule_id join practices p on p.id = s.practice_id
     order by ${order}, t.id`,
    values,
  );

  const slots = rows.slice(0, first).map((row) => ({
    id: row.id,
    kind,
    start: row.start,
    end: row.end,
    specialties: row.specialties,
    distanceKm: row.km,
    schedule: scheduleOf(row),
    practice: practiceOf(row),
  }));
  const rest = { total: null, asOf: now, validUntil: now, truncated: false, cached: false };
  return { slots, nextSlotId: rows[first]?.id ?? null, center, radiusKm, specialties, ...rest };
}
