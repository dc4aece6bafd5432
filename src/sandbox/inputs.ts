import { z } from 'zod';
import { GatewayError, hasCode } from '../domain/errors.js';
import { MAX_LIST_LENGTH } from '../domain/search.js';
import { isSafeToRepeat } from '../fhir/parameters.js';
import type { NewFault, NewReferral, NewSlot } from './controls.js';

export interface Input<T> {
  /** In `/openapi.json`. */
  name: string;
  shape: z.ZodType<T>;
  /** A body that works, shown with every refusal. */
  example: object;
}

/** Holds a schema to the fields of the type that partners see. */
export type FieldsOf<T> = Record<keyof T, z.ZodType>;

const TEN_YEARS_SECONDS = 3650 * 86_400;

export function wholeNumber(min: number, max: number): z.ZodNumber {
  const error = `must be a whole number from ${min} to ${max}`;
  return z.number(error).int(error).min(min, error).max(max, error);
}

export function oneOf<const T extends readonly string[]>(values: T): z.ZodType<T[number], T[number]> {
  return z.enum(values, `must be one of ${values.join(', ')}`);
}

export function listOf<Item extends z.ZodType>(item: Item, most: number): z.ZodArray<Item> {
  return z.array(item, 'must be a list').max(most, `must hold at most ${most} entries`);
}

/** An object that refuses other fields, and then lists its own. */
export function fields<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  const names = Object.keys(shape).join(', ');
  const known = names ? `The fields are ${names}.` : 'This request takes none.';
  return z.strictObject(shape, { error: ({ code }) => (code === 'unrecognized_keys' ? known : 'must be an object') });
}

export const text = z.string({ error: ({ input }) => (input === undefined ? 'is required' : 'must be a string') });
export const texts = listOf(z.string('must hold strings'), MAX_LIST_LENGTH);
export const time = text.describe("Such as 2030-01-08T09:00. Berlin's time, unless it has an offset.");

const URGENCIES = ['ROUTINE', 'URGENT', 'ACUTE'] as const;

export const CANCELLED_BY = oneOf(['PATIENT', 'PRACTICE', 'SERVICE']);

export const REFERRAL_FIELDS = {
  status: oneOf(['FREE', 'RESERVED', 'BOOKED', 'CANCELLED', 'EXPIRED']).default('FREE'),
  urgency: oneOf(URGENCIES).default('URGENT'),
  specialties: texts.default([]).describe('Spelt as in a search, such as 010. Without any, the code is unbound.'),
};

export const SLOT_FIELDS = {
  start: time,
  minutes: wholeNumber(1, 24 * 60).default(15),
  kind: oneOf(['PRESENCE', 'VIDEO']).default('PRESENCE'),
  specialty: text.optional().describe('Spelt as in a search. Default: 010.'),
  urgencies: listOf(oneOf(URGENCIES), URGENCIES.length)
    .min(1, 'must not be empty')
    .default([...URGENCIES])
    .describe('Which codes may book it.'),
};

export const NO_INPUT = { name: 'Nothing', shape: fields({}), example: {} };

export const REFERRAL_INPUT = {
  name: 'NewReferral',
  shape: fields(REFERRAL_FIELDS satisfies FieldsOf<NewReferral>),
  example: { status: 'BOOKED', urgency: 'URGENT', specialties: ['010'] },
};

export const CLOCK_INPUT = {
  name: 'ClockMove',
  shape: fields({ advanceSeconds: wholeNumber(0, TEN_YEARS_SECONDS) }),
  example: { advanceSeconds: 86_400 },
};

export const CANCEL_INPUT = {
  name: 'BookingToCancel',
  shape: fields({ referralCode: text }),
  // Not a fixture's code: no error text holds a code that exists.
  example: { referralCode: 'XXXX-XXXX-XXXX' },
};

export const FAULT_INPUT = {
  name: 'NewFault',
  shape: fields({
    operation: text.describe('A FHIR operation such as termin_buchen, or its GraphQL twin such as bookSlot.'),
    kind: oneOf(['delay', 'error', 'rate-limit', 'html', 'slot-taken', 'drop']),
    count: wholeNumber(1, 1_000_000).default(1),
    delayMs: wholeNumber(0, 60_000).optional().describe('Default: 1000 for a delay, else 0.'),
  } satisfies FieldsOf<NewFault>),
  example: { operation: 'bookSlot', kind: 'slot-taken', count: 1 },
};

export const NEW_SLOT_INPUT = {
  name: 'NewSlot',
  shape: fields({
    practiceId: text.optional().describe("Default: the demo practice, or the scenario's first."),
    scheduleId: text.optional().describe('In place of practiceId and specialty.'),
    ...SLOT_FIELDS,
  } satisfies FieldsOf<NewSlot>),
  example: { start: '2030-01-08T09:00', specialty: '010' },
};

export const SLOT_ID_INPUT = {
  name: 'SlotChoice',
  shape: fields({ slotId: text }),
  example: { slotId: '5ce00003-0000-4000-8000-000000000000' },
};

export function checkInput<T>({ shape }: Input<T>, value: unknown): T {
  const result = shape.safeParse(value);
  if (result.success) return result.data;
  throw refusal(result.error.issues);
}

/** Runs `use` on the checked value. Whichever of the two finds bad input, the error ends with a working example. */
export async function withInput<T, Result>(
  input: Input<T>,
  value: unknown,
  use: (checked: T) => Result | Promise<Result>,
): Promise<Result> {
  try {
    return await use(checkInput(input, value));
  } catch (error) {
    if (!hasCode(error, 'BAD_USER_INPUT')) throw error;
    throw new GatewayError(error.code, `${error.message} Example: ${JSON.stringify(input.example)}`, error.details);
  }
}

/** Many languages' clients send null for a field that was left out. */
export function parseJson(json: string): unknown {
  return JSON.parse(json, (key, value: unknown) => (value === null && key !== '' ? undefined : value));
}

/** Bad input at a path such as `practices[1].slots[0].start`. */
export function mistakeAt(field: string, message: string): GatewayError {
  return new GatewayError('BAD_USER_INPUT', `"${field}": ${message}`, { field });
}

/** Runs one of the gateway's own parsers or rules, and reports its refusal under this path. */
export function checkAt<T>(field: string, check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw error instanceof GatewayError ? mistakeAt(field, error.message) : error;
  }
}

/** A misspelt field comes first, since it explains the one that is missing. */
function refusal(issues: z.core.$ZodIssue[]): GatewayError {
  const unknown = issues.find((issue) => issue.code === 'unrecognized_keys');
  if (unknown) {
    const [key = ''] = unknown.keys;
    const field = z.core.toDotPath(isSafeToRepeat(key) ? [...unknown.path, key] : unknown.path) || undefined;
    const subject = isSafeToRepeat(key) ? `"${field}"` : `A field${field ? ` of "${field}"` : ''}`;
    return new GatewayError('BAD_USER_INPUT', `${subject} is not known. ${unknown.message}`, { field });
  }
  const [issue] = issues;
  if (!issue?.path.length) return new GatewayError('BAD_USER_INPUT', 'The body must be a well-formed JSON object.');
  const field = z.core.toDotPath(issue.message === 'must hold strings' ? issue.path.slice(0, -1) : issue.path);
  return new GatewayError('BAD_USER_INPUT', `"${field}" ${issue.message}.`, { field });
}
