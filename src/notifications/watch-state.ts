import type { SlotSearch } from '../domain/search.js';
import type { Booking, CancelledBy, Instant, ReferralCode, ReferralStatus } from '../domain/types.js';

/** A code's state as it was seen once. */
export interface Observation {
  at: Instant;
  status: ReferralStatus;
  cancelledBy: CancelledBy | null;
  /** Null where the upstream service does not say. */
  changedAt: Instant | null;
  /** The end of its period, where the source leaves it to us to notice that. */
  expiresAt: Instant | null;
  /** Null unless the code is BOOKED, and once the inventory has erased the appointment. */
  booking: Booking | null;
}

export interface SlotAlert {
  search: SlotSearch;
  /** The start of a match that has been found and not yet reported. */
  earliest: Instant | null;
}

/** The encrypted part of a watch. */
export interface WatchState {
  code: ReferralCode;
  reference: string;
  since: Instant;
  remindHoursBefore: number[];
  /** The reminders that have been sent for the present booking, by their hours before it. */
  reminded: number[];
  alert: SlotAlert | null;
  /** No billed search before this. It outlives an alert, so that replacing one buys no extra search. */
  searchAt: Instant;
  seen: Observation;
  /** When the present status and booking were first seen. */
  seenSince: Instant;
  /** When the patient cancelled, as far as the watch has seen. The upstream service may go on calling a used-up code cancelled. */
  patientCancellations: (Instant | null)[];
  /** Since when the upstream service has denied knowing the code or its booking. */
  missingSince: Instant | null;
}

export interface StoredWatch {
  id: string;
  client: string;
  codeKey: string;
  version: number;
  state: WatchState;
}
