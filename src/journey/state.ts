import type * as Api from '../client/index.js';
import type { Problem } from './problem.js';

/** `details` has a `slot`, and `unsettled` has `unsettled`. `booking` shows what was `found` for a code. */
export type Step = 'search' | 'details' | 'unsettled' | 'booking';

export interface Search extends Omit<Api.SlotSearch, 'specialties' | 'urgency' | 'practiceId'> {
  /** A code such as `010`, or a token. Optional with a referral code that has specialties. */
  specialty?: string | null;
  /** One of the free `days`. It narrows the list, and leaves `from` and `until` as they are. */
  day?: string | null;
}

export interface Loading {
  loading: boolean;
  problem: Problem | null;
}

export interface ListedOffer extends Api.Offer, Loading {
  /** The practice may have times that `slots` lacks, even before or between them. */
  truncated: boolean;
  /** Whether `loadMoreSlots` can bring anything. */
  hasMoreSlots: boolean;
  cursor: string | null;
}

/** All pages loaded so far, as one. */
export interface Results extends Omit<Api.OfferPage, 'nodes'> {
  nodes: ListedOffer[];
  /** Of the patient's own code, if nothing was found. With ACUTE, send the patient to the 116117. */
  urgency: Api.Urgency | null;
}

/** A booking that was sent and has no answer yet. */
export interface Unsettled {
  code: string;
  slot: Api.Slot;
  /** The details that were sent. Null after a reload, since they are never stored. */
  patient: Api.PatientInput | null;
}

/** What is known of a code. */
export interface Found {
  code: string;
  /** EXPIRED also for a used-up code that the service still calls cancelled. */
  status: Api.ReferralStatus;
  /** The booking that stands. Null for a BOOKED code if the appointment is long past. */
  booking: Api.Booking | null;
  /** The booking that was cancelled, if this journey ever saw it. */
  cancelled: Api.Booking | null;
  /** A cancellation was sent without an answer, and the booking still stands. */
  cancelling: boolean;
  /** As far as is known. The second uses the code up. */
  patientCancellations: number;
  /** Null right after a booking, if it could not be fetched. */
  referral: Api.Referral | null;
  /** The details that the practice has, if this page sent them. */
  patient: Api.PatientInput | null;
}

export interface Consent extends Loading {
  code: string | null;
  status: 'unknown' | 'none' | 'given' | 'withdrawn';
  remindHoursBefore: number[];
  hasSlotAlert: boolean;
}

export interface JourneyState {
  /** False until the storage has been read. */
  ready: boolean;
  step: Step;
  /** The gateway's time at the latest change. */
  now: string;
  /** The latest search. After a reload it is here without `results`, until the patient asks again. */
  search: Search | null;
  specialty: Api.Specialty | null;
  results: Results | null;
  /** Of the search, or of its next page if there are `results`. */
  searching: Loading;
  days: Loading & { free: Api.FreeDays | null };
  slot: Api.Slot | null;
  /** The code that the patient gave with their details, kept for the next try. */
  typedCode: string | null;
  unsettled: Unsettled | null;
  /** The code of the step `booking`. */
  code: string | null;
  found: Found | null;
  /** Every code that has, had or may have a booking or a consent, until the patient says to forget it. */
  codes: string[];
  consent: Consent;
  busy: 'book' | 'settle' | 'lookUp' | 'cancel' | 'forget' | null;
  /** What to tell the patient on this step: one problem, or one for each wrong field. */
  problems: Problem[];
}
