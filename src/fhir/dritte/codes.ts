import type { ServiceRequest } from 'fhir/r4.js';
import type { AppointmentKind, CancelledBy, Coding, ReferralStatus, Urgency } from '../../domain/types.js';

export const REFERRAL_CODE_SYSTEM = 'https://fhir.kbv.de/NamingSystem/KBV_NS_116117_TERMINSERVICE_Vermittlungscode';
export const BSNR_SYSTEM = 'https://fhir.kbv.de/NamingSystem/KBV_NS_Base_BSNR';
export const ANR_SYSTEM = 'https://fhir.kbv.de/NamingSystem/KBV_NS_Base_ANR';
export const UUID_SYSTEM = 'urn:ietf:rfc:4122';

const ACT_CODES = 'http://terminology.hl7.org/CodeSystem/v3-ActCode';
const CANCELLATION_REASONS = 'http://terminology.hl7.org/CodeSystem/appointment-cancellation-reason';

export const KIND_CODINGS: Record<AppointmentKind, Coding> = {
  PRESENCE: { system: ACT_CODES, code: 'AMB', display: 'ambulatory' },
  VIDEO: { system: ACT_CODES, code: 'VR', display: 'virtual' },
};

export const CANCELLED_BY_CODINGS: Record<CancelledBy, Coding> = {
  PATIENT: { system: CANCELLATION_REASONS, code: 'pat', display: 'Patient' },
  PRACTICE: { system: CANCELLATION_REASONS, code: 'prov', display: 'Provider' },
  SERVICE: { system: CANCELLATION_REASONS, code: 'other', display: 'Other' },
};

export const REQUEST_STATUSES: Record<ReferralStatus, ServiceRequest['status']> = {
  FREE: 'draft',
  RESERVED: 'on-hold',
  BOOKED: 'active',
  CANCELLED: 'revoked',
  EXPIRED: 'completed',
};

export const REQUEST_PRIORITIES: Record<Urgency, ServiceRequest['priority']> = {
  ACUTE: 'asap',
  URGENT: 'urgent',
  ROUTINE: 'routine',
};

/** Ours, not the KBV's: the last day that a search's code can book, on the OperationOutcome that states the radius. */
export const LAST_DAY_EXTENSION = 'urn:termin-gateway:last-day';

/** Ours too: a language for which we know no number in the KBV's table, by its BCP 47 tag. */
export const LANGUAGE_TAG_EXTENSION = 'urn:termin-gateway:language';
