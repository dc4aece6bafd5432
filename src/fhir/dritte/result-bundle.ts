import type { Bundle, BundleEntry, FhirResource } from 'fhir/r4.js';
import { formatInstant } from '../../domain/berlin-time.js';
import { MAX_COUNTED_SLOTS, type SlotPage } from '../../domain/service.js';
import type { Booking, Instant, Practice, Referral, Schedule } from '../../domain/types.js';
import type { Dialect } from './dialect.js';
import {
  appointmentResource,
  locationIdOf,
  locationResource,
  organizationResource,
  practitionerResource,
  radiusOutcome,
  scheduleResource,
  serviceRequestResource,
  slotResource,
} from './resources.js';

/** What a slot or a booking refers to. */
interface Venue {
  schedule: Schedule | null;
  practice: Practice;
  distanceKm?: number | null;
}

interface Result {
  matches: FhirResource[];
  total: number | null;
  venues?: Venue[];
  outcomes?: FhirResource[];
  timestamp: Instant;
}

export function searchBundle(page: SlotPage, dialect: Dialect): Bundle {
  // By start, also where the nearest were kept.
  const slots = page.slots.toSorted((a, b) => a.start - b.start || (a.id < b.id ? -1 : 1));
  // Counting stops at a limit, which would pass for the true number in an answer that holds as many.
  const total = slots.length >= MAX_COUNTED_SLOTS ? null : page.total;
  const matches = slots.map((slot) => slotResource(slot, dialect));
  const outcomes = [radiusOutcome(page, dialect)];
  return assemble({ matches, total, venues: slots, outcomes, timestamp: page.asOf }, dialect);
}

export function bookingBundle(booking: Booking, dialect: Dialect, timestamp: Instant): Bundle {
  return assemble(
    { matches: [appointmentResource(booking, dialect)], total: 1, venues: [booking], timestamp },
    dialect,
  );
}

export function referralBundle(referral: Referral, dialect: Dialect, timestamp: Instant): Bundle {
  return assemble({ matches: [serviceRequestResource(referral, dialect)], total: 1, timestamp }, dialect);
}

function assemble({ matches, total, venues = [], outcomes = [], timestamp }: Result, dialect: Dialect): Bundle {
  return {
    resourceType: 'Bundle',
    meta: { profile: [dialect.profiles.resultBundle] },
    type: 'searchset',
    timestamp: formatInstant(timestamp),
    total: total ?? undefined,
    entry: [
      ...entries(matches, 'match'),
      ...entries(includedBy(venues, dialect), 'include'),
      ...entries(outcomes, 'outcome'),
    ],
  };
}

/** Each resource once, however many matches share it, and none that no match leads to. */
function includedBy(venues: Venue[], dialect: Dialect): FhirResource[] {
  const { practitioner } = dialect.profiles;
  const included = new Map<string, FhirResource[]>();
  const once = (key: string, build: () => FhirResource[]): void => {
    if (!included.has(key)) included.set(key, build());
  };
  for (const { schedule, practice, distanceKm = null } of venues) {
    const doctor = practitioner && schedule?.doctor;
    if (schedule) {
      once(`schedule ${schedule.id}`, () => [
        scheduleResource(schedule, [locationIdOf(practice), ...(doctor ? [doctor.id] : [])], dialect),
      ]);
    }
    once(`practice ${practice.id}`, () => [
      locationResource(practice, distanceKm, dialect),
      organizationResource(practice, dialect),
    ]);
    if (doctor) once(`doctor ${doctor.id}`, () => [practitionerResource(doctor, practitioner)]);
  }
  return [...included.values()].flat();
}

function entries(resources: FhirResource[], mode: 'match' | 'include' | 'outcome'): BundleEntry[] {
  return resources.map((resource) => ({ fullUrl: `urn:uuid:${resource.id}`, resource, search: { mode } }));
}
