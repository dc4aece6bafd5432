import type { PatientInput } from '../client/index.js';
import { checkPatient as applyRules } from '../domain/patient.js';
import { fieldName, type Problem } from './problem.js';

/** Every wrong field with its reason, by the gateway's own rules. Empty if the details can be sent. */
export function checkPatient(patient: PatientInput, now: Date | string = new Date()): Problem[] {
  return applyRules(patient, berlinDay(now)).problems.map(({ field, reason }) => ({
    code: 'BAD_USER_INPUT',
    field: fieldName(field),
    reason,
  }));
}

export function berlinDay(instant: Date | string): string {
  // Swedes write a date as ISO 8601 does.
  return new Date(instant).toLocaleDateString('sv-SE', { timeZone: 'Europe/Berlin' });
}
