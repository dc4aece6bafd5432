import { parseReferralCode } from '../../domain/referral-code.js';
import type { ReferralCode } from '../../domain/types.js';

// An id reads 5ce0000K-0000-4000-8000-NNNNNNNNNNNN: the kind of row, and its number in the scenario. Searches break
// ties by id, so slots that begin together come in the order given.
const PREFIX = '5ce0000';
const KINDS = ['practice', 'doctor', 'schedule', 'slot', 'extraSlot', 'booking', 'patient', 'extraSchedule'] as const;
const CODE_DIGITS = '2456789';

export function scenarioId(kind: (typeof KINDS)[number], number: number): string {
  return `${PREFIX}${KINDS.indexOf(kind)}-0000-4000-8000-${number.toString(16).padStart(12, '0')}`;
}

export function isScenarioId(id: string): boolean {
  return id.startsWith(PREFIX);
}

/** SCNR-TSTC-2222, SCNR-TSTC-2224 and so on. */
export function scenarioCode(number: number): ReferralCode {
  const digits = [...number.toString(CODE_DIGITS.length).padStart(4, '0')].map((digit) => CODE_DIGITS[Number(digit)]);
  return parseReferralCode(`SCNRTSTC${digits.join('')}`, 'code');
}

/** Gives the values of a series one by one, leaving out those that the scenario states itself. */
export function unusedValues<T>(series: (number: number) => T, stated: (T | undefined)[]): () => T {
  const taken = new Set(stated);
  let number = 0;
  return () => {
    while (taken.has(series(number))) number++;
    return series(number++);
  };
}
