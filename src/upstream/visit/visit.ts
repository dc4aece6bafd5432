import { tokenOf } from '../../domain/coding.js';
import type { Terminology } from '../../domain/lookups.js';
import type { SearchTraits } from '../../domain/search-traits.js';
import type { FoundSlots } from '../../domain/slot-source.js';
import type { AppointmentKind } from '../../domain/types.js';
import { languageTokens } from '../vocabulary.js';
import { searchedKm, type Batch } from './batch.js';
import { coverageOf, type Coverage } from './coverage.js';
import { rowsOf, tableOf, type Details, type Row, type SlotTable, type Venue } from './slot-table.js';

/** The cached searches for one code, kind, postal code and set of specialties. It has nothing to do with a `visitor`. */
export interface Visit {
  /** Oldest first. */
  batches: Batch[];
  table: SlotTable;
  traits: SearchTraits;
  /** The density that earlier visits found at this place, if their answers were capped. */
  hint?: Density;
}

/**
 * A guess at how many slots lie around a place. It holds counts alone, so it may serve other codes. It only chooses what
 * to ask: it never decides whether a page is exact.
 */
export interface Density {
  /** The most slots in one answer. */
  cap: number;
  /** Slots for each opening hour, within each of `RADIUS_STEPS_KM`. */
  rates: number[];
  /** The opening hours from now to the end of the calendars. */
  horizonHours: number;
}

export function emptyVisit(traits: SearchTraits): Visit {
  return { batches: [], table: tableOf([]), traits };
}

export function coveragesOf({ batches, traits }: Visit, chosen = batches): Coverage[] {
  return chosen.flatMap((batch) => coverageOf(batch, batches, traits) ?? []);
}

/** The widest radius that the service searches: it may allow only some, or say that it took less than was asked. */
export function reachKm({ batches, traits }: Visit, kind: AppointmentKind): number {
  const reduced = batches.filter((batch) => searchedKm(batch) < batch.asked.radiusKm).map(searchedKm);
  return Math.min(traits.radii[kind]?.at(-1) ?? Infinity, reduced.length > 0 ? Math.max(...reduced) : Infinity);
}

/** The visit with the batch's slots, and without those that the batch shows to have been taken since. */
export function withBatch(visit: Visit, batch: Batch, found: FoundSlots, terminology: Terminology): Visit {
  const batches = [...visit.batches, batch];
  const coverage = batch.damaged ? undefined : coverageOf(batch, batches, visit.traits);
  const fresh = rowsIn(found, searchedKm(batch), terminology);
  const freshIds = new Set(fresh.map(({ id }) => id));
  const present = new Set(fresh.map(({ venue }) => venue.practiceId));

  const earlierKm = new Map(visit.table.venues.map((venue) => [venue.practiceId, venue.withinKm]));
  const withinKm = new Map(earlierKm);
  for (const { venue } of fresh) {
    const { practiceId } = venue;
    const merge = Object.hasOwn(found.exactKm, practiceId) ? mergeMeasuredKm : mergeRoundedKm;
    withinKm.set(practiceId, merge(venue, earlierKm.get(practiceId), searchedKm(batch)));
  }
  const kept = rowsOf(visit.table).filter(({ id, start, distanceKm, venue }) => {
    if (freshIds.has(id)) return false;
    if (!coverage || start < coverage.from || start >= coverage.to) return true;
    const km = distanceKm ?? venue.withinKm;
    if (km !== coverage.radiusKm || distanceKm === null || present.has(venue.practiceId)) return km > coverage.radiusKm;
    // A whole distance that equals the radius, of a practice that the service left out: it lies just outside.
    withinKm.set(venue.practiceId, km + 0.5);
    return true;
  });

  const venues = new Map<string, Venue>();
  const rows = [...fresh, ...kept].map((row) => {
    const { details, practiceId } = row.venue;
    const venue = venues.get(details) ?? { ...row.venue, withinKm: withinKm.get(practiceId) ?? row.venue.withinKm };
    venues.set(details, venue);
    return { ...row, venue };
  });
  return { ...visit, batches, table: tableOf(rows) };
}

/** What earlier batches showed of a practice still holds, unless it has moved. */
function mergeRoundedKm({ distanceKm, withinKm }: Venue, earlierKm: number | undefined, radiusKm: number): number {
  if (earlierKm === undefined) return withinKm;
  if (distanceKm === null) return Math.min(earlierKm, radiusKm);
  return Math.abs(earlierKm - distanceKm) > 0.5 ? withinKm : Math.min(earlierKm, Math.max(radiusKm, distanceKm));
}

/** A measured distance errs on the near side, and less so in an answer with more practices. */
function mergeMeasuredKm({ withinKm }: Venue, earlierKm: number | undefined, radiusKm: number): number {
  const wasMoreExact = earlierKm !== undefined && earlierKm > withinKm && earlierKm <= Math.round(withinKm) + 0.5;
  return wasMoreExact ? Math.max(withinKm, Math.min(earlierKm, radiusKm)) : withinKm;
}

function rowsIn({ slots, exactKm }: FoundSlots, radiusKm: number, terminology: Terminology): Row[] {
  const venues = new Map<string, Venue>();
  return slots.map(({ id, start, end, kind, specialties, distanceKm, schedule, practice }) => {
    // Much quicker than the JSON of the details, which is made only once for each venue.
    const key = `${schedule.id} ${practice.id} ${distanceKm} ${specialties.map(tokenOf).join()}`;
    const venue = venues.get(key) ?? {
      practiceId: practice.id,
      distanceKm,
      withinKm: (Object.hasOwn(exactKm, practice.id) ? exactKm[practice.id] : distanceKm) ?? radiusKm,
      languages: schedule.languages.flatMap((language) => languageTokens(language, terminology)),
      accessibility: practice.accessibility.map(tokenOf),
      details: JSON.stringify({ kind, specialties, distanceKm, schedule, practice } satisfies Details),
    };
    venues.set(key, venue);
    return { id, start, end, distanceKm, venue };
  });
}
