import type { FhirResource } from 'fhir/r4.js';
import { runAtOnce, type Steps } from '../../async/steps.js';
import { parseDay } from '../../domain/berlin-time.js';
import type { FoundSlots } from '../../domain/slot-source.js';
import type { AppointmentKind, Day, Slot } from '../../domain/types.js';
import { withoutVersion } from '../wire.js';
import { LAST_DAY_EXTENSION } from './codes.js';
import { BundleIndex, refuseModified, Unusable, type Entry, type ReadContext } from './read-bundle.js';
import { failuresIn, warnsOfGaps } from './read-outcome.js';
import { readConcepts, readDistanceKm, readKind, readPeriod, readPractice, readSchedule } from './read-resources.js';

export interface SearchResult extends Omit<FoundSlots, 'damaged' | 'exactKm'> {
  /** One clause for each entry that could not be used. */
  problems: string[];
}

const NOT_FREE = ['busy', 'busy-unavailable', 'busy-tentative', 'entered-in-error'];

type Venue = Pick<Slot, 'schedule' | 'practice' | 'distanceKm'>;

/** Reads the answer to a search. A slot that cannot be used costs only itself. */
export function readSearchResult(answer: FhirResource, kind: AppointmentKind, context: ReadContext): SearchResult {
  return runAtOnce(readSearchResultInSteps(answer, kind, context));
}

export function* readSearchResultInSteps(
  answer: FhirResource,
  kind: AppointmentKind,
  context: ReadContext,
): Steps<SearchResult> {
  const index = new BundleIndex(answer, context.wire);
  const { total, link, entry = [] } = index.bundle;
  const entries = index.all('Slot');
  const notFree = new Set(
    entries.filter(({ resource }) => NOT_FREE.includes(resource.status ?? '')).map(({ id }) => id),
  );
  const problems = [
    ...entry
      .filter(({ resource, search }) => !resource && (search?.mode ?? 'match') === 'match')
      .map(() => 'an entry has no readable resource'),
    ...failuresIn(answer, context.wire).map(() => 'an OperationOutcome reports an error'),
  ];

  const slots = new Map<string, Slot>();
  const venueOf = venueReader(index, context);
  for (const slot of entries) {
    yield;
    const { resource, id } = slot;
    if (id && (notFree.has(id) || slots.has(id))) continue;
    if ((readKind(resource.appointmentType) ?? kind) !== kind) continue;
    try {
      if (!id) throw new Unusable('a Slot has no id');
      if ((resource.status ?? 'free') !== 'free') throw new Unusable('a Slot has no known status');
      refuseModified(slot, 'a Slot');
      const specialties = readConcepts(resource.specialty, context);
      const { start, end } = readPeriod(resource, 'a Slot');
      const { schedule, practice, distanceKm } = venueOf(resource);
      slots.set(id, { id, kind, start, end, specialties, schedule, practice, distanceKm });
    } catch (error) {
      if (!(error instanceof Unusable)) throw error;
      problems.push(error.problem);
    }
  }

  // A service that sends a slot twice may count it twice as well, towards its total and its cap.
  const countsCopies = (total ?? entries.length) === entries.length;
  const sent = countsCopies ? entries.length : new Set(entries.map((slot) => slot.id ?? slot)).size;
  if (sent === 0 && total) problems.push('the Bundle counts matches and holds no Slot');
  return {
    slots: [...slots.values()],
    radiusKm: readRadiusKm(index, context),
    lastDay: readLastDay(index),
    sent,
    total: total ?? null,
    saysMore: link?.some(({ relation }) => relation === 'next') ?? false,
    incomplete: warnsOfGaps(answer),
    problems,
  };
}

/** Slots of one schedule share their schedule and practice. */
function venueReader(index: BundleIndex, context: ReadContext): (slot: Entry<'Slot'>['resource']) => Venue {
  const known = new Map<object, Venue>();
  return (slot) => {
    const schedule = index.resolve('Schedule', slot.schedule);
    if (!schedule) throw new Unusable("a Slot's Schedule is missing");
    let venue = known.get(schedule.resource);
    if (!venue) {
      const location = index.resolve('Location', ...(schedule.resource.actor ?? []));
      if (!location) throw new Unusable("a Schedule's Location is missing");
      if (schedule.resource.active === false) throw new Unusable("a Slot's Schedule is not active");
      if ((location.resource.status ?? 'active') !== 'active') throw new Unusable("a Slot's Location is not active");
      venue = {
        schedule: readSchedule(schedule, context),
        practice: readPractice(location, index, context),
        distanceKm: readDistanceKm(location, context) ?? null,
      };
      known.set(schedule.resource, venue);
    }
    return venue;
  };
}

function readLastDay(index: BundleIndex): Day | undefined {
  const extensions = index.all('OperationOutcome').flatMap(({ resource }) => resource.extension ?? []);
  return parseDay(extensions.find(({ url }) => url === LAST_DAY_EXTENSION)?.valueDate ?? '');
}

function readRadiusKm(index: BundleIndex, { wire }: ReadContext): number | null {
  const outcomes = index.all('OperationOutcome').map(({ resource }) => resource);
  const profile = withoutVersion(wire.dritte.profiles.searchRadius);
  const declared = outcomes.filter(({ meta }) => meta?.profile?.some((url) => url && withoutVersion(url) === profile));
  for (const { severity, diagnostics = '' } of [...declared, ...outcomes].flatMap(({ issue }) => issue ?? [])) {
    const km = Number(/^\s*(\d{1,5})(?:[.,]0+)?\s*(?:km)?\s*$/i.exec(diagnostics)?.[1]);
    if (severity === 'information' && km > 0) return km;
  }
  return null;
}
