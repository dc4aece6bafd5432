// The rules for a patient's details. Browsers run them too, so nothing here may import Node or a library.
import { readPartialDate, type DateProblem } from './birth-date.js';
import { parseEmail, parsePhone } from './contact-details.js';
import { badFields, badInput, hasCode, type FieldProblem } from './errors.js';
import { postalCodeIn } from './postal-code.js';
import { cleanCode, cleanText } from './typed-text.js';
import type { Day, Gender, Patient } from './types.js';

export interface PatientInput {
  givenName: string;
  familyName: string;
  /** As typed. It may lack the day or the month. */
  birthDate: string;
  gender?: Gender | null;
  insuranceNumber?: string | null;
  phone?: string | null;
  email?: string | null;
  address?: { street: string; postalCode: string; city: string } | null;
}

type Typed = string | null | undefined;
type Parser = (text: string, field: string) => string;

const FIELD = 'input.patient';
const MAX_TEXT_LENGTH = 254;
const EARLIEST_BIRTH_YEAR = '1900';
/** Control characters, line separators, and what neither XML nor PostgreSQL can hold. */
const UNPRINTABLE = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\ufffe\uffff]/u;

const NO_CONTACT = 'Give a phone number or an email address, so that the practice can get in touch.';
const DATE_MESSAGES: Record<DateProblem, string> = {
  MALFORMED: 'The date of birth must be a date such as "1975-05-31" or "31.05.1975".',
  NO_SUCH_DATE: 'The date of birth is a day that no calendar has.',
  AMBIGUOUS_DATE: 'The date of birth can be read in two ways. Write it as "31.05.1975" or "31 May 1975".',
};

export type PatientCheck =
  { patient: Patient; problems: [] } | { patient: null; problems: [FieldProblem, ...FieldProblem[]] };

/** The cleaned details, or every wrong field in the order of a form. A problem never repeats the value. */
export function checkPatient(input: PatientInput, today: Day): PatientCheck {
  const problems: FieldProblem[] = [];

  /** Null if the field is empty or wrong. `ifEmpty` says why it must not be empty. */
  function read(name: string, label: string, typed: Typed, parse?: Parser, ifEmpty?: string): string | null {
    const field = `${FIELD}.${name}`;
    try {
      const text = printable(typed, field, label);
      if (text === null && ifEmpty) throw badInput(field, ifEmpty, 'REQUIRED');
      return text !== null && parse ? parse(text, field) : text;
    } catch (error) {
      if (!hasCode(error, 'BAD_USER_INPUT')) throw error;
      problems.push({ field, reason: error.details.reason ?? 'MALFORMED', message: error.message });
      return null;
    }
  }
  const required = (name: string, label: string, typed: Typed, parse?: Parser): string =>
    read(name, label, typed, parse, `The ${label} is required.`) ?? '';

  const { address } = input;
  const patient: Patient = {
    givenName: required('givenName', 'given name', input.givenName),
    familyName: required('familyName', 'family name', input.familyName),
    birthDate: required('birthDate', 'date of birth', input.birthDate, (text, field) =>
      parseBirthDate(text, field, today),
    ),
    gender: input.gender ?? null,
    insuranceNumber: read('insuranceNumber', 'insurance number', input.insuranceNumber, parseInsuranceNumber),
    phone: read('phone', 'phone number', input.phone, parsePhone, isBlank(input.email) ? NO_CONTACT : undefined),
    email: read('email', 'email address', input.email, parseEmail),
    address: address
      ? {
          street: required('address.street', 'street', address.street),
          postalCode: required('address.postalCode', 'postal code', address.postalCode, parseHomeCode),
          city: required('address.city', 'city', address.city),
        }
      : null,
  };
  const [first, ...others] = problems;
  return first ? { patient: null, problems: [first, ...others] } : { patient, problems: [] };
}

/** As `checkPatient`, but throws BAD_USER_INPUT with the problems. */
export function parsePatient(input: PatientInput, today: Day): Patient {
  const { patient, problems } = checkPatient(input, today);
  if (!patient) throw badFields(problems);
  return patient;
}

function parseBirthDate(text: string, field: string, today: Day): string {
  const { date, problem } = readPartialDate(text);
  if (problem) throw badInput(field, DATE_MESSAGES[problem], problem);
  if (date > today) throw badInput(field, 'The date of birth lies in the future.', 'IN_THE_FUTURE');
  if (date < EARLIEST_BIRTH_YEAR) throw badInput(field, 'The date of birth lies before 1900.', 'OUT_OF_RANGE');
  return date;
}

function parseInsuranceNumber(text: string, field: string): string {
  const number = cleanCode(text)
    .replace(/[ ./-]/g, '')
    .toUpperCase();
  if (!/^[A-Z]\d{9}$/.test(number)) throw badInput(field, 'An insurance number (KVNR) is a letter and nine digits.');
  if (number.endsWith(checkDigitOf(number))) return number;
  throw badInput(
    field,
    'The check digit of the insurance number (KVNR) does not fit, so it is mistyped. Compare it with the health card.',
    'CHECK_DIGIT',
  );
}

/** The letter counts as 01 to 26. Every second digit is doubled, and the digits of all results are summed. */
function checkDigitOf(kvnr: string): string {
  const digits = String(kvnr.charCodeAt(0) - 64).padStart(2, '0') + kvnr.slice(1, 9);
  const weighted = [...digits].map((digit, index) => Number(digit) * (1 + (index % 2))).join('');
  return String([...weighted].reduce((sum, digit) => sum + Number(digit), 0) % 10);
}

/** Any form passes, since patients may live abroad. */
function parseHomeCode(text: string): string {
  const code = cleanCode(text);
  return (/^(DE?\W*)?\d{5}( \p{L}{3}\D*)?$/iu.test(code) && postalCodeIn(code)) || code;
}

function printable(typed: Typed, field: string, label: string): string | null {
  const text = cleanText(typed ?? '');
  if (text.length > MAX_TEXT_LENGTH) {
    throw badInput(field, `The ${label} is longer than ${MAX_TEXT_LENGTH} characters.`, 'TOO_LONG');
  }
  if (UNPRINTABLE.test(text))
    throw badInput(field, `The ${label} holds a line break or another unprintable character.`);
  return isBlank(text) ? null : text;
}

/** Forms send an untouched field as an empty text, and a stray accent is as good as nothing. */
export function isBlank(typed: Typed): boolean {
  return !/[^\p{M}\p{Cf} ]/u.test(cleanText(typed ?? ''));
}
