import { dayOf, endOfDay, instantAt, MINUTE_MS } from '../../domain/berlin-time.js';
import { BOOKING_ROLES, type BookingRole } from '../../domain/practice-records.js';
import { sameCodes } from '../../domain/practice-rules.js';
import type { Day, Instant } from '../../domain/types.js';
import { uuidOfName } from '../../text/uuid-of-name.js';
import type { NewSchedule, NewSlot } from '../records.js';
import { bookingFinder, oldGridFinder } from './booked-times.js';
import { overlapFinder, overlapping } from './overlaps.js';
import type { PracticePlan } from './plan-practices.js';
import type { SlotCells } from './rows.js';
import {
  attendeesOf,
  offersSlots,
  type Problem,
  scheduleKey,
  type Sheet,
  type SheetSchedule,
  slotKey,
} from './sheet.js';
import { isImported, type Stored, type StoredSchedule, type StoredSlot } from './stored.js';

export interface SlotPlan {
  newSchedules: NewSchedule[];
  /** With their new languages. */
  changedSchedules: StoredSchedule[];
  newSlots: NewSlot[];
  changedSlots: StoredSlot[];
  /** Free imported slots that the file does not offer or, if it replaces, lacks. */
  withdrawnSlots: StoredSlot[];
  /** Free slots that the practice made itself and that the file marks as taken. */
  blockedSlots: StoredSlot[];
  /** Imported slots that a replacing file lacks, and that stay since they are booked. */
  keptSlots: StoredSlot[];
  /** Rows that raise a doubt, in the file's order. */
  leftOut: Problem[];
  /** The days on which a replacing file is the truth: from the first to the last that a row in effect names. */
  replaced?: { first: Day; last: Day };
  /** New slots that overlap a stored one of the same doctor. */
  overlaps: number;
  unchanged: number;
  /** Rows that are marked as taken. */
  taken: number;
  past: number;
  /** Slots from an earlier import that their practice has deleted since. */
  deleted: number;
}

const EVERY_URGENCY = ['ROUTINE', 'URGENT', 'ACUTE'] as const;

export function planSlots(sheet: Sheet, stored: Stored, ids: PracticePlan, now: Instant, replace: boolean): SlotPlan {
  const plan: SlotPlan = {
    newSchedules: [],
    changedSchedules: [],
    newSlots: [],
    changedSlots: [],
    withdrawnSlots: [],
    blockedSlots: [],
    keptSlots: [],
    leftOut: [...sheet.leftOut],
    overlaps: 0,
    unchanged: 0,
    taken: 0,
    past: 0,
    deleted: 0,
  };
  const known = slotsByIdentity(stored);
  const named = new Set<StoredSlot>();
  const [withdrawn, blocked] = [new Set<StoredSlot>(), new Set<StoredSlot>()];
  const bookingAt = bookingFinder(sheet, stored);
  const oldGridAt = replace ? undefined : oldGridFinder(sheet, stored);
  let [first, last] = [Infinity, -Infinity];
  for (const [key, given] of sheet.schedules) {
    const scheduleId = scheduleIdOf(key, stored);
    const anySpecialty = scheduleKey(given.bsnr, given.anr, '');
    let firstNew: SlotCells | undefined;
    for (const slot of given.slots.values()) {
      const identity = slotKey(key, slot.kind, slot.start);
      // The id follows from the identity, so that a slot is recognised even after its deletion or its schedule's edit.
      const id = uuidOfName(`Slot ${identity}`);
      const before = known.get(id) ?? known.get(identity) ?? known.get(slotKey(anySpecialty, slot.kind, slot.start));
      if (before) named.add(before);
      if (slot.start <= now) {
        plan.past++;
        continue;
      }
      if (slot.offered && !before && stored.deletedSlotIds.has(id)) {
        plan.deleted++;
        continue;
      }
      const isFree = before?.status === 'free';
      const isBack = isFree && !stored.schedules.get(before.scheduleId)?.active;
      // What is already on offer beside a booking was sent so on purpose. Only time that this file adds counts.
      const addedFrom = !before || isBack ? slot.start : isFree ? before.end : slot.end;
      const doubt =
        slot.offered && addedFrom < slot.end
          ? (bookingAt(given, addedFrom, slot.end) ?? oldGridAt?.(given, { ...slot, start: addedFrom }))
          : slot.doubt;
      if (doubt) plan.leftOut.push({ line: slot.line, cause: doubt });
      else [first, last] = [Math.min(first, slot.start), Math.max(last, slot.start)];

      if (!slot.offered || doubt) {
        if (slot.taken && !doubt) plan.taken++;
        if (isFree && isImported(before)) withdrawn.add(before);
        else if (isFree && slot.taken) blocked.add(before);
      } else if (isBack) {
        // The doctor is back. The old schedule stays inactive, with the slots that the file lacks.
        plan.changedSlots.push({ ...(revised(before, slot) ?? before), scheduleId });
        firstNew ??= slot;
      } else if (before) {
        const after = revised(before, slot);
        if (after) plan.changedSlots.push(after);
        else plan.unchanged++;
      } else {
        const { kind, start, end, thirdParties = true } = slot;
        const roles = thirdParties ? BOOKING_ROLES : withThirdParties(BOOKING_ROLES, false);
        plan.newSlots.push({ id, scheduleId, kind, start, end, urgencies: EVERY_URGENCY, roles });
        firstNew ??= slot;
      }
    }
    const before = stored.schedules.get(scheduleId);
    const languages = given.languages === undefined ? before?.languages : (given.languages ?? []);
    if (!before && firstNew) plan.newSchedules.push(newSchedule(scheduleId, given, firstNew, ids));
    if (before && languages && offersSlots(given) && !sameCodes(languages, before.languages)) {
      plan.changedSchedules.push({ ...before, languages });
    }
  }
  plan.withdrawnSlots = [...withdrawn];
  plan.blockedSlots = [...blocked];
  plan.leftOut.sort((a, b) => a.line - b.line);
  if (replace) {
    if (first <= last) plan.replaced = { first: dayOf(first), last: dayOf(last) };
    withdrawLacking(plan, sheet, stored, named);
  }
  plan.overlaps = countOverlaps(plan, stored, named);
  return plan;
}

/** Takes away the imported slots that a replacing file lacks on its days, and during the absences that it names. */
function withdrawLacking(plan: SlotPlan, sheet: Sheet, stored: Stored, named: Set<StoredSlot>): void {
  const [from, until] = plan.replaced ? [instantAt(plan.replaced.first), endOfDay(plan.replaced.last)] : [0, 0];
  const absenceAt = overlapFinder(sheet.absences, ({ who }) => [who]);
  for (const slot of stored.slots) {
    const { bsnr = '', anr } = stored.schedules.get(slot.scheduleId) ?? {};
    if (named.has(slot) || !isImported(slot) || !sheet.practices.has(bsnr)) continue;
    if ((slot.start < from || slot.start >= until) && !absenceAt(slot, attendeesOf(bsnr, anr))) continue;
    if (slot.status === 'free') plan.withdrawnSlots.push(slot);
    else if (isBooked(slot)) plan.keptSlots.push(slot);
  }
}

export function isBooked({ status }: StoredSlot): boolean {
  return status === 'busy' || status === 'busy-tentative';
}

/** Overlaps within the file are noted when it is read. */
function countOverlaps(plan: SlotPlan, stored: Stored, named: Set<StoredSlot>): number {
  const withdrawn = new Set(plan.withdrawnSlots);
  const others = stored.slots.filter((slot) => !named.has(slot) && !withdrawn.has(slot));
  if (others.length === 0) return 0;
  const schedules = [...[...stored.schedules.values()].filter(({ active }) => active), ...plan.newSchedules];
  const doctorOf = new Map(schedules.map(({ id, doctorId }) => [id, doctorId]));
  const byDoctor = new Map<string, (NewSlot | StoredSlot)[]>();
  for (const slot of [...others, ...plan.newSlots]) {
    const doctor = doctorOf.get(slot.scheduleId);
    if (doctor && !byDoctor.get(doctor)?.push(slot)) byDoctor.set(doctor, [slot]);
  }
  const isNew = (slot: NewSlot | StoredSlot): boolean => 'urgencies' in slot;
  return [...byDoctor.values()].flatMap(overlapping).filter(([a, b]) => isNew(a) !== isNew(b)).length;
}

/** Each slot under its id and under every identity that it has, whether an import made it or the practice did. */
function slotsByIdentity({ schedules, slots }: Stored): Map<string, StoredSlot> {
  const known = new Map<string, StoredSlot>();
  for (const slot of slots) {
    known.set(slot.id, slot);
    const schedule = schedules.get(slot.scheduleId);
    // A booking outlasts its schedule's last specialty, and still holds the doctor's time.
    const isOrphan = schedule?.anr && schedule.matchKeys.length === 0 && isBooked(slot);
    const keys = isOrphan ? [scheduleKey(schedule.bsnr, schedule.anr, '')] : keysOf(schedule);
    for (const key of keys) known.set(slotKey(key, slot.kind, slot.start), slot);
  }
  return known;
}

function keysOf(schedule: StoredSchedule | undefined): string[] {
  return schedule?.matchKeys.map((matchKey) => scheduleKey(schedule.bsnr, schedule.anr, matchKey)) ?? [];
}

/** Imports keep schedules of their own, and leave one behind once its specialties have changed. */
function scheduleIdOf(key: string, stored: Stored): string {
  for (let generation = 1; ; generation++) {
    const id = uuidOfName(`Schedule ${key} ${generation}`);
    const schedule = stored.schedules.get(id);
    if (!schedule || keysOf(schedule).join('\n') === key) return id;
  }
}

function newSchedule(id: string, given: SheetSchedule, first: SlotCells, ids: PracticePlan): NewSchedule {
  return {
    id,
    practiceId: ids.practiceId(given.bsnr),
    doctorId: given.anr && ids.doctorId(given.anr),
    name: given.specialty.display,
    type: 'EXTERN',
    minutes: (first.end - first.start) / MINUTE_MS,
    specialties: [given.specialty],
    languages: given.languages ?? [],
  };
}

/** The slot as the row would have it, if that differs. The status never changes, nor the length of a taken slot. */
function revised(before: StoredSlot, given: SlotCells): StoredSlot | undefined {
  const end = before.status === 'free' ? given.end : before.end;
  const wasOpen = before.roles.includes('Dritte');
  const open = given.thirdParties ?? wasOpen;
  if (end === before.end && open === wasOpen) return undefined;
  return { ...before, end, roles: withThirdParties(before.roles, open) };
}

/** Third parties may book only what patients may. */
function withThirdParties(roles: readonly BookingRole[], open: boolean): BookingRole[] {
  if (!open) return roles.filter((role) => role !== 'Dritte');
  return BOOKING_ROLES.filter((role) => role === 'Dritte' || role === 'Patient' || roles.includes(role));
}
