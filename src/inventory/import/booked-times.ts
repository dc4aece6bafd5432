import { dayOf, formatTime, minuteOfDay } from '../../domain/berlin-time.js';
import type { Instant } from '../../domain/types.js';
import { overlapFinder } from './overlaps.js';
import { scheduleKey, type Sheet, type SheetSchedule, slotKey } from './sheet.js';
import { type BookedSlot, isImported, type Stored, type StoredSlot } from './stored.js';

/** Numbers such as 999999900, which stand in for doctors who have none. */
const PLACEHOLDER_ANR = /^(\d)\1{6}/;

/** Says which booking holds the time of a schedule's doctor, at whatever practice and in whatever specialty. */
export function bookingFinder(
  sheet: Sheet,
  { booked }: Stored,
): (schedule: SheetSchedule, start: Instant, end: Instant) => string | undefined {
  if (booked.length === 0) return () => undefined;
  const doctorOf = (bsnr: string, anr: string): string => (PLACEHOLDER_ANR.test(anr) ? `${bsnr} ${anr}` : anr);

  function ownersOf(slot: BookedSlot): string[] {
    const { bsnr, anr, matchKeys, kind, start, end } = slot;
    if (anr) return [doctorOf(bsnr, anr)];
    // Without an ANR, a file that still has the booked slot as it is means other doctors by the slots beside it.
    const isGone = (key: string): boolean => sheet.schedules.get(key)?.slots.get(slotKey('', kind, start))?.end !== end;
    return isImported(slot) ? matchKeys.map((key) => scheduleKey(bsnr, null, key)).filter(isGone) : [];
  }

  const find = overlapFinder(booked, ownersOf);
  return ({ bsnr, anr, matchKey }, start, end) => {
    const found = find({ start, end }, [...(anr ? [doctorOf(bsnr, anr)] : []), scheduleKey(bsnr, null, matchKey)]);
    return found && `It overlaps the doctor's booking ${timeOf(found)} at BSNR ${found.bsnr}`;
  };
}

/** Finds a free slot of an earlier import that the file lacks. Beside a new grid, both could be booked. */
export function oldGridFinder(
  sheet: Sheet,
  { slots, schedules }: Stored,
): (schedule: SheetSchedule, slot: Pick<StoredSlot, 'kind' | 'start' | 'end'>) => string | undefined {
  function ownersOf({ scheduleId, kind, start }: StoredSlot): string[] {
    const { bsnr = '', anr, matchKeys = [], active } = schedules.get(scheduleId) ?? {};
    if (!anr || !active || PLACEHOLDER_ANR.test(anr)) return [];
    const keys = matchKeys.map((matchKey) => scheduleKey(bsnr, anr, matchKey));
    return keys.flatMap((key) => (sheet.schedules.get(key)?.slots.has(slotKey('', kind, start)) ? [] : key + kind));
  }
  const find = overlapFinder(
    slots.filter((slot) => slot.status === 'free' && isImported(slot)),
    ownersOf,
  );
  return ({ bsnr, anr, matchKey }, slot) => {
    const found = find(slot, [scheduleKey(bsnr, anr, matchKey) + slot.kind]);
    return found && `It overlaps the doctor's free slot ${timeOf(found)}, which --replace would withdraw`;
  };
}

function timeOf({ start, end }: { start: Instant; end: Instant }): string {
  return `on ${dayOf(start)} from ${formatTime(minuteOfDay(start))} to ${formatTime(minuteOfDay(end))}`;
}
