import { GatewayError, hasCode, type ErrorCode, type UpstreamRefusal } from '../domain/errors.js';
import type { Patient, ReferralCode } from '../domain/types.js';
import type { Failure } from '../fhir/dritte/read-outcome.js';
import { formerNames } from '../fhir/dritte/signatures.js';
import type { Wire } from '../fhir/wire.js';
import { NoAnswer, type Answer } from './connection.js';
import type { Operation } from './operations.js';

const MAX_QUOTED_CHARACTERS = 2000;

/** What was asked, as far as an error must name it or keep it secret. */
interface Asked {
  operation: Operation;
  code?: ReferralCode;
  patient?: Patient;
}

/** An answer that does not say whether a change was made. Unless it is `final`, the service may still be at work. */
export class UnclearAnswer extends GatewayError {
  constructor(
    code: ErrorCode,
    message: string,
    readonly final: boolean,
    upstream?: UpstreamRefusal,
  ) {
    super(code, message, { upstream });
  }
}

type Parameter = keyof Wire['dritte']['parameters'];

/** The refusals that mean the same to our caller. The messages are ours, as the service's words are not safe to log. */
const MEANINGS: Partial<Record<ErrorCode, { message: string; about?: Parameter }>> = {
  BAD_USER_INPUT: { message: 'The upstream service refused the input; its words are in extensions.upstream.' },
  LIMIT_EXCEEDED: { message: 'The request is too large for the upstream service.' },
  UNKNOWN_POSTAL_CODE: { message: 'The postal code is not known.', about: 'postalCode' },
  REFERRAL_REQUIRED: { message: "A doctor's referral is needed for this specialty.", about: 'specialties' },
  REFERRAL_NOT_FOUND: { message: 'The referral code is not known.', about: 'referralCode' },
  REFERRAL_EXPIRED: { message: 'The referral code has expired or is used up.', about: 'referralCode' },
  REFERRAL_IN_USE: { message: 'The referral code already has a booking or a reservation.', about: 'referralCode' },
  NO_BOOKING: { message: 'The referral code has no booking.', about: 'referralCode' },
  SLOT_NOT_FOUND: { message: 'No such slot is on offer.', about: 'slotId' },
  SLOT_TAKEN: { message: 'The slot is no longer free.', about: 'slotId' },
  SLOT_NOT_ELIGIBLE: { message: "The slot's specialty, urgency or date does not fit the code.", about: 'slotId' },
  TOO_LATE_TO_CANCEL: { message: 'It is too late to cancel the appointment.', about: 'referralCode' },
};

const FIELDS: Record<Operation, Partial<Record<Parameter, string>>> = {
  search: {
    referralCode: 'search.referralCode',
    postalCode: 'search.postalCode',
    radius: 'search.radiusKm',
    searchSpecialties: 'search.specialties',
    specialties: 'search.specialties',
    from: 'search.from',
    until: 'search.until',
  },
  booking: { referralCode: 'referralCode' },
  referral: { referralCode: 'referralCode' },
  requestCode: { specialties: 'specialties' },
  book: { referralCode: 'input.referralCode', slotId: 'input.slotId', patient: 'input.patient' },
  cancel: { referralCode: 'referralCode' },
  other: {},
};

/** Our error for an answer that is no success. `failure` is what its OperationOutcome says, if it has one. */
export function refusalOf(answer: Answer, failure: Failure | undefined, asked: Asked, wire: Wire): GatewayError {
  const { status, retryAfterSeconds } = answer;
  const upstream = { status, code: censored(failure?.code, asked), text: censored(failure?.text, asked) };
  const meaning = failure?.meaning;
  const known = meaning && MEANINGS[meaning];

  if (status === 429 || meaning === 'RATE_LIMITED') {
    const message = 'The upstream service limits the rate of calls; try again later.';
    return new GatewayError('RATE_LIMITED', message, { upstream, retryAfterSeconds });
  }
  if (known) {
    const about = known.about ?? parameterIn(failure.expression, wire);
    return new GatewayError(meaning, known.message, { upstream, field: about && FIELDS[asked.operation][about] });
  }
  if (status === 503 && retryAfterSeconds !== undefined) {
    const message = 'The upstream service is unavailable for now.';
    return new GatewayError('UPSTREAM_UNAVAILABLE', message, { upstream, retryAfterSeconds });
  }
  if (status >= 500 || status === 408 || meaning === 'UNAVAILABLE' || meaning === 'INTERNAL') {
    // Anything but the service's own verdict may come from a proxy that gave up waiting.
    const final = failure !== undefined && status !== 502 && status !== 504;
    return new UnclearAnswer('UPSTREAM_UNAVAILABLE', `The upstream service failed (HTTP ${status}).`, final, upstream);
  }
  if (status === 403) {
    const message = "The upstream service denies the gateway's own credentials this call.";
    return new GatewayError('UPSTREAM_REJECTED', message, { upstream, status: 502 });
  }
  if (failure) {
    const message = 'The upstream service refused; its own code and words are in extensions.upstream.';
    return new GatewayError('UPSTREAM_REJECTED', message, { upstream });
  }
  const message = `The upstream service answered with HTTP ${status} and no OperationOutcome.`;
  return status >= 400
    ? new GatewayError('UPSTREAM_INVALID_RESPONSE', message, { upstream })
    : new UnclearAnswer('UPSTREAM_INVALID_RESPONSE', message, false, upstream);
}

/** The service refused the request itself, and the wire table cannot say why. */
export function isUnexplained(error: unknown): error is GatewayError {
  if (!hasCode(error, 'UPSTREAM_REJECTED', 'UPSTREAM_INVALID_RESPONSE') || error instanceof UnclearAnswer) return false;
  // A status of our own marks a refusal of the gateway's credentials.
  return error.details.upstream !== undefined && error.details.status === undefined;
}

/** Our error for a refusal whose meaning is known from elsewhere than the service's answer. */
export function errorMeaning(code: ErrorCode, operation: Operation, upstream?: UpstreamRefusal): GatewayError {
  const { message, about } = MEANINGS[code] ?? { message: 'The upstream service refused.' };
  return new GatewayError(code, message, { upstream, field: about && FIELDS[operation][about] });
}

/** Whether the service may have acted on the call that failed like this. */
export function leavesDoubt(error: unknown): error is GatewayError {
  return error instanceof UnclearAnswer || (error instanceof NoAnswer && error.sent);
}

export function outcomeUnknown(what: string, after?: unknown): GatewayError {
  const upstream = after instanceof GatewayError ? after.details.upstream : undefined;
  return new GatewayError('OUTCOME_UNKNOWN', what, { upstream });
}

/** Finds the code however it is cased or grouped. */
export function codePattern(code: ReferralCode): RegExp {
  return new RegExp([...code].join('[\\s\\p{Pd}]?'), 'giu');
}

function parameterIn(expression: string, wire: Wire): Parameter | undefined {
  const names = [...Object.entries(wire.dritte.parameters), ...Object.entries(formerNames(wire))];
  const words = expression.split(/[\s'"().=[\]]+/);
  const named = names.find(([, name]) => words.includes(name))?.[0] as Parameter | undefined;
  return named ?? (words.includes('Patient') ? 'patient' : undefined);
}

/** The service may quote what it was sent, and callers log errors. */
function censored(words: string | null | undefined, { code, patient }: Asked): string | null {
  if (!words) return null;
  let text = code ? words.replace(codePattern(code), '[referral code]') : words;
  if (patient) {
    const { email, givenName, familyName, birthDate, insuranceNumber, phone, address } = patient;
    const data = [email, givenName, familyName, birthDate, insuranceNumber, phone, ...Object.values(address ?? {})];
    const literals = data.flatMap((value) => (value ? value.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&') : []));
    const pattern = `(?<![\\p{L}\\d])(?:${literals.join('|')})(?![\\p{L}\\d])`;
    text = text.replace(new RegExp(pattern, 'giu'), '[patient data]');
  }
  return text.slice(0, MAX_QUOTED_CHARACTERS);
}
