import type { AppointmentKind, CancelledBy, Coding, Instant, Patient, ReferralCode, Urgency } from './types.js';

export const BOOKING_ROLES = ['Patient', 'Praxis', 'TSS', 'Dritte'] as const;
export type BookingRole = (typeof BOOKING_ROLES)[number];

export const SCHEDULE_TYPES = ['AUTOMATISCH', 'MANUELL', 'EXTERN'] as const;
export type ScheduleType = (typeof SCHEDULE_TYPES)[number];

export const SLOT_STATUSES = ['free', 'busy', 'busy-unavailable', 'busy-tentative'] as const;
export type SlotStatus = (typeof SLOT_STATUSES)[number];

export const APPOINTMENT_STATUSES = ['pending', 'booked', 'arrived', 'noshow', 'cancelled'] as const;
export type AppointmentStatus = (typeof APPOINTMENT_STATUSES)[number];

/** A practice site, or one doctor at it. */
export interface Actor {
  bsnr: string;
  anr: string | null;
}

export interface DoctorRecord {
  id: string;
  anr: string;
  name: string | null;
}

export interface RoleRecord {
  bsnr: string;
  doctor: DoctorRecord | null;
}

/** One version of a stored thing. */
export interface Versioned {
  id: string;
  version: number;
}

/** What a practice says about a schedule. */
export interface ScheduleDraft {
  actor: Actor;
  name: string;
  type: ScheduleType;
  minutes: number;
  patientNote: string | null;
  specialties: Coding[];
  languages: Coding[];
}

export interface ScheduleRecord extends ScheduleDraft, Versioned {
  active: boolean;
}

/** What a practice says about a new slot. Specialties and languages come from the schedule. */
export interface SlotDraft {
  scheduleId: string;
  kind: AppointmentKind;
  start: Instant;
  end: Instant;
  urgencies: Urgency[];
  roles: BookingRole[];
}

export interface SlotRecord extends SlotDraft, Versioned {
  status: SlotStatus;
  specialties: Coding[];
  languages: Coding[];
}

export interface AppointmentRecord extends Versioned {
  status: AppointmentStatus;
  cancelledBy: CancelledBy | null;
  slotId: string;
  role: RoleRecord;
  start: Instant;
  end: Instant;
  created: Instant;
  urgency: Urgency;
  specialties: Coding[];
  comment: string | null;
  referralCode: ReferralCode;
  patientId: string;
  /** Null once erased. */
  patient: Patient | null;
}

export type TargetType = 'Slot' | 'Schedule' | 'Appointment' | 'Practitioner' | 'PractitionerRole';

export interface ProvenanceRecord {
  id: string;
  targetType: TargetType;
  targetId: string;
  activity: 'CREATE' | 'UPDATE' | 'DELETE';
  recorded: Instant;
  /** The BSNR is set when a practice made the change. */
  agent: { display: string; bsnr: string | null };
}

/** `<BSNR>` or `<BSNR>-<ANR>`. */
export function actorId({ bsnr, anr }: Actor): string {
  return anr === null ? bsnr : `${bsnr}-${anr}`;
}

export function parseActorId(text: string): Actor | undefined {
  const [bsnr = '', anr = null, ...rest] = text.split('-');
  return isBsnr(bsnr) && (anr === null || isAnr(anr)) && rest.length === 0 ? { bsnr, anr } : undefined;
}

export function isBsnr(text: string): boolean {
  return /^\d{9}$/.test(text);
}

/** Seven digits name the doctor; a full number adds two for the specialty. */
export function isAnr(text: string): boolean {
  return /^\d{7}(\d\d)?$/.test(text);
}
