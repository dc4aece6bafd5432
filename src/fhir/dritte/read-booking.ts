import type { FhirResource } from 'fhir/r4.js';
import { noBooking } from '../../domain/referral.js';
import type { Booking } from '../../domain/types.js';
import { BundleIndex, refuseModified, Unusable, type ReadContext } from './read-bundle.js';
import { readConcepts, readKind, readPeriod, readPractice, readSchedule } from './read-resources.js';

const WITHDRAWN = ['cancelled', 'entered-in-error'];
const BOOKED = ['booked', 'arrived', 'checked-in', 'fulfilled', 'noshow'];

export function readBooking(answer: FhirResource, context: ReadContext): Booking {
  const index = new BundleIndex(answer, context.wire);
  const appointments = index.all('Appointment');
  const live = appointments.filter(({ resource }) => !WITHDRAWN.includes(resource.status ?? ''));
  if (appointments.length > 0 && live.length === 0) throw noBooking();
  const booked = live.filter(({ resource }) => BOOKED.includes(resource.status ?? 'booked'));
  // Not NO_BOOKING: one that is pending may yet be confirmed, and the patient must not be led into a second.
  if (live.length > 0 && booked.length === 0) throw new Unusable('the Appointment is neither booked nor cancelled');
  const appointment = theOnly(booked);
  refuseModified(appointment, 'the Appointment');
  if (!appointment?.id) throw new Unusable('it does not hold exactly one Appointment with an id');

  const { participant = [], appointmentType, created, specialty } = appointment.resource;
  const location =
    index.resolve('Location', ...participant.map(({ actor }) => actor)) ?? theOnly(index.all('Location'));
  const kind = readKind(appointmentType);
  if (!location) throw new Unusable("the Appointment's Location is missing");
  if (!kind) throw new Unusable('the Appointment does not say whether it is in person or by video');
  if (!created) throw new Unusable('the Appointment does not say when it was made');

  // Nothing refers to the Schedule.
  const schedule = theOnly(index.all('Schedule'));
  return {
    id: appointment.id,
    kind,
    ...readPeriod(appointment.resource, 'the Appointment'),
    bookedAt: created,
    specialties: readConcepts(specialty, context),
    schedule: schedule?.id ? readSchedule(schedule, context) : null,
    practice: readPractice(location, index, context),
  };
}

/** Duplicates count once. */
function theOnly<Found extends { id: string | undefined }>(entries: Found[]): Found | undefined {
  return new Set(entries.map(({ id }) => id)).size === 1 ? entries[0] : undefined;
}
