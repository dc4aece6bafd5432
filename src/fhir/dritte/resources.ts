import { randomUUID } from 'node:crypto';
import type * as Fhir from 'fhir/r4.js';
import { formatInstant } from '../../domain/berlin-time.js';
import type { SearchAnswer } from '../../domain/service.js';
import type { Booking, Coding, Doctor, Practice, Referral, Schedule, Slot } from '../../domain/types.js';
import { KBV_LANGUAGE_SYSTEM, LANGUAGE_SYSTEMS } from '../../terminology/systems.js';
import { uuidOfName } from '../../text/uuid-of-name.js';
import {
  ANR_SYSTEM,
  BSNR_SYSTEM,
  CANCELLED_BY_CODINGS,
  KIND_CODINGS,
  LANGUAGE_TAG_EXTENSION,
  LAST_DAY_EXTENSION,
  REFERRAL_CODE_SYSTEM,
  REQUEST_PRIORITIES,
  REQUEST_STATUSES,
  UUID_SYSTEM,
} from './codes.js';
import type { Dialect } from './dialect.js';

// Elements may be left empty here, as the codec does not write them.

const DATA_ABSENT_REASON = 'http://hl7.org/fhir/StructureDefinition/data-absent-reason';
const UNNAMED_SCHEDULE = 'Sprechstunde';

export function slotResource(slot: Slot, { profiles, systems }: Dialect): Fhir.Slot {
  return {
    resourceType: 'Slot',
    id: slot.id,
    meta: { profile: [profiles.slot] },
    identifier: [{ system: systems.slotIdentifier, value: slot.id }],
    specialty: slot.specialties.map(conceptOf),
    appointmentType: conceptOf(KIND_CODINGS[slot.kind]),
    schedule: referenceTo(slot.schedule.id),
    status: 'free',
    start: formatInstant(slot.start),
    end: formatInstant(slot.end),
  };
}

export function appointmentResource(booking: Booking, { profiles }: Dialect): Fhir.Appointment {
  return {
    resourceType: 'Appointment',
    id: booking.id,
    meta: { profile: [profiles.appointment] },
    status: 'booked',
    specialty: booking.specialties.map(conceptOf),
    appointmentType: conceptOf(KIND_CODINGS[booking.kind]),
    start: formatInstant(booking.start),
    end: formatInstant(booking.end),
    created: booking.bookedAt,
    participant: [{ actor: referenceTo(locationIdOf(booking.practice)), status: 'accepted' }],
  };
}

export function scheduleResource(schedule: Schedule, actorIds: string[], dialect: Dialect): Fhir.Schedule {
  const { profiles, extensions } = dialect;
  const languages = schedule.languages.filter(({ system }) => LANGUAGE_SYSTEMS.includes(system));
  return {
    resourceType: 'Schedule',
    id: schedule.id,
    meta: { profile: [profiles.schedule] },
    extension: [
      ...languages.map((valueCoding) => ({
        url: valueCoding.system === KBV_LANGUAGE_SYSTEM ? extensions.languages : LANGUAGE_TAG_EXTENSION,
        valueCoding,
      })),
      { url: extensions.scheduleName, valueString: schedule.name || UNNAMED_SCHEDULE },
    ],
    identifier: [{ system: UUID_SYSTEM, value: schedule.id }],
    actor: actorIds.map(referenceTo),
    comment: schedule.patientNote || undefined,
  };
}

export function locationResource(practice: Practice, distanceKm: number | null, dialect: Dialect): Fhir.Location {
  const { profiles, extensions } = dialect;
  const features = [...practice.accessibility.map(conceptOf), ...practice.accessibilityNotes.map((text) => ({ text }))];
  return {
    resourceType: 'Location',
    id: locationIdOf(practice),
    meta: { profile: [profiles.location] },
    extension: [
      ...(distanceKm === null ? [] : [{ url: extensions.distance, valueInteger: Math.round(distanceKm) }]),
      ...features.map((valueCodeableConcept) => ({ url: extensions.characteristic, valueCodeableConcept })),
    ],
    position: { longitude: practice.position.longitude, latitude: practice.position.latitude },
    managingOrganization: referenceTo(practice.id),
  };
}

export function organizationResource(practice: Practice, { profiles }: Dialect): Fhir.Organization {
  const { street, city, postalCode } = practice.address ?? {};
  return {
    resourceType: 'Organization',
    id: practice.id,
    meta: { profile: [profiles.organization] },
    identifier: practice.bsnr ? [{ system: BSNR_SYSTEM, value: practice.bsnr }] : undefined,
    name: practice.name || undefined,
    telecom: practice.phone ? [{ system: 'phone', value: practice.phone }] : undefined,
    address: [{ line: street ? [street] : [], city: city ?? undefined, postalCode: postalCode ?? undefined }],
  };
}

export function practitionerResource(doctor: Doctor, profile: string): Fhir.Practitioner {
  return {
    resourceType: 'Practitioner',
    id: doctor.id,
    meta: { profile: [profile] },
    identifier: [{ system: ANR_SYSTEM, value: doctor.anr }],
    name: doctor.name ? [{ text: doctor.name }] : undefined,
  };
}

export function serviceRequestResource(referral: Referral, dialect: Dialect): Fhir.ServiceRequest {
  const { profiles, extensions, systems, codes } = dialect;
  const assignment = referral.hasSpecialties ? codes.bound : codes.unbound;
  const cancelledBy = CANCELLED_BY_CODINGS[referral.cancelledBy ?? 'SERVICE'];
  return {
    resourceType: 'ServiceRequest',
    // An id derived from the code would carry the secret into callers' logs.
    id: randomUUID(),
    meta: { lastUpdated: formatInstant(referral.statusChangedAt), profile: [profiles.serviceRequest] },
    extension: [
      {
        url: extensions.specialtyAssignment,
        valueCoding: { system: systems.specialtyAssignment, code: assignment, display: assignment },
      },
    ],
    identifier: [referralIdentifier(referral)],
    status: REQUEST_STATUSES[referral.status],
    _status:
      referral.status === 'CANCELLED'
        ? { extension: [{ url: extensions.cancelledBy, valueCoding: cancelledBy }] }
        : undefined,
    intent: 'order',
    priority: REQUEST_PRIORITIES[referral.urgency],
    subject: { extension: [{ url: DATA_ABSENT_REASON, valueCode: 'masked' }] },
  };
}

export function referralIdentifier({ code }: Referral): Fhir.Identifier {
  return { system: REFERRAL_CODE_SYSTEM, value: code };
}

export function radiusOutcome({ radiusKm, lastDay }: SearchAnswer, { profiles }: Dialect): Fhir.OperationOutcome {
  return {
    resourceType: 'OperationOutcome',
    id: randomUUID(),
    meta: { profile: [profiles.searchRadius] },
    extension: lastDay ? [{ url: LAST_DAY_EXTENSION, valueDate: lastDay }] : undefined,
    issue: [{ severity: 'information', code: 'informational', diagnostics: radiusKm?.toString() }],
  };
}

/** The Organization has the practice's id. Its Location needs another that is as stable. */
export function locationIdOf({ id }: Practice): string {
  return uuidOfName(`Location/${id}`);
}

function referenceTo(id: string): Fhir.Reference {
  return { reference: `urn:uuid:${id}` };
}

function conceptOf({ system, code, display }: Coding): Fhir.CodeableConcept {
  return { coding: [{ system, code, display }] };
}
