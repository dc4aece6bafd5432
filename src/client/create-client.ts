import { ClientError } from './client-error.js';
import { DOCUMENTS, type Operations } from './generated/operations.js';
import { settleBooking, settleCancellation } from './settle.js';
import { createTransport, type ClientOptions } from './transport.js';
import type * as Api from './types.js';

export interface CallOptions {
  /** Ends the call, which then throws the signal's reason, or an AbortError if it has none. */
  signal?: AbortSignal;
}

export interface PageOptions extends CallOptions {
  first?: number;
  /** The `pageInfo.endCursor` of the page before, from the same search. */
  after?: string | null;
}

/** The schema's fields as calls. Each throws a `ClientError` when it fails. */
export interface Client {
  /** Free slots by practice. The first search with a code starts its period, so search only when the patient asks. */
  offers(search: Api.SlotSearch, options?: PageOptions & { slotsEach?: number }): Promise<Api.OfferPage>;
  /** Free slots as one list. With `practiceId`, the rest of an offer. */
  slots(search: Api.SlotSearch, options?: PageOptions): Promise<Api.SlotPage>;
  /** The days that have a free slot. */
  days(search: Api.SlotSearch, options?: CallOptions): Promise<Api.FreeDays>;
  /** Postal codes by digits or name. */
  places(query: string, options?: CallOptions & { first?: number }): Promise<Api.Place[]>;
  /** The nearest postal code, or null beyond 30 km from any. Takes a browser's `position.coords`. */
  placeAt(position: Api.Place['position']): Promise<Api.Place | null>;
  specialties(query?: string, options?: CallOptions): Promise<Api.Specialty[]>;
  languages(): Promise<Api.Coding[]>;
  accessibilityFeatures(): Promise<Api.Coding[]>;
  /** The gateway's clock, as an RFC 3339 instant. */
  now(): Promise<string>;
  /** A new code, for specialties that need no doctor's referral. */
  requestReferralCode(specialties: string[]): Promise<Api.Referral>;
  /** Repeats the booking while its outcome is unclear. If it still throws OUTCOME_UNKNOWN, the booking may stand. */
  bookSlot(input: Api.BookSlotInput): Promise<Api.Booking>;
  booking(referralCode: string): Promise<Api.Booking>;
  referral(referralCode: string): Promise<Api.Referral>;
  /**
   * Looks at the code when the answer is lost. If it throws OUTCOME_UNKNOWN, the booking may be gone. With `bookingId`
   * it cancels only that booking, and throws BOOKING_CHANGED if the code has another by now.
   */
  cancelBooking(referralCode: string, options?: { bookingId?: string }): Promise<Api.Referral>;
  /** For the portal's back end, and only with the patient's consent. */
  watchReferral(input: Api.WatchInput): Promise<Api.Watch>;
  /** This client's watch on the code, if it has one. */
  watch(referralCode: string): Promise<Api.Watch | null>;
  /** Withdraws the consent. False if this client had no watch. */
  unwatchReferral(referralCode: string): Promise<boolean>;
  /** Sends a document of your own, with the same token, waiting and errors. It settles no lost answer. */
  request<Data = unknown>(query: string, variables?: object, options?: CallOptions): Promise<Data>;
}

export function createClient(options: ClientOptions): Client {
  const { maxWaitSeconds = 10 } = options;
  const send = createTransport({ ...options, maxWaitSeconds });

  function run<Name extends keyof Operations>(
    name: Name,
    variables: Operations[Name]['variables'],
    signal?: AbortSignal,
  ): Promise<Operations[Name]['data']> {
    return send(DOCUMENTS[name], variables, signal);
  }

  const referral: Client['referral'] = async (referralCode) =>
    present((await run('Referral', { referralCode })).referral);

  return {
    offers: async (search, { signal, ...page } = {}) => (await run('Offers', { search, ...page }, signal)).offers,
    slots: async (search, { signal, ...page } = {}) => (await run('Slots', { search, ...page }, signal)).slots,
    days: async (search, { signal } = {}) => (await run('Days', { search }, signal)).days,
    places: async (query, { signal, first } = {}) => (await run('Places', { query, first }, signal)).places,
    placeAt: async ({ latitude, longitude }) => (await run('PlaceAt', { latitude, longitude })).placeAt,
    specialties: async (query, { signal } = {}) => (await run('Specialties', { query }, signal)).specialties,
    languages: async () => (await run('Languages', {})).languages,
    accessibilityFeatures: async () => (await run('AccessibilityFeatures', {})).accessibilityFeatures,
    now: async () => (await run('Now', {})).now,
    requestReferralCode: async (specialties) =>
      present((await run('RequestReferralCode', { specialties })).requestReferralCode),
    bookSlot: (input) =>
      settleBooking(async () => present((await run('BookSlot', { input })).bookSlot), maxWaitSeconds),
    booking: async (referralCode) => present((await run('Booking', { referralCode })).booking),
    referral,
    cancelBooking: (referralCode, { bookingId } = {}) =>
      settleCancellation(
        async () => present((await run('CancelBooking', { referralCode, bookingId })).cancelBooking),
        () => referral(referralCode),
      ),
    watchReferral: async (input) => present((await run('WatchReferral', { input })).watchReferral),
    watch: async (referralCode) => present((await run('Watch', { referralCode })).referral).watch,
    unwatchReferral: async (referralCode) => present((await run('UnwatchReferral', { referralCode })).unwatchReferral),
    request: (query, variables, { signal } = {}) => send(query, variables, signal),
  };
}

/** The schema lets these fields be null only to make room for an error. */
function present<T>(value: T | null): T {
  if (value == null) throw new ClientError('NO_ANSWER', 'The answer holds neither a result nor an error.');
  return value;
}
