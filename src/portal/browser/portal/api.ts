import type { Booking, Patient, Place, Referral, SlotPage, Specialty, Wish } from './types.js';

const ANSWER_WITHIN_MS = 15_000;
/** By distance, all slots of one practice come before the next one's first. */
const PAGE_SIZES = { EARLIEST: 40, NEAREST: 100 };

export interface Exchange {
  query: string;
  variables: object;
  purpose: 'search' | 'booking';
}

/** `code` is the gateway's ErrorCode, or NO_ANSWER when nothing readable came back. */
export class ApiError extends Error {
  constructor(
    readonly code: string,
    readonly field = '',
  ) {
    super(code);
  }
}

export function asApiError(error: unknown): ApiError {
  return error instanceof ApiError ? error : new ApiError('NO_ANSWER');
}

/** Tells the developer panel which request is behind the current view. */
export const exchanges = new EventTarget();

async function send<T>(query: string, variables: object, purpose: Exchange['purpose'] | null = 'booking'): Promise<T> {
  if (purpose) exchanges.dispatchEvent(new CustomEvent<Exchange>('sent', { detail: { query, variables, purpose } }));
  const response = await fetch('/graphql', {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ query, variables }),
    signal: AbortSignal.timeout(ANSWER_WITHIN_MS),
  });
  const { data, errors } = (await response.json()) as {
    data: Record<string, T>;
    errors?: { extensions: { code: string; field?: string } }[];
  };
  if (errors?.[0]) throw new ApiError(errors[0].extensions.code, errors[0].extensions.field);
  return Object.values(data)[0] as T;
}

const appointmentFields = (indent: string): string =>
  `id kind start
specialties { display }
schedule { patientNote languages { display } }
practice {
  id name phone
  address { street postalCode city }
  position { latitude longitude }
  accessibility { display }
  accessibilityNotes
}`.replaceAll('\n', `\n${indent}`);

export function findPlaces(query: string): Promise<Place[]> {
  return send('query ($query: String!) { places(query: $query, first: 8) { postalCode name } }', { query }, null);
}

export function findSpecialties(query: string): Promise<Specialty[]> {
  const document =
    'query ($query: String) { specialties(query: $query) { coding { token display } referralRequired } }';
  return send(document, { query }, null);
}

export function findSlots(
  { specialty, referralCode, filters, ...where }: Wish,
  after: string | null,
): Promise<SlotPage> {
  // A code that the portal requests is urgent, so only slots for that urgency can be booked with it.
  const entitlement = referralCode ? { referralCode } : { urgency: 'URGENT' };
  const search = {
    ...where,
    specialties: specialty ? [specialty.coding.token] : undefined,
    ...entitlement,
    ...filters,
  };
  const query = `query Slots($search: SlotSearch!, $after: String) {
  slots(search: $search, first: ${PAGE_SIZES[filters.sort]}, after: $after) {
    nodes {
      distanceKm ${appointmentFields('      ')}
    }
    center { postalCode name position { latitude longitude } }
    radiusKm
    pageInfo { hasNextPage endCursor }
  }
}`;
  return send(query, { search, after }, 'search');
}

export function requestCode(specialty: Specialty): Promise<Referral> {
  const query = `mutation RequestCode($specialties: [String!]!) {
  requestReferralCode(specialties: $specialties) { code status cancelledBy }
}`;
  return send(query, { specialties: [specialty.coding.token] });
}

export function bookSlot(referralCode: string, slotId: string, patient: Patient): Promise<Booking> {
  const query = `mutation Book($input: BookSlotInput!) {
  bookSlot(input: $input) {
    ics ${appointmentFields('    ')}
  }
}`;
  return send(query, { input: { referralCode, slotId, patient } });
}

export function findReferral(code: string): Promise<Referral> {
  return send('query Referral($code: String!) {\n  referral(referralCode: $code) { code status cancelledBy }\n}', {
    code,
  });
}

export function findBooking(code: string): Promise<Booking> {
  const query = `query Booking($code: String!) {
  booking(referralCode: $code) {
    ics ${appointmentFields('    ')}
  }
}`;
  return send(query, { code });
}

export function cancelBooking(code: string): Promise<Referral> {
  const query =
    'mutation Cancel($code: String!) {\n  cancelBooking(referralCode: $code) { code status cancelledBy }\n}';
  return send(query, { code });
}
