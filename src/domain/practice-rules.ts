import { DAY_MS } from './berlin-time.js';
import { tokenOf } from './coding.js';
import { badInput, GatewayError } from './errors.js';
import {
  actorId,
  type AppointmentStatus,
  type ScheduleDraft,
  type ScheduleRecord,
  type SlotDraft,
  type SlotStatus,
} from './practice-records.js';
import type { Coding, Instant } from './types.js';

const MAX_YEARS_AHEAD = 5;

export const SETTABLE_SLOT_STATUSES = ['free', 'busy', 'busy-unavailable'] as const satisfies SlotStatus[];
export const SETTABLE_APPOINTMENT_STATUSES = ['arrived', 'noshow', 'cancelled'] as const satisfies AppointmentStatus[];

export interface SlotState {
  version: number;
  status: SlotStatus;
  hasLiveBooking: boolean;
}

export function refusal(message: string): GatewayError {
  return new GatewayError('BAD_USER_INPUT', message);
}

/** Null stands for a caller who named no version where none is required. */
export function checkVersion(type: string, current: number, expected: number | null): void {
  if (expected === null || expected === current) return;
  throw refusal(`The ${type} is at version ${current}, not ${expected}. Read it again before you change it.`);
}

export function checkNewSlot({ start, end }: SlotDraft, schedule: { active: boolean }, now: Instant): void {
  if (!schedule.active) throw badInput('Slot.schedule', 'The schedule is not active, so it takes no new slots.');
  if (end <= start) throw badInput('Slot.end', 'A slot ends after it starts.');
  if (end - start > DAY_MS) throw badInput('Slot.end', 'A slot lasts 24 hours at most.');
  if (start <= now) throw badInput('Slot.start', 'A new slot starts in the future.');
  if (start > now + MAX_YEARS_AHEAD * 366 * DAY_MS) {
    throw badInput('Slot.start', `A new slot starts within ${MAX_YEARS_AHEAD} years.`);
  }
}

export function checkSlotDeletion(slot: SlotState, version: number): void {
  checkVersion('Slot', slot.version, version);
  if (slot.hasLiveBooking) throw refusal('The slot is booked. Cancel its appointment before you delete it.');
  if (slot.status === 'busy-tentative') throw refusal('The slot is reserved, so it cannot be deleted.');
  if (slot.status === 'busy') throw refusal('The slot is marked as booked. Set it to busy-unavailable to delete it.');
}

export function checkSlotStatusChange(slot: SlotState): void {
  if (slot.hasLiveBooking) throw refusal('The slot is booked. Cancel its appointment before you change its status.');
  if (slot.status === 'busy-tentative') throw refusal('The slot is reserved, so its status cannot be changed.');
}

export function checkNewSchedule({ type }: ScheduleDraft, active: boolean | undefined): void {
  if (active !== undefined) throw badInput('Schedule.active', 'Only the server sets "active"; leave it out.');
  if (type === 'AUTOMATISCH') {
    throw badInput(
      'Schedule.extension',
      'Only the server creates an AUTOMATISCH schedule. A calendar creates EXTERN ones.',
    );
  }
}

/** A caller may send back the `active` that it read. */
export function checkScheduleEdit(current: ScheduleRecord, draft: ScheduleDraft, active: boolean | undefined): void {
  if (active !== undefined && active !== current.active) {
    throw badInput('Schedule.active', 'Only the server changes "active".');
  }
  if (actorId(draft.actor) !== actorId(current.actor)) {
    throw badInput('Schedule.actor', 'A schedule stays with its site and doctor. Create another one instead.');
  }
  if (draft.type !== current.type) throw badInput('Schedule.extension', `The schedule's type stays ${current.type}.`);
  if (current.type === 'AUTOMATISCH' && !sameCodes(current.specialties, draft.specialties)) {
    throw badInput('Schedule.serviceType', 'An AUTOMATISCH schedule keeps its specialties.');
  }
}

export function sameCodes(a: Coding[], b: Coding[]): boolean {
  const spell = (codings: Coding[]): string => codings.map(tokenOf).sort().join('\n');
  return spell(a) === spell(b);
}
