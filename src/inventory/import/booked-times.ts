import { dayOf, formatTime, minuteOfDay } from '../../domain/berlin-time.js';
import type { Instant } from '../../domain/types.js';
import { overlapFinder } from './overlaps.js';
import { scheduleKey, type Sheet, type SheetSchedule, slotKey } from './sheet.js';
import { type BookedSlot, isImported, type Stored } from './stored.js';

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
  const clock = (instant: Instant): string => formatTime(minuteOfDay(instant));
  return ({ bsnr, anr, matchKey }, start, end) => {
    const found = find({ start, end }, [...(anr ? [doctorOf(bsnr, anr)] : []), scheduleKey(bsnr, null, matchKey)]);
    if (!found) return undefined;
    const when = `${dayOf(found.start)} from ${clock(found.start)} to ${clock(found.end)}`;
    return `It overlaps the doctor's booking on ${when} at BSNR ${found.bsnr}`;
  };
}
