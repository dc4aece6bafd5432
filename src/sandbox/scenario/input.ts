import { z } from 'zod';
import { PATIENT_CANCELLATIONS_THAT_USE_A_CODE_UP } from '../../domain/referral.js';
import { cleanText } from '../../domain/typed-text.js';
import {
  CANCELLED_BY,
  fields,
  listOf,
  oneOf,
  REFERRAL_FIELDS,
  SLOT_FIELDS,
  text,
  texts,
  time,
  wholeNumber,
  type FieldsOf,
} from '../inputs.js';
import type * as types from './types.js';

export const MAX_PRACTICES = 1000;
export const MAX_SLOTS = 10_000;
export const MAX_REFERRALS = 200;

function words(maxLength: number, printable: RegExp): z.ZodType<string, string> {
  return text
    .max(maxLength, `must have at most ${maxLength} characters`)
    .overwrite((given) => cleanText(given.replaceAll('\r\n', '\n')))
    .min(1, 'must not be empty')
    .refine((given) => printable.test(given), 'holds an unprintable character');
}

const line = words(200, /^[^\p{Cc}\p{Cs}\ufffe\uffff]*$/u);
const note = words(2000, /^(?:\n|[^\p{Cc}\p{Cs}\ufffe\uffff])*$/u);

function degrees(most: number): z.ZodNumber {
  const error = `must be a number from -${most} to ${most}`;
  return z.number(error).min(-most, error).max(most, error);
}

const schedule = fields({
  name: line.optional(),
  patientNote: note.optional(),
  languages: texts.default([]),
  doctor: fields({
    name: line.optional(),
    anr: text.regex(/^\d{7}(\d\d)?$/, 'must have nine digits, or seven').optional(),
  }).optional(),
} satisfies FieldsOf<types.ScenarioSchedule>);

const slot = fields({
  ...SLOT_FIELDS,
  specialties: texts.min(1, 'must not be empty').optional().describe('In place of specialty, for several.'),
  schedule: schedule.optional().describe('Slots with the same specialties and schedule share one.'),
  count: wholeNumber(1, MAX_SLOTS).default(1).describe('This many slots, one after another.'),
  everyMinutes: wholeNumber(1, 525_600).optional().describe('From one start to the next. Default: minutes.'),
  days: wholeNumber(1, 1830).default(1).describe('On this many days in a row, at the same times.'),
} satisfies FieldsOf<types.ScenarioSlot>);

const practice = fields({
  name: line.optional(),
  bsnr: text.regex(/^\d{9}$/, 'must have nine digits').optional(),
  postalCode: text.default('10115'),
  city: line.optional(),
  street: line.optional(),
  phone: line.optional(),
  position: fields({ latitude: degrees(90), longitude: degrees(180) }).optional(),
  accessibility: texts.default([]),
  accessibilityNotes: listOf(line, 100).default([]),
  thirdParties: z.boolean('must be true or false').default(true).describe('False hides it from third parties.'),
  slots: listOf(slot, MAX_SLOTS).default([]),
} satisfies FieldsOf<types.ScenarioPractice>);

const patient = fields({
  givenName: text.optional(),
  familyName: text.optional(),
  birthDate: text.optional(),
  gender: oneOf(['FEMALE', 'MALE', 'OTHER', 'UNKNOWN']).optional(),
  insuranceNumber: text.optional(),
  phone: text.optional(),
  email: text.optional(),
  address: fields({ street: text, postalCode: text, city: text }).optional(),
} satisfies FieldsOf<NonNullable<types.ScenarioBooking['patient']>>);

const booking = fields({
  practice: wholeNumber(0, MAX_PRACTICES).default(0).describe('Counted from 0.'),
  slot: wholeNumber(0, MAX_SLOTS).default(0).describe("Counted from 0, in the practice's slots of the answer."),
  patient: patient.optional(),
} satisfies FieldsOf<types.ScenarioBooking>);

const referral = fields({
  code: text.optional(),
  ...REFERRAL_FIELDS,
  status: REFERRAL_FIELDS.status.unwrap().optional().describe('Default: FREE, or BOOKED with a booking.'),
  cancelledBy: CANCELLED_BY.optional(),
  patientCancellations: wholeNumber(0, PATIENT_CANCELLATIONS_THAT_USE_A_CODE_UP)
    .optional()
    .describe('2 needs EXPIRED. Default: 1 if the patient cancelled the code, else 0.'),
  bookableUntil: text.optional().describe("The last day of the code's period, such as 2030-02-11."),
  booking: booking.optional(),
} satisfies FieldsOf<types.ScenarioReferral>);

const scenario = fields({
  now: time.optional(),
  practices: listOf(practice, MAX_PRACTICES).default([]),
  referrals: listOf(referral, MAX_REFERRALS).default([]),
} satisfies FieldsOf<types.Scenario>);

export const SCENARIO_INPUT = {
  name: 'Scenario',
  shape: scenario,
  example: {
    now: '2030-01-07T08:00',
    practices: [{ name: 'Praxis A', postalCode: '10115', slots: [{ start: '2030-01-08T09:00', specialty: '010' }] }],
    referrals: [{ specialties: ['010'] }],
  } satisfies types.Scenario,
};

/** By the names of their types, for `/openapi.json`. */
export const SCENARIO_PARTS = {
  ScenarioPractice: practice,
  ScenarioSlot: slot,
  ScenarioSchedule: schedule,
  ScenarioReferral: referral,
  ScenarioBooking: booking,
};

export type CheckedScenario = z.output<typeof scenario>;
export type CheckedPractice = z.output<typeof practice>;
export type CheckedSlot = z.output<typeof slot>;
export type CheckedReferral = z.output<typeof referral>;
