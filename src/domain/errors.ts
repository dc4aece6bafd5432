export const ERROR_CODES = [
  'BAD_USER_INPUT',
  'UNKNOWN_POSTAL_CODE',
  'REFERRAL_REQUIRED',
  'REFERRAL_NOT_FOUND',
  'REFERRAL_EXPIRED',
  'REFERRAL_IN_USE',
  'NO_BOOKING',
  'SLOT_NOT_FOUND',
  'SLOT_TAKEN',
  'SLOT_NOT_ELIGIBLE',
  'TOO_LATE_TO_CANCEL',
  'UNAUTHENTICATED',
  'FORBIDDEN',
  'RATE_LIMITED',
  'LIMIT_EXCEEDED',
  'UNAVAILABLE',
  'UPSTREAM_REJECTED',
  'UPSTREAM_UNAVAILABLE',
  'UPSTREAM_INVALID_RESPONSE',
  'OUTCOME_UNKNOWN',
  'INTERNAL',
  'SEARCH_INCOMPLETE',
  'NOT_CONFIGURED',
  'BOOKING_CHANGED',
] as const;

export type ErrorCode = (typeof ERROR_CODES)[number];

export const INPUT_PROBLEMS = [
  'REQUIRED',
  'MALFORMED',
  'NO_SUCH_DATE',
  'IN_THE_FUTURE',
  'OUT_OF_RANGE',
  'CHECK_DIGIT',
  'AMBIGUOUS_DATE',
  'LOOKS_LIKE_A_DATE',
  'TOO_LONG',
] as const;

export type InputProblem = (typeof INPUT_PROBLEMS)[number];

export interface FieldProblem {
  /** A GraphQL argument path, such as `input.patient.email`. */
  field: string;
  reason: InputProblem;
  /** In English, for developers. It never holds the value. */
  message: string;
}

/** What the upstream service said when it refused. */
export interface UpstreamRefusal {
  status: number;
  code: string | null;
  text: string | null;
}

export interface ErrorDetails {
  /** The input at fault: a GraphQL argument path such as `search.postalCode`, or a FHIR path. */
  field?: string;
  /** Why BAD_USER_INPUT was refused; MALFORMED if absent. */
  reason?: InputProblem;
  /** Every wrong field of a patient. */
  problems?: readonly FieldProblem[];
  /** Replaces the HTTP status that the code implies, as in 404 or 415. */
  status?: number;
  retryAfterSeconds?: number;
  upstream?: UpstreamRefusal;
  cause?: unknown;
}

/** A failure that callers may read. Its message never holds a referral code, a token or patient data. */
export class GatewayError extends Error {
  override readonly name: string = 'GatewayError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly details: ErrorDetails = {},
  ) {
    super(message, { cause: details.cause });
  }
}

export function badInput(field: string, message: string, reason?: InputProblem): GatewayError {
  return new GatewayError('BAD_USER_INPUT', message, { field, ...(reason && { reason }) });
}

/** One error that lists them all, and is worded like the first. */
export function badFields(problems: readonly [FieldProblem, ...FieldProblem[]]): GatewayError {
  const [{ field, reason, message }] = problems;
  return new GatewayError('BAD_USER_INPUT', message, { field, reason, problems });
}

export function withCause({ code, message, details }: GatewayError, cause: unknown): GatewayError {
  return new GatewayError(code, message, { ...details, cause });
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is GatewayError {
  return error instanceof GatewayError && codes.includes(error.code);
}

/** A setting, file or database that the operator must put right. Commands print its message and no stack. */
export class SetupError extends Error {
  override readonly name: string = 'SetupError';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
