export type Kind = 'PRESENCE' | 'VIDEO';

export interface Position {
  latitude: number;
  longitude: number;
}

export interface Place {
  postalCode: string;
  name: string;
}

export interface Specialty {
  coding: { token: string; display: string };
  referralRequired: boolean;
}

export interface Practice {
  id: string;
  name: string | null;
  phone: string | null;
  address: { street: string | null; postalCode: string | null; city: string | null } | null;
  position: Position;
  accessibility: { display: string }[];
  accessibilityNotes: string[];
}

/** What a free slot and a booking have in common. */
export interface Appointment {
  id: string;
  kind: Kind;
  start: string;
  specialties: { display: string }[];
  schedule: { patientNote: string | null; languages: { display: string }[] } | null;
  practice: Practice;
}

export interface Slot extends Appointment {
  distanceKm: number | null;
}

export interface Booking extends Appointment {
  ics: string;
}

export interface SlotPage {
  nodes: Slot[];
  center: (Place & { position: Position }) | null;
  radiusKm: number | null;
  pageInfo: { hasNextPage: boolean; endCursor: string | null };
}

export interface Referral {
  code: string;
  status: 'FREE' | 'RESERVED' | 'BOOKED' | 'CANCELLED' | 'EXPIRED';
  cancelledBy: 'PATIENT' | 'PRACTICE' | 'SERVICE' | null;
}

export interface Patient {
  givenName: string;
  familyName: string;
  birthDate: string;
  email: string;
  phone: string;
  insuranceNumber: string;
}

export interface Filters {
  sort: 'EARLIEST' | 'NEAREST';
  from?: string;
  until?: string;
  weekdays?: string[];
  notBefore?: string;
  notAfter?: string;
  languages?: string[];
  accessibility?: string[];
}

/** What the visitor asked for. */
export interface Wish {
  kind: Kind;
  postalCode: string;
  radiusKm: number | null;
  specialty: Specialty | null;
  referralCode: string | null;
  filters: Filters;
}
