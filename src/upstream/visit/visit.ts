import { tokenOf } from '../../domain/coding.js';
import type { Terminology } from '../../domain/lookups.js';
import type { SearchTraits } from '../../domain/search-traits.js';
import type { FoundSlots } from '../../domain/slot-source.js';
import type { AppointmentKind, Coding, Schedule, Slot } from '../../domain/types.js';
import { languageTokens } from '../vocabulary.js';
import { searchedKm, type Batch } from './batch.js';
import { coverageOf, type Coverage } from './coverage.js';
import { rowsOf, tableOf, type Details, type Row, type SlotTable, type Venue } from './slot-table.js';

/** What has been fetched for one code, kind, postal code and set of specialties. */
export interface Visit {
  /** Oldest first. */
  batches: Batch[];
  table: SlotTable;
  traits: SearchTraits;
  /** What earlier visits showed of the place, if they were capped. */
  hint?: Density;
}

/**
 * A guess at how many slots lie around a place. It holds counts alone, so it may serve other codes. It only chooses what
 * to ask: no page is called exact on its word.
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
  const lessened = batches.filter((batch) => searchedKm(batch) < batch.asked.radiusKm).map(searchedKm);
  return Math.min(traits.radii[kind]?.at(-1) ?? Infinity, lessened.length > 0 ? Math.max(...lessened) : Infinity);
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
    const isExact = Object.hasOwn(found.exactKm, practiceId);
    const sharpen = isExact ? farthest : sharpest;
    withinKm.set(practiceId, sharpen(venue, earlierKm.get(practiceId), searchedKm(batch)));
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
function sharpest({ distanceKm, withinKm }: Venue, earlierKm: number | undefined, radiusKm: number): number {
  if (earlierKm === undefined) return withinKm;
  if (distanceKm === null) return Math.min(earlierKm, radiusKm);
  return Math.abs(earlierKm - distanceKm) > 0.5 ? withinKm : Math.min(earlierKm, Math.max(radiusKm, distanceKm));
}

/** A measured distance errs on the near side, and less so in an answer with more practices. */
function farthest({ withinKm }: Venue, earlierKm: number | undefined, radiusKm: number): number {
  const isSharper = earlierKm !== undefined && earlierKm > withinKm && earlierKm <= Math.round(withinKm) + 0.5;
  return isSharper ? Math.max(withinKm, Math.min(earlierKm, radiusKm)) : withinKm;
}

function rowsIn({ slots, exactKm }: FoundSlots, radiusKm: number, terminology: Terminology): Row[] {
  const venueOf = ({ kind, specialties, distanceKm, schedule, practice }: Slot): Venue => ({
    practiceId: practice.id,
    distanceKm,
    withinKm: (Object.hasOwn(exactKm, practice.id) ? exactKm[practice.id] : distanceKm) ?? radiusKm,
    languages: schedule.languages.flatMap((language) => languageTokens(language, terminology)),
    accessibility: practice.accessibility.map(tokenOf),
    details: JSON.stringify({ kind, specialties, distanceKm, schedule, practice } satisfies Details),
  });
  const latest = new Map<Schedule, { slot: Slot; venue: Venue }>();
  return slots.map((slot) => {
    const { id, start, end, distanceKm, schedule } = slot;
    let known = latest.get(schedule);
    if (!known || !haveSameDetails(known.slot, slot)) latest.set(schedule, (known = { slot, venue: venueOf(slot) }));
    return { id, start, end, distanceKm, venue: known.venue };
  });
}

/** For two slots of one schedule. */
function haveSameDetails(a: Slot, b: Slot): boolean {
  const isSame = ({ system, code, display }: Coding, at: number): boolean => {
    const other = b.specialties[at];
    return code === other?.code && system === other.system && display === other.display;
  };
  return (
    a.practice === b.practice &&
    a.kind === b.kind &&
    a.distanceKm === b.distanceKm &&
    a.specialties.length === b.specialties.length &&
    a.specialties.every(isSame)
  );
}
