import { MAX_LIST_LENGTH } from '../../domain/search.js';
import type { OperationSignature, ParameterDefinition, ParameterDefinitions } from '../parameters.js';
import type { Wire } from '../wire.js';
import { REFERRAL_CODE_SYSTEM } from './codes.js';

export const DEFAULT_SLOT_COUNT = 100;
export const MAX_SLOT_COUNT = 500;

type Names = Wire['dritte'];
export type OperationKey = keyof Names['operations'];

export type ParameterKey = keyof Names['parameters'];

/** What the search parameters were called before the KBV's names were known. Older gateways and clients use these. */
const FORMER_NAMES: Partial<Names['parameters']> = {
  postalCode: 'plz',
  radius: 'radius',
  searchSpecialties: 'leistungsmerkmale',
  from: 'von',
  until: 'bis',
};

/** The former names that still count: not where the operator's file names the parameter, or uses the word for another. */
export function formerNames({ dritte, overridden }: Wire): Partial<Names['parameters']> {
  const taken = (Object.keys(SEARCH) as ParameterKey[]).map((key) => dritte.parameters[key]);
  return Object.fromEntries(
    Object.entries(FORMER_NAMES).filter(
      ([key, name]) => !overridden.includes(`dritte.parameters.${key}`) && !taken.includes(name),
    ),
  );
}

const CODE = { type: 'Identifier', min: 1, max: 1, system: REFERRAL_CODE_SYSTEM } as const;
const SPECIALTIES = { type: 'Coding', max: MAX_LIST_LENGTH } as const;

const SEARCH = {
  referralCode: CODE,
  postalCode: { type: 'string', min: 1, max: 1 },
  radius: { type: 'integer', min: 0, max: 1 },
  searchSpecialties: { ...SPECIALTIES, min: 0 },
  from: { type: 'date', min: 0, max: 1 },
  until: { type: 'date', min: 0, max: 1 },
  count: { type: 'integer', min: 0, max: 1 },
} as const;

const VIDEO_SEARCH = { ...SEARCH, postalCode: { ...SEARCH.postalCode, min: 0 } } as const;

/** What each operation takes, under the keys of the wire table. */
const INPUTS = {
  searchPresence: SEARCH,
  searchVideo: VIDEO_SEARCH,
  searchVideoFormer: VIDEO_SEARCH,
  booking: { referralCode: CODE },
  referral: { referralCode: CODE },
  requestCode: { specialties: { ...SPECIALTIES, min: 1 } },
  book: { referralCode: CODE, slotId: { type: 'uuid', min: 1, max: 1 }, patient: { type: 'Patient', min: 1, max: 1 } },
  cancel: { referralCode: CODE },
} as const;

const DESCRIPTIONS: Record<OperationKey, string> = {
  searchPresence: 'Finds free slots at practices around a postal code. The first search starts the period of the code.',
  searchVideo:
    'Finds free video consultations, anywhere if no postal code is given. The first search starts the period of the code.',
  searchVideoFormer: 'The video search under its former name.',
  booking: 'Returns the booking made with a referral code.',
  referral: 'Returns the state of a referral code.',
  requestCode: 'Issues an urgent referral code for the given specialties.',
  book: 'Books a slot. Repeating a booking that succeeded succeeds again.',
  cancel: 'Cancels a booking for the patient. The second cancellation uses the code up.',
};

const READ_ONLY: OperationKey[] = ['booking', 'referral'];

export type InputOf<Key extends OperationKey> = {
  [Name in keyof (typeof INPUTS)[Key]]: (typeof INPUTS)[Key][Name] & ParameterDefinition;
};

export function signatureOf<Key extends OperationKey>(
  key: Key,
  names: Names,
  former: Partial<Names['parameters']> = {},
): OperationSignature<InputOf<Key>> {
  const input = Object.entries(INPUTS[key]).map(([parameter, definition]: [string, object]) => [
    parameter,
    { ...definition, name: names.parameters[parameter as ParameterKey], formerName: former[parameter as ParameterKey] },
  ]);
  return {
    code: names.operations[key],
    description: DESCRIPTIONS[key],
    affectsState: !READ_ONLY.includes(key),
    input: Object.fromEntries(input) as InputOf<Key>,
    output: outputOf(key, names),
  };
}

/** The former name of the video search drops out when the wire table gives it to a current search. */
export function operationKeys({ operations }: Names): OperationKey[] {
  const keys = Object.keys(INPUTS) as OperationKey[];
  return keys.filter(
    (key) =>
      key !== 'searchVideoFormer' || ![operations.searchVideo, operations.searchPresence].includes(operations[key]),
  );
}

function outputOf(key: OperationKey, names: Names): ParameterDefinitions {
  if (key === 'book' || key === 'cancel') return {};
  if (key === 'requestCode') return { referralCode: { ...CODE, name: names.results.referralCode } };
  // FHIR calls a result that is sent bare `return`.
  return { bundle: { name: 'return', type: 'Bundle', min: 1, max: 1 } };
}
