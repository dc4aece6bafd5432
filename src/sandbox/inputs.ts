import { z } from 'zod';
import { GatewayError } from '../domain/errors.js';
import { isSafeToRepeat } from '../fhir/parameters.js';

export interface Input<T> {
  shape: z.ZodType<T> & { shape: object };
  /** A body that works, shown with every refusal. */
  example: object;
}

const TEN_YEARS_SECONDS = 3650 * 86_400;

function wholeNumber(min: number, max: number): z.ZodNumber {
  const error = `must be a whole number from ${min} to ${max}`;
  return z.number(error).int(error).min(min, error).max(max, error);
}

function oneOf<const T extends readonly string[]>(values: T): z.ZodType<T[number]> {
  return z.enum(values, `must be one of ${values.join(', ')}`);
}

const text = z.string('must be a string');

export const NO_INPUT = { shape: z.strictObject({}), example: {} };

export const REFERRAL_INPUT = {
  shape: z.strictObject({
    status: oneOf(['FREE', 'RESERVED', 'BOOKED', 'CANCELLED', 'EXPIRED']).default('FREE'),
    urgency: oneOf(['ROUTINE', 'URGENT', 'ACUTE']).default('URGENT'),
    specialties: z.array(z.string('must hold strings'), 'must be a list').default([]),
  }),
  example: { status: 'BOOKED', urgency: 'URGENT', specialties: ['010'] },
};

export const CLOCK_INPUT = {
  shape: z.strictObject({ advanceSeconds: wholeNumber(0, TEN_YEARS_SECONDS) }),
  example: { advanceSeconds: 86_400 },
};

export const CANCEL_INPUT = {
  shape: z.strictObject({ referralCode: text }),
  // Not a fixture's code: no error text holds a code that exists.
  example: { referralCode: 'XXXX-XXXX-XXXX' },
};

export const FAULT_INPUT = {
  shape: z.strictObject({
    operation: text,
    kind: oneOf(['delay', 'error', 'rate-limit', 'html', 'slot-taken', 'drop']),
    count: wholeNumber(1, 1_000_000).default(1),
    delayMs: wholeNumber(0, 60_000).optional(),
  }),
  example: { operation: 'bookSlot', kind: 'slot-taken', count: 1 },
};

/** Runs `use` on the checked value. Whichever of the two finds bad input, the error ends with a working example. */
export async function withInput<T, Result>(
  { shape, example }: Input<T>,
  value: unknown,
  use: (input: T) => Result | Promise<Result>,
): Promise<Result> {
  try {
    const result = shape.safeParse(value);
    if (result.success) return await use(result.data);
    throw refusal(result.error.issues, Object.keys(shape.shape));
  } catch (error) {
    if (!(error instanceof GatewayError) || error.code !== 'BAD_USER_INPUT') throw error;
    throw new GatewayError(error.code, `${error.message} Example: ${JSON.stringify(example)}`, error.details);
  }
}

/** A misspelt field comes first, since it explains the one that is missing. */
function refusal(issues: z.core.$ZodIssue[], fields: string[]): GatewayError {
  const [unknown] = issues.flatMap((issue) => (issue.code === 'unrecognized_keys' ? issue.keys : []));
  if (unknown !== undefined) {
    const field = isSafeToRepeat(unknown) ? unknown : undefined;
    const known = fields.length > 0 ? `The fields are ${fields.join(', ')}.` : 'This request takes none.';
    return new GatewayError('BAD_USER_INPUT', `${field ? `"${field}"` : 'A field'} is not known. ${known}`, { field });
  }
  const [field] = issues[0]?.path ?? [];
  if (typeof field !== 'string')
    return new GatewayError('BAD_USER_INPUT', 'The body must be a well-formed JSON object.');
  return new GatewayError('BAD_USER_INPUT', `"${field}" ${issues[0]?.message}.`, { field });
}
