import type { SearchTraits } from './search-traits.js';
import type { AppointmentService, Call } from './service.js';
import type { AppointmentKind, Coding, Day, Instant, ReferralCode, Slot } from './types.js';

/** All that a search can say on the wire. Filters, sorting and paging are not among it. */
export interface SlotQuery {
  kind: AppointmentKind;
  referralCode: ReferralCode;
  postalCode: string;
  specialties: Coding[];
  radiusKm: number;
  from: Day | null;
  until: Day | null;
}

export interface FoundSlots {
  slots: Slot[];
  /** The radius that the service says it searched. */
  radiusKm: number | null;
  /** The code's last day, if the answer says it. */
  lastDay?: Day;
  /** Unrounded distances by practice id, where they can be told. They decide who is inside a smaller radius. */
  exactKm: Record<string, number>;
  /** How many slots the answer held, usable or not. */
  sent: number;
  /** How many match, if the service says. */
  total: number | null;
  /** The answer points to a next page. */
  saysMore: boolean;
  /** The service warns that it has left matches out, and does not say which. */
  incomplete?: boolean;
  /** A part of the answer could not be used. */
  damaged: boolean;
}

/** The upstream service, where every search is billed. The visit cache makes an `AppointmentService` of it. */
export interface SlotSource extends Omit<AppointmentService, 'search' | 'offers' | 'days'> {
  /** What is known of how the service searches. It costs nothing. */
  searchTraits(call: Call): Promise<SearchTraits>;
  findSlots(query: SlotQuery, call: Call): Promise<FoundSlots>;
}

/** A booking does not name its slot, so these are how it is recognised. */
export interface SlotFacts {
  scheduleId: string;
  /** Absent from what an earlier release left in Redis. */
  kind?: AppointmentKind;
  start: Instant;
}

/** The codes and slots that a booking, a cancellation or an operation that we do not know was about. */
export interface AttemptedChange {
  codes: ReferralCode[];
  slotIds: string[];
}
