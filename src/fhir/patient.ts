import type { Address, ContactPoint, HumanName, Identifier, Patient as FhirPatient, Period } from 'fhir/r4.js';
import { parsePartialDate } from '../domain/birth-date.js';
import { badInput, GatewayError, hasCode } from '../domain/errors.js';
import { parsePatient } from '../domain/patient.js';
import { cleanText } from '../domain/typed-text.js';
import type { Day, Gender, Patient } from '../domain/types.js';

const KVNR_SYSTEM = 'http://fhir.de/sid/gkv/kvid-10';
const IDENTIFIER_TYPES = 'http://fhir.de/CodeSystem/identifier-type-de-basis';

const POST_BOX = /^(postfach|postf\.|pf\.?|p\.? ?o\.? box)\s*\d/i;

const GENDERS = { FEMALE: 'female', MALE: 'male', OTHER: 'other', UNKNOWN: 'unknown' } as const;

/** The element that holds each field of a Patient. */
const ELEMENTS: Record<string, string> = {
  givenName: 'name.given',
  familyName: 'name.family',
  insuranceNumber: 'identifier',
  phone: 'telecom',
  email: 'telecom',
  street: 'address.line',
  postalCode: 'address.postalCode',
  city: 'address.city',
  birthDate: 'birthDate',
  gender: 'gender',
};

/** Without `id` and `meta`, which differ by interface. */
export function patientResource(patient: Patient): FhirPatient {
  const { insuranceNumber, gender, address } = patient;
  const telecom = (['phone', 'email'] as const).flatMap((system) => {
    const value = patient[system];
    return value ? [{ system, value }] : [];
  });
  return {
    resourceType: 'Patient',
    ...(insuranceNumber ? { identifier: [kvnrIdentifier(insuranceNumber)] } : {}),
    name: [{ use: 'official', family: patient.familyName, given: [patient.givenName] }],
    ...(telecom.length > 0 ? { telecom } : {}),
    ...(gender ? { gender: GENDERS[gender] } : {}),
    birthDate: patient.birthDate,
    ...(address ? { address: [addressElement(address)] } : {}),
  };
}

/** Applies the same rules as GraphQL does. `path` is where the resource is; errors name the element below it. */
export function readPatient(resource: FhirPatient, path: string, today: Day): Patient {
  const name = preferredName(resource.name ?? []);
  const address = preferredAddress(resource.address ?? [], today);
  const input = {
    givenName: joined(name?.given),
    familyName: name?.family ?? '',
    birthDate: birthDateOf(resource, path),
    gender: genderOf(resource, path),
    insuranceNumber: resource.identifier?.find(({ system }) => system === KVNR_SYSTEM)?.value,
    phone: contact(resource, 'phone', today) ?? contact(resource, 'sms', today),
    email: contact(resource, 'email', today),
    address: address && {
      street: streetOf(address),
      postalCode: address.postalCode ?? '',
      city: address.city ?? '',
    },
  };
  try {
    return parsePatient(input, today);
  } catch (error) {
    if (!hasCode(error, 'BAD_USER_INPUT', 'LIMIT_EXCEEDED')) throw error;
    const element = ELEMENTS[error.details.field?.split('.').at(-1) ?? ''];
    throw new GatewayError(error.code, error.message, { field: element ? `${path}.${element}` : path });
  }
}

function kvnrIdentifier(value: string): Identifier {
  const coding = { system: IDENTIFIER_TYPES, code: 'GKV', display: 'Gesetzliche Krankenversicherung' };
  return { type: { coding: [coding] }, system: KVNR_SYSTEM, value };
}

function addressElement({ street, city, postalCode }: NonNullable<Patient['address']>): Address {
  return { type: POST_BOX.test(street) ? 'postal' : 'both', line: [street], city, postalCode };
}

/** Where the patient lives: a street before a post-office box, and the home before any other. */
function preferredAddress(addresses: Address[], today: Day): Address | undefined {
  const rank = (address: Address): number =>
    (POST_BOX.test(streetOf(address)) ? 4 : 0) +
    (address.type === 'postal' ? 2 : 0) +
    ((address.use ?? 'home') === 'home' ? 0 : 1);
  return addresses.filter((address) => isCurrent(address, today)).sort((a, b) => rank(a) - rank(b))[0];
}

/** The line of a postal address may hold the box's number alone. */
function streetOf({ type, line }: Address): string {
  const street = cleanText(joined(line));
  return type === 'postal' && /^[\d ]+$/.test(street) ? `Postfach ${street}` : street;
}

/** Of an address or a phone number. A period's ends may lack the day or the month. */
export function isCurrent({ use, period }: { use?: string; period?: Period }, today: Day | undefined): boolean {
  if (use === 'old' || today === undefined) return use !== 'old';
  const [start, end] = [period?.start?.slice(0, 10) ?? today, period?.end?.slice(0, 10) ?? today];
  return start <= today && end >= today.slice(0, end.length);
}

function preferredName(names: HumanName[]): HumanName | undefined {
  return names.find(({ use }) => use === 'official') ?? names.find(({ use }) => use !== 'maiden' && use !== 'old');
}

/** A repeated primitive has gaps where an item holds only an extension. */
function joined(parts: (string | null)[] = []): string {
  return parts.filter(Boolean).join(' ');
}

function contact({ telecom = [] }: FhirPatient, system: ContactPoint['system'], today: Day): string | undefined {
  const points = telecom.filter((point) => point.system === system && point.value && isCurrent(point, today));
  return points.sort((a, b) => (a.rank ?? Number.MAX_VALUE) - (b.rank ?? Number.MAX_VALUE))[0]?.value;
}

function birthDateOf({ birthDate }: FhirPatient, path: string): string {
  const date = parsePartialDate(birthDate ?? '');
  if (date) return date;
  throw badInput(
    `${path}.birthDate`,
    'The date of birth is required: 1975-05-31, or 1975-05 or 1975 if no more is known.',
  );
}

function genderOf({ gender }: FhirPatient, path: string): Gender | undefined {
  const known = (Object.keys(GENDERS) as Gender[]).find((ours) => GENDERS[ours] === gender);
  if (known || gender === undefined) return known;
  throw badInput(`${path}.gender`, `The gender is one of ${Object.values(GENDERS).join(', ')}.`);
}
