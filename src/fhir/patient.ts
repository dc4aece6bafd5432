import type { ContactPoint, HumanName, Identifier, Patient as FhirPatient } from 'fhir/r4.js';
import { badInput, GatewayError, hasCode } from '../domain/errors.js';
import { parsePatient } from '../domain/patient.js';
import type { Day, Gender, Patient } from '../domain/types.js';

const KVNR_SYSTEM = 'http://fhir.de/sid/gkv/kvid-10';
const IDENTIFIER_TYPES = 'http://fhir.de/CodeSystem/identifier-type-de-basis';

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
    ...(address
      ? { address: [{ type: 'both', line: [address.street], city: address.city, postalCode: address.postalCode }] }
      : {}),
  };
}

/** Applies the same rules as GraphQL does. `path` is where the resource is; errors name the element below it. */
export function readPatient(resource: FhirPatient, path: string, today: Day): Patient {
  const name = preferredName(resource.name ?? []);
  const address = resource.address?.find(({ use }) => use !== 'old');
  const input = {
    givenName: joined(name?.given),
    familyName: name?.family ?? '',
    birthDate: birthDateOf(resource, path),
    gender: genderOf(resource, path),
    insuranceNumber: resource.identifier?.find(({ system }) => system === KVNR_SYSTEM)?.value,
    phone: contact(resource, 'phone') ?? contact(resource, 'sms'),
    email: contact(resource, 'email'),
    address: address && {
      street: joined(address.line),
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

function preferredName(names: HumanName[]): HumanName | undefined {
  return names.find(({ use }) => use === 'official') ?? names.find(({ use }) => use !== 'maiden' && use !== 'old');
}

/** A repeated primitive has gaps where an item holds only an extension. */
function joined(parts: (string | null)[] = []): string {
  return parts.filter(Boolean).join(' ');
}

function contact({ telecom }: FhirPatient, system: ContactPoint['system']): string | undefined {
  return telecom?.find((point) => point.system === system && point.use !== 'old' && point.value)?.value;
}

function birthDateOf({ birthDate }: FhirPatient, path: string): Day {
  if (birthDate !== undefined && /^\d{4}-\d{2}-\d{2}$/.test(birthDate)) return birthDate;
  throw badInput(`${path}.birthDate`, 'The date of birth is required, with year, month and day.');
}

function genderOf({ gender }: FhirPatient, path: string): Gender | undefined {
  const known = (Object.keys(GENDERS) as Gender[]).find((ours) => GENDERS[ours] === gender);
  if (known || gender === undefined) return known;
  throw badInput(`${path}.gender`, `The gender is one of ${Object.values(GENDERS).join(', ')}.`);
}
