import { badInput } from './errors.js';
import type { Day, Gender, Patient } from './types.js';

export interface PatientInput {
  givenName: string;
  familyName: string;
  birthDate: Day;
  gender?: Gender | null;
  insuranceNumber?: string | null;
  phone?: string | null;
  email?: string | null;
  address?: { street: string; postalCode: string; city: string } | null;
}

const FIELD = 'input.patient';
const MAX_TEXT_LENGTH = 254;
const EARLIEST_BIRTH_DATE = '1900-01-01';
/** Control characters, and what neither XML nor PostgreSQL can hold. */
const UNPRINTABLE = /[\p{Cc}\p{Cs}\ufffe\uffff]/u;

/** Checks and trims what a caller typed. Errors name the field, as `input.patient.email`, and never its value. */
export function parsePatient(input: PatientInput, today: Day): Patient {
  const { address } = input;
  const patient: Patient = {
    givenName: required(input.givenName, 'givenName', 'given name'),
    familyName: required(input.familyName, 'familyName', 'family name'),
    birthDate: parseBirthDate(input.birthDate, today),
    gender: input.gender ?? null,
    insuranceNumber: parseInsuranceNumber(input.insuranceNumber),
    phone: parsePhone(input.phone),
    email: parseEmail(input.email),
    address: address
      ? {
          street: required(address.street, 'address.street', 'street'),
          // Not checked against the German format: patients may live abroad.
          postalCode: required(address.postalCode, 'address.postalCode', 'postal code'),
          city: required(address.city, 'address.city', 'city'),
        }
      : null,
  };
  if (patient.phone === null && patient.email === null) {
    throw badInput(`${FIELD}.phone`, 'Give a phone number or an email address, so that the practice can get in touch.');
  }
  return patient;
}

function parseBirthDate(day: Day, today: Day): Day {
  if (day > today) throw badInput(`${FIELD}.birthDate`, 'The date of birth lies in the future.');
  if (day < EARLIEST_BIRTH_DATE) throw badInput(`${FIELD}.birthDate`, 'The date of birth lies before 1900.');
  return day;
}

function parseInsuranceNumber(text: string | null | undefined): string | null {
  const number = optional(text, 'insuranceNumber', 'insurance number')?.replace(/\s/g, '').toUpperCase() ?? null;
  if (number === null || /^[A-Z]\d{9}$/.test(number)) return number;
  throw badInput(`${FIELD}.insuranceNumber`, 'An insurance number (KVNR) is a letter and nine digits.');
}

function parsePhone(text: string | null | undefined): string | null {
  const phone = optional(text, 'phone', 'phone number');
  if (phone === null || /^\+?\d{5,20}$/.test(phone.replace(/[\s()./\p{Pd}]/gu, ''))) return phone;
  throw badInput(`${FIELD}.phone`, 'A phone number has 5 to 20 digits, and besides them only spaces and + ( ) / - .');
}

function parseEmail(text: string | null | undefined): string | null {
  const email = optional(text, 'email', 'email address');
  if (email === null || /^[^\s@]+@[^\s@.]+(\.[^\s@.]+)+$/.test(email)) return email;
  throw badInput(`${FIELD}.email`, 'An email address has the form name@example.org.');
}

function required(text: string, field: string, label: string): string {
  const value = optional(text, field, label);
  if (value === null) throw badInput(`${FIELD}.${field}`, `The ${label} is required.`);
  return value;
}

/** Forms send an untouched field as an empty text. */
function optional(text: string | null | undefined, field: string, label: string): string | null {
  const value = text?.trim() ?? '';
  if (value.length > MAX_TEXT_LENGTH) {
    throw badInput(`${FIELD}.${field}`, `The ${label} is longer than ${MAX_TEXT_LENGTH} characters.`);
  }
  if (UNPRINTABLE.test(value)) {
    throw badInput(`${FIELD}.${field}`, `The ${label} holds a line break or another unprintable character.`);
  }
  return value || null;
}
