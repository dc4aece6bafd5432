import type { FhirResource, Parameters, Practitioner } from 'fhir/r4.js';
import { badInput } from '../../domain/errors.js';
import type { Terminology } from '../../domain/lookups.js';
import { type Actor, isAnr, isBsnr } from '../../domain/practice-records.js';
import { SETTABLE_APPOINTMENT_STATUSES, SETTABLE_SLOT_STATUSES } from '../../domain/practice-rules.js';
import { formatReferralCode } from '../../domain/referral-code.js';
import { MAX_LIST_LENGTH } from '../../domain/search.js';
import type { Coding, ReferralCode, Urgency } from '../../domain/types.js';
import { ANR_SYSTEM, BSNR_SYSTEM, REQUEST_PRIORITIES } from '../dritte/codes.js';
import { type OperationSignature, parameterPath, readParameters, type SystemCode } from '../parameters.js';
import type { Wire } from '../wire.js';
import { hyphenatedIdentifier } from './appointment.js';
import { readCodings, readUrgency } from './elements.js';

const PRIORITY_SYSTEM = 'http://hl7.org/fhir/request-priority';

export interface Operation<Input> {
  signature: OperationSignature;
  read(resource: FhirResource): Input;
}

export interface CodeOrder {
  specialties: Coding[];
  urgency: Urgency;
  issuer: Actor;
}

export function slotStatusOperation({ tvs }: Wire): Operation<(typeof SETTABLE_SLOT_STATUSES)[number]> {
  return statusOperation(tvs.operations.updateSlotStatus, tvs.parameters.slotStatus, SETTABLE_SLOT_STATUSES);
}

export function appointmentStatusOperation({ tvs }: Wire): Operation<(typeof SETTABLE_APPOINTMENT_STATUSES)[number]> {
  const { operations, parameters } = tvs;
  return statusOperation(
    operations.updateAppointmentStatus,
    parameters.appointmentStatus,
    SETTABLE_APPOINTMENT_STATUSES,
  );
}

function statusOperation<Status extends string>(
  code: string,
  name: string,
  allowed: readonly Status[],
): Operation<Status> {
  const input = { status: { name, type: 'code', min: 1, max: 1 } } as const;
  const output = { updated: { name: 'return', type: 'Resource', min: 1, max: 1 } } as const;
  const description = `Sets the status to one of ${allowed.join(', ')}.`;
  return {
    signature: { code, description, affectsState: true, input, output },
    read(resource) {
      const { status } = readParameters(resource, input);
      const known = allowed.find((value) => value === status);
      if (known) return known;
      throw badInput(parameterPath(name), `The parameter "${name}" is one of ${allowed.join(', ')}.`);
    },
  };
}

export function codeOperation({ vca }: Wire, terminology: Terminology): Operation<CodeOrder> {
  const names = vca.parameters;
  const input = {
    specialties: { name: names.specialties, type: 'Coding', min: 1, max: MAX_LIST_LENGTH },
    urgency: { name: names.urgency, type: 'Coding', min: 0, max: 1 },
    bsnr: { name: names.bsnr, type: 'Identifier', system: BSNR_SYSTEM, min: 1, max: 1 },
    doctor: { name: names.doctor, type: 'Practitioner', min: 1, max: 1 },
    // Accepted and not kept: a code is not tied to a person, and the booking brings the patient's data.
    patient: { name: names.patient, type: 'Patient', min: 0, max: 1 },
  } as const;
  const output = {
    referralCode: { name: vca.results.referralCode, type: 'Identifier', min: 1, max: 1 },
    url: { name: vca.results.url, type: 'uri', min: 1, max: 1 },
  } as const;
  const description = 'Issues a referral code that is bound to the specialties.';
  return {
    signature: { code: vca.operations.requestCode, description, affectsState: true, input, output },
    read(resource) {
      const values = readParameters(resource, input);
      const bsnr = values.bsnr.trim();
      if (!isBsnr(bsnr)) throw badInput(parameterPath(names.bsnr), 'A BSNR has nine digits.');
      return {
        specialties: readCodings(values.specialties, parameterPath(names.specialties), terminology),
        urgency: values.urgency ? urgencyOf(values.urgency, parameterPath(names.urgency)) : 'URGENT',
        issuer: { bsnr, anr: anrOf(values.doctor, `${parameterPath(names.doctor)}.resource.identifier`) },
      };
    },
  };
}

/** SNOMED CT as on `/tvs`, or the priority that the code's ServiceRequest will show. */
function urgencyOf(coding: SystemCode, path: string): Urgency {
  if (coding.system !== PRIORITY_SYSTEM) return readUrgency(coding, path);
  const priorities = Object.entries(REQUEST_PRIORITIES) as [Urgency, string][];
  const [urgency] = priorities.find(([, code]) => code === coding.code) ?? [];
  if (urgency) return urgency;
  throw badInput(path, `A priority is one of ${priorities.map(([, code]) => code).join(', ')}.`);
}

function anrOf({ identifier }: Practitioner, path: string): string | null {
  const anr = identifier?.find(({ system }) => system === ANR_SYSTEM)?.value?.trim() ?? null;
  if (anr === null || isAnr(anr)) return anr;
  throw badInput(path, 'An ANR has seven or nine digits.');
}

/** The link opens the portal. The code is in its fragment, which a browser sends to no server and so to no log. */
export function writeIssuedCode(code: ReferralCode, origin: string, { vca }: Wire): Parameters {
  return {
    resourceType: 'Parameters',
    parameter: [
      { name: vca.results.referralCode, valueIdentifier: hyphenatedIdentifier(code) },
      { name: vca.results.url, valueUri: `${origin}/#code=${formatReferralCode(code)}` },
    ],
  };
}
