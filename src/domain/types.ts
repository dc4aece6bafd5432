/** Milliseconds since the epoch. */
export type Instant = number;

/** A calendar day in Europe/Berlin: `2027-01-31`. */
export type Day = string;

export interface Clock {
  now(): Instant;
}

export type AppointmentKind = 'PRESENCE' | 'VIDEO';
export type Urgency = 'ROUTINE' | 'URGENT' | 'ACUTE';
export type ReferralStatus = 'FREE' | 'RESERVED' | 'BOOKED' | 'CANCELLED' | 'EXPIRED';
export type CancelledBy = 'PATIENT' | 'PRACTICE' | 'SERVICE';
export type Gender = 'FEMALE' | 'MALE' | 'OTHER' | 'UNKNOWN';

/** Twelve upper-case characters without hyphens. Only `parseReferralCode` and the generator make one. */
export type ReferralCode = string & { readonly brand: 'ReferralCode' };

export interface Coding {
  system: string;
  code: string;
  display: string;
}

export interface Position {
  latitude: number;
  longitude: number;
}

export interface Place {
  postalCode: string;
  name: string;
  position: Position;
}

export interface Address {
  street: string | null;
  postalCode: string | null;
  city: string | null;
}

export interface Practice {
  id: string;
  name: string | null;
  bsnr: string | null;
  phone: string | null;
  address: Address | null;
  position: Position;
  accessibility: Coding[];
  accessibilityNotes: string[];
}

export interface Doctor {
  id: string;
  anr: string;
  name: string | null;
}

export interface Schedule {
  id: string;
  name: string | null;
  patientNote: string | null;
  languages: Coding[];
  /** Shown to the doctors' associations only, never to third parties. */
  doctor: Doctor | null;
}

export interface Slot {
  id: string;
  kind: AppointmentKind;
  start: Instant;
  end: Instant;
  specialties: Coding[];
  distanceKm: number | null;
  schedule: Schedule;
  practice: Practice;
}

export interface Booking {
  id: string;
  kind: AppointmentKind;
  start: Instant;
  end: Instant;
  /** An ISO 8601 date or instant, as precise as the source gives it. */
  bookedAt: string;
  specialties: Coding[];
  schedule: Schedule | null;
  practice: Practice;
}

export interface Referral {
  code: ReferralCode;
  status: ReferralStatus;
  urgency: Urgency;
  hasSpecialties: boolean;
  cancelledBy: CancelledBy | null;
  statusChangedAt: Instant;
  /** The source does not say when the status changed, so `statusChangedAt` is the time of its answer. */
  changeTimeUnknown?: true;
  /** The last day that the code can book; absent before its first search, and where the source does not say. */
  bookableUntil?: Day;
  /** Absent where the source does not say. */
  patientCancellations?: number;
}

export interface Patient {
  givenName: string;
  familyName: string;
  birthDate: Day;
  gender: Gender | null;
  insuranceNumber: string | null;
  phone: string | null;
  email: string | null;
  address: { street: string; postalCode: string; city: string } | null;
}
