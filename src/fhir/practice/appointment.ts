import type { Appointment, Identifier, Patient } from 'fhir/r4.js';
import { formatInstant } from '../../domain/berlin-time.js';
import type { View } from '../../domain/practice-query.js';
import type { AppointmentRecord, RoleRecord } from '../../domain/practice-records.js';
import { formatReferralCode } from '../../domain/referral-code.js';
import type { CancelledBy, ReferralCode } from '../../domain/types.js';
import { CANCELLED_BY_CODINGS, REFERRAL_CODE_SYSTEM } from '../dritte/codes.js';
import { patientResource } from '../patient.js';
import type { Wire } from '../wire.js';
import { metaOf, referenceTo, serviceTypeOf, urgencyExtension } from './elements.js';
import { actorOf, roleUuid } from './role.js';
import { roleCodings } from './slot.js';

export function roleAsSeen(role: RoleRecord, view: View): RoleRecord {
  return view === 'tvs' ? role : { bsnr: role.bsnr, doctor: null };
}

export function writeAppointment(appointment: AppointmentRecord, view: View, wire: Wire): Appointment {
  const role = roleUuid(actorOf(roleAsSeen(appointment.role, view)));
  const bookedBy = roleCodings(wire.tvs.systems.bookedBy).Dritte;
  return {
    resourceType: 'Appointment',
    id: appointment.id,
    meta: metaOf(wire.tvs.profiles.appointment, appointment.version),
    extension: [{ url: wire.tvs.extensions.bookedBy, valueCodeableConcept: { coding: [bookedBy] } }],
    status: appointment.status,
    ...cancellationOf(appointment.cancelledBy),
    ...serviceTypeOf(appointment.specialties),
    _priority: { extension: [urgencyExtension(appointment.urgency, wire)] },
    start: formatInstant(appointment.start),
    end: formatInstant(appointment.end),
    ...(view === 'tvs' ? { slot: [referenceTo(appointment.slotId)] } : {}),
    created: formatInstant(appointment.created),
    ...(appointment.comment ? { comment: appointment.comment } : {}),
    basedOn: [{ identifier: hyphenatedIdentifier(appointment.referralCode) }],
    participant: [
      { actor: referenceTo(role, 'PractitionerRole'), status: 'accepted' },
      { actor: referenceTo(appointment.patientId, 'Patient'), status: 'accepted' },
    ],
  };
}

export function hyphenatedIdentifier(code: ReferralCode): Identifier {
  return { system: REFERRAL_CODE_SYSTEM, value: formatReferralCode(code) };
}

export function writePatient({ patientId, patient }: AppointmentRecord, wire: Wire): Patient {
  if (!patient) return anonymousPatient(patientId);
  return { ...patientResource(patient), id: patientId, meta: metaOf(wire.tvs.profiles.patient) };
}

/** Stands for a patient whose data is erased or withheld. It claims no profile, since it has nothing that one asks for. */
export function anonymousPatient(id: string): Patient {
  const masked = { url: 'http://hl7.org/fhir/StructureDefinition/data-absent-reason', valueCode: 'masked' };
  return { resourceType: 'Patient', id, name: [{ extension: [masked], use: 'anonymous' }] };
}

/** The profile knows two parties only, so whatever the patient did not cancel counts as the provider's doing. */
function cancellationOf(by: CancelledBy | null): Pick<Appointment, 'cancelationReason'> {
  if (by === null) return {};
  return { cancelationReason: { coding: [CANCELLED_BY_CODINGS[by === 'PATIENT' ? by : 'PRACTICE']] } };
}
