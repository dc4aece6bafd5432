import { badInput } from './errors.js';
import type { SlotSearch } from './search.js';
import type { Call } from './service.js';
import type { Instant, ReferralCode } from './types.js';

const MAX_REFERENCE_LENGTH = 200;
const MAX_REMINDERS = 3;
const MAX_HOURS_BEFORE = 336;

export interface WatchRequest {
  code: ReferralCode;
  /** The portal's own handle for the patient. */
  reference: string;
  /** Distinct. */
  remindHoursBefore: number[];
  /** It carries the code. */
  slotAlert: SlotSearch | null;
}

export interface Watch {
  id: string;
  reference: string;
  since: Instant;
  remindHoursBefore: number[];
  hasSlotAlert: boolean;
}

/** Each method concerns the calling client's own watch, and refuses a visitor. */
export interface Watches {
  watch(request: WatchRequest, call: Call): Promise<Watch>;
  /** False if the client had none. */
  unwatch(code: ReferralCode, call: Call): Promise<boolean>;
  find(code: ReferralCode, call: Call): Promise<Watch | null>;
}

/** The portal gets it back as it gave it, so nothing is trimmed. */
export function parseReference(text: string, code: ReferralCode, field: string): string {
  const { length } = [...text];
  if (text.trim() === '')
    throw badInput(field, 'The reference is empty. Give your own handle for the patient.', 'REQUIRED');
  if (length > MAX_REFERENCE_LENGTH) {
    throw badInput(field, `The reference has at most ${MAX_REFERENCE_LENGTH} characters, not ${length}.`, 'TOO_LONG');
  }
  const lettersAndDigits = text.toUpperCase().replace(/[^A-Z\d]/g, '');
  if (lettersAndDigits.includes(code)) {
    throw badInput(field, 'The reference holds the referral code, which no event may carry. Use a handle of your own.');
  }
  return text;
}

export function parseLeadTimes(hours: readonly number[], field: string): number[] {
  if (hours.length > MAX_REMINDERS) {
    throw badInput(field, `A watch has at most ${MAX_REMINDERS} reminders, not ${hours.length}.`, 'TOO_LONG');
  }
  const wrong = hours.find((value) => value < 1 || value > MAX_HOURS_BEFORE);
  if (wrong !== undefined) {
    throw badInput(
      field,
      `A reminder goes 1 to ${MAX_HOURS_BEFORE} hours before the appointment, not ${wrong}.`,
      'OUT_OF_RANGE',
    );
  }
  return [...new Set(hours)];
}
