import { GatewayError, SetupError } from '../domain/errors.js';

export interface ErrorDescription {
  type: string;
  code?: string;
  message?: string;
  stack?: string[];
  cause?: ErrorDescription;
}

/** An error whose message was written so that it holds nothing of a request. */
export class LoggableError extends Error {}

const MAX_CAUSES = 3;
/** An SQLSTATE, an errno name such as ECONNRESET, or a constant such as ERR_INVALID_URL. */
const CONSTANT = /^([0-9A-Z]{5}|E[A-Z]+|[A-Z]+(_[A-Z0-9]+)+)$/;

/**
 * What may be logged of an error. Drivers and parsers quote their input in messages, and input holds referral codes
 * and patient data, so a foreign error is reduced to its type, its code and where it was thrown.
 */
export function describeError(error: unknown, depth = 0): ErrorDescription {
  if (!(error instanceof Error)) return { type: typeof error };
  const description: ErrorDescription = { type: error.constructor.name };
  if (error instanceof GatewayError) {
    description.code = error.code;
    // Messages about input repeat parts of it, and the upstream service's words are not ours.
    if (error.code.endsWith('UNAVAILABLE') && !error.details.upstream) description.message = error.message;
  } else if (error instanceof SetupError) {
    description.message = error.message;
  } else {
    if (error instanceof LoggableError) description.message = error.message;
    if ('code' in error && typeof error.code === 'string' && CONSTANT.test(error.code)) description.code = error.code;
    description.stack = framesOf(error);
  }
  if (error.cause !== undefined && depth < MAX_CAUSES) description.cause = describeError(error.cause, depth + 1);
  return description;
}

function framesOf({ stack = '', message }: Error): string[] {
  // A message may have lines that look like frames.
  const start = stack.indexOf(message);
  if (start < 0) return [];
  return stack
    .slice(start + message.length)
    .split('\n')
    .filter((line) => line.startsWith('    at '))
    .map((line) => line.trim());
}
