import type { SlotSearch } from './search.js';
import type { Booking, Coding, Day, Instant, Patient, Place, Practice, Referral, ReferralCode, Slot } from './types.js';

/** One HTTP request. The same object goes with every service call that the request makes. */
export interface Call {
  requestId: string;
  /** The authenticated client's name, or `anonymous`. */
  client: string;
  /** The client's own id for the visitor, if the token has the scope `visitor`. */
  visitor?: string;
  /** The interface that took the request, such as `graphql`. Unset for a watch's own calls. */
  interface?: string;
  /** The caller's network address. */
  address: string;
  /** `performance.now()` when the request arrived; deadlines count from here. */
  startedAt: number;
  /** Set once the caller has closed the connection without its answer. */
  abandoned?: true;
  /** Nobody waits for this call. Upstream it gives way to patients, and its failures hold none of theirs back. */
  background?: true;
}

/** For a call that belongs to an earlier one, such as reading a booking back. It has a deadline of its own. */
export function followUp(call: Call): Call {
  return { ...call, startedAt: performance.now() };
}

/** The last slot of the page before, and the radius that page was searched with. */
export interface PagePosition {
  id: string;
  start: Instant;
  distanceKm: number | null;
  radiusKm: number | null;
}

export interface PageRequest {
  first: number;
  after: PagePosition | null;
  /** Whether to count the matches, which costs extra. */
  countTotal: boolean;
}

export const MAX_COUNTED_SLOTS = 1000;

/** What every answer to a search says, whether it lists slots, offers or days. */
export interface SearchAnswer {
  center: Place | null;
  radiusKm: number | null;
  /** What was searched for: the search's specialties, else the code's. Empty when the source does not say. */
  specialties: Coding[];
  /** The last day that the code or the urgency lets the search reach; absent without a limit, or if it is not known. */
  lastDay?: Day;
  asOf: Instant;
  /** When time alone may change this answer: a slot begins, a code's period ends, or a new day moves the last day. */
  validUntil: Instant;
  /** The slots that alter this answer by going off offer. Absent when any match may. */
  shapedBy?: string[];
  truncated: boolean;
  cached: boolean;
  /**
   * Set by a cache that can tell whether this very page may answer the same search again, so that the HTTP layer can
   * resend finished bytes. A decorator that must see every search wraps it, and returns false to force a real one.
   */
  reuse?: (call: Call) => Promise<boolean>;
}

export interface SlotPage extends SearchAnswer {
  slots: Slot[];
  /** The slot that would open the next page; null on the last page. */
  nextSlotId: string | null;
  /** Set when the upstream service capped its answer before the next page, which it may be asked for. */
  mayContinue?: boolean;
  /** The matches before paging, up to `MAX_COUNTED_SLOTS`; null unless counted. */
  total: number | null;
}

export interface OfferRequest {
  first: number;
  slotsEach: number;
  /** The last offer of the page before: its practice's id, its first slot's start and its distance. */
  after: PagePosition | null;
}

/** A practice's earliest matches, at least one. */
export interface Offer {
  practice: Practice;
  distanceKm: number | null;
  slots: Slot[];
  hasMoreSlots: boolean;
}

export interface OfferPage extends SearchAnswer {
  offers: Offer[];
  hasNextPage: boolean;
}

/** Counted from the search's first day, or from today if that is later. */
export const MAX_LISTED_DAYS = 92;

/** Also `truncated` when a match lies beyond `MAX_LISTED_DAYS`. */
export interface FreeDays extends SearchAnswer {
  days: { date: Day; earliest: Instant }[];
}

export interface CodeRequest {
  specialties: Coding[];
  /** Only a doctors' association may ask for specialties that need a referral. */
  requester: 'THIRD_PARTY' | 'ASSOCIATION';
}

export interface BookingRequest {
  referralCode: ReferralCode;
  slotId: string;
  patient: Patient;
}

/** Failures are GatewayErrors whose `field` is the GraphQL argument's path. */
export interface AppointmentService {
  search(search: SlotSearch, page: PageRequest, call: Call): Promise<SlotPage>;
  offers(search: SlotSearch, page: OfferRequest, call: Call): Promise<OfferPage>;
  days(search: SlotSearch, call: Call): Promise<FreeDays>;
  booking(code: ReferralCode, call: Call): Promise<Booking>;
  referral(code: ReferralCode, call: Call): Promise<Referral>;
  requestCode(request: CodeRequest, call: Call): Promise<Referral>;
  book(request: BookingRequest, call: Call): Promise<Booking>;
  /** A source that can do so in the same step refuses, with BOOKING_CHANGED, a booking other than `bookingId`. */
  cancel(code: ReferralCode, call: Call, bookingId?: string): Promise<Referral>;
}

/** The calls that the Terminservice knows. Offers and days are other views of a search. */
export type ServiceMethod = Exclude<keyof AppointmentService, 'offers' | 'days'>;

/** What the 116117 Terminservice charges third parties for, by the call. */
export const BILLED_METHODS: readonly ServiceMethod[] = ['search', 'book', 'cancel', 'requestCode'];

/** The service with some methods replaced: the frame of every decorator. */
export function decorate(inner: AppointmentService, replaced: Partial<AppointmentService>): AppointmentService {
  return {
    search: inner.search.bind(inner),
    offers: inner.offers.bind(inner),
    days: inner.days.bind(inner),
    booking: inner.booking.bind(inner),
    referral: inner.referral.bind(inner),
    requestCode: inner.requestCode.bind(inner),
    book: inner.book.bind(inner),
    cancel: inner.cancel.bind(inner),
    ...replaced,
  };
}

/** A search, whichever of the three lists it asks for. */
export interface SearchRequest {
  list: 'slots' | 'offers' | 'days';
  search: SlotSearch;
  page: PageRequest | OfferRequest | null;
  call: Call;
}

/** `search`, `offers` and `days` behind one wrapper, in which `next` asks `inner`. */
export function wrapSearches(
  inner: AppointmentService,
  wrapper: <Answer extends SearchAnswer>(request: SearchRequest, next: () => Promise<Answer>) => Promise<Answer>,
): Pick<AppointmentService, 'search' | 'offers' | 'days'> {
  return {
    search: (search, page, call) =>
      wrapper({ list: 'slots', search, page, call }, () => inner.search(search, page, call)),
    offers: (search, page, call) =>
      wrapper({ list: 'offers', search, page, call }, () => inner.offers(search, page, call)),
    days: (search, call) => wrapper({ list: 'days', search, page: null, call }, () => inner.days(search, call)),
  };
}
