import { ClientError, type ClientErrorCode, type InputProblem } from '../client/index.js';

/** The client's codes, and what only the journey can tell. */
export type ProblemCode =
  | ClientErrorCode
  | 'SLOT_PAST'
  | 'ALREADY_BOOKED'
  | 'NOT_BOOKED'
  | 'MAY_STILL_ARRIVE'
  | 'FIRST_DETAILS_STAND'
  | 'EITHER_DETAILS_STAND'
  | 'CANCELLATION_FAILED'
  | 'CANCELLATION_UNKNOWN';

/** Something that the patient must be told. `messageFor` has the words. */
export interface Problem {
  code: ProblemCode;
  /** The input at fault, such as `birthDate` or `address.city`. */
  field?: string;
  reason?: InputProblem;
  /** Finds the request in the gateway's log. */
  requestId?: string;
}

/** `birthDate` for the argument path `input.patient.birthDate`. */
export function fieldName(path: string): string {
  return path.replace(/^(input\.patient|input|search)\./, '');
}

export function problemOf(error: unknown): Problem {
  if (!(error instanceof ClientError)) return { code: 'INTERNAL' };
  const { code, field, reason, requestId } = error;
  return { code, field: field && fieldName(field), reason, requestId };
}
