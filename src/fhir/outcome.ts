import type { Coding, OperationOutcome, OperationOutcomeIssue } from 'fhir/r4.js';
import { ERROR_CODES, type ErrorCode, type GatewayError } from '../domain/errors.js';
import type { Wire } from './wire.js';

/** Our own system: we know none of the service's error codes, and invent none in the KBV's name. */
export const GATEWAY_ERROR_SYSTEM = 'urn:termin-gateway:error';

type IssueType = OperationOutcomeIssue['code'];

const ISSUE_TYPES: Record<ErrorCode, IssueType> = {
  BAD_USER_INPUT: 'invalid',
  UNKNOWN_POSTAL_CODE: 'value',
  REFERRAL_REQUIRED: 'required',
  REFERRAL_NOT_FOUND: 'not-found',
  REFERRAL_EXPIRED: 'business-rule',
  REFERRAL_IN_USE: 'conflict',
  NO_BOOKING: 'not-found',
  SLOT_NOT_FOUND: 'not-found',
  SLOT_TAKEN: 'conflict',
  SLOT_NOT_ELIGIBLE: 'business-rule',
  TOO_LATE_TO_CANCEL: 'business-rule',
  UNAUTHENTICATED: 'login',
  FORBIDDEN: 'forbidden',
  RATE_LIMITED: 'throttled',
  LIMIT_EXCEEDED: 'too-costly',
  UNAVAILABLE: 'transient',
  UPSTREAM_REJECTED: 'processing',
  UPSTREAM_UNAVAILABLE: 'transient',
  UPSTREAM_INVALID_RESPONSE: 'exception',
  OUTCOME_UNKNOWN: 'timeout',
  INTERNAL: 'exception',
  SEARCH_INCOMPLETE: 'incomplete',
  NOT_CONFIGURED: 'not-supported',
  BOOKING_CHANGED: 'conflict',
};

const ISSUE_TYPES_BY_STATUS: Record<number, IssueType> = {
  404: 'not-found',
  405: 'not-supported',
  406: 'not-supported',
  415: 'not-supported',
};

/** A failure as every interface writes it: one fatal issue, the cause in `diagnostics`, the field in `expression`. */
export function errorOutcome(error: GatewayError, profile: string, coding: Coding): OperationOutcome {
  const { field, status = 0 } = error.details;
  return {
    resourceType: 'OperationOutcome',
    meta: { profile: [profile] },
    issue: [
      {
        severity: 'fatal',
        code: ISSUE_TYPES_BY_STATUS[status] ?? ISSUE_TYPES[error.code],
        details: { coding: [coding] },
        diagnostics: error.message,
        ...(field ? { expression: [field] } : {}),
      },
    ],
  };
}

/** The service's code for ours if the wire table has one, else ours under our own system. */
export function dritteErrorCoding(code: ErrorCode, wire: Wire): Coding {
  const theirs = wire.errorCodes[code]?.[0];
  // The profile requires a display: "Slot taken" for SLOT_TAKEN.
  const display = code.charAt(0) + code.slice(1).toLowerCase().replaceAll('_', ' ');
  return theirs
    ? { system: wire.dritte.systems.errors, code: theirs, display }
    : { system: GATEWAY_ERROR_SYSTEM, code, display };
}

/** The reverse of `dritteErrorCoding`; undefined for a code that the wire table does not know. */
export function errorCodeOf({ system, code = '' }: Coding, wire: Wire): ErrorCode | undefined {
  return ERROR_CODES.find((ours) =>
    system === GATEWAY_ERROR_SYSTEM ? ours === code : wire.errorCodes[ours]?.includes(code),
  );
}
