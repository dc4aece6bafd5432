import type { ErrorCode, InputProblem } from './generated/operations.js';

/** The gateway's codes, and NO_ANSWER for when nothing readable came back. */
export type ClientErrorCode = ErrorCode | 'NO_ANSWER';

export interface ClientErrorDetails {
  field?: string;
  reason?: InputProblem;
  problems?: { field: string; reason: InputProblem }[];
  retryAfterSeconds?: number;
  requestId?: string;
  upstream?: { status: number; code: string | null; text: string | null };
  data?: unknown;
  cause?: unknown;
}

/** What a failed call throws. */
export class ClientError extends Error {
  override readonly name = 'ClientError';
  readonly code: ClientErrorCode;
  /** The argument at fault, such as `input.patient.birthDate`. */
  readonly field?: string;
  /** Why BAD_USER_INPUT was refused. */
  readonly reason?: InputProblem;
  /** Every wrong field of a patient. */
  readonly problems?: ClientErrorDetails['problems'];
  /** The pause that the gateway asked for. */
  readonly retryAfterSeconds?: number;
  /** Finds the request in the gateway's log. */
  readonly requestId?: string;
  /** What the upstream service said when it refused. */
  readonly upstream?: ClientErrorDetails['upstream'];
  /** The part of the answer that succeeded. */
  readonly data?: unknown;

  constructor(code: ClientErrorCode, message: string, details: ClientErrorDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    this.field = details.field;
    this.reason = details.reason;
    this.problems = details.problems;
    this.retryAfterSeconds = details.retryAfterSeconds;
    this.requestId = details.requestId;
    this.upstream = details.upstream;
    // It may hold a referral code, which must not reach a log along with the error.
    Object.defineProperty(this, 'data', { value: details.data, enumerable: false });
  }
}

export function hasCode(error: unknown, ...codes: ClientErrorCode[]): error is ClientError {
  return error instanceof ClientError && codes.includes(error.code);
}
