import type { AppointmentKind, CancelledBy, Gender, ReferralStatus, Urgency } from '../../domain/types.js';

/**
 * Exactly which practices, slots and codes a sandbox holds. Times read `2030-01-08T09:00`, and are Berlin's unless
 * they have an offset. Specialties, languages and accessibility features are spelt as in a search.
 */
export interface Scenario {
  /** Sets the clock, which then runs on. Default: the real time. */
  now?: string;
  practices?: readonly ScenarioPractice[];
  referrals?: readonly ScenarioReferral[];
}

export interface ScenarioPractice {
  name?: string;
  /** Default 999999901 for the first practice, for which callers without a token act on the practice side. */
  bsnr?: string;
  /** Default 10115. */
  postalCode?: string;
  /** Default: the postal code's place. */
  city?: string;
  street?: string;
  phone?: string;
  /** Default: the postal code's centre. */
  position?: { latitude: number; longitude: number };
  accessibility?: readonly string[];
  accessibilityNotes?: readonly string[];
  /** False if the practice has objected to third parties, who then find none of its slots. */
  thirdParties?: boolean;
  slots?: readonly ScenarioSlot[];
}

export interface SlotDetails {
  start: string;
  /** Default 15. */
  minutes?: number;
  /** Default PRESENCE. */
  kind?: AppointmentKind;
  /** Default `010`, general practice. */
  specialty?: string;
  /** Which codes may book it. Default: all. */
  urgencies?: readonly Urgency[];
}

/** One slot, or `count` slots on each of `days` days. */
export interface ScenarioSlot extends SlotDetails {
  /** In place of `specialty`, for a slot that offers several. */
  specialties?: readonly string[];
  /** A practice's slots with the same specialties and the same `schedule` share one schedule. */
  schedule?: ScenarioSchedule;
  /** Default 1. */
  count?: number;
  /** From one start to the next. Default `minutes`. */
  everyMinutes?: number;
  /** On this many days in a row, at the same times. Default 1. */
  days?: number;
}

export interface ScenarioSchedule {
  name?: string;
  patientNote?: string;
  languages?: readonly string[];
  /** Shown on `/kven` and the practice side, never to third parties. */
  doctor?: { name?: string; anr?: string };
}

export interface ScenarioReferral {
  code?: string;
  /** Default FREE, or BOOKED with a `booking`. */
  status?: ReferralStatus;
  /** Default URGENT. */
  urgency?: Urgency;
  /** Without any, the code is unbound. */
  specialties?: readonly string[];
  /** For a CANCELLED code. Default PATIENT. */
  cancelledBy?: CancelledBy;
  /** How often the patient has cancelled; 2 needs EXPIRED. Default 1 if the patient cancelled the code, else 0. */
  patientCancellations?: number;
  /** The last day of the code's period. Default: the period begins with the code's first use. */
  bookableUntil?: string;
  /** For a BOOKED, CANCELLED or RESERVED code. Without it, the code gets an extra slot that no search finds. */
  booking?: ScenarioBooking;
}

export interface ScenarioBooking {
  /** Counted from 0. Default 0. */
  practice?: number;
  /** Counted from 0, in the practice's `slots` of the answer. Default 0. */
  slot?: number;
  /** Whatever is left out is a test person's. */
  patient?: {
    givenName?: string;
    familyName?: string;
    birthDate?: string;
    gender?: Gender;
    insuranceNumber?: string;
    phone?: string;
    email?: string;
    address?: { street: string; postalCode: string; city: string };
  };
}

export interface CreatedSlot {
  id: string;
  start: string;
}

/** All in the order given. */
export interface LoadedScenario {
  now: string;
  practices: { id: string; bsnr: string; slots: CreatedSlot[] }[];
  referrals: { code: string }[];
}
