import { dayOf, minuteOfDay, weekdayOf } from './berlin-time.js';
import { tokenOf } from './coding.js';
import type { SlotSearch, SlotSort } from './search.js';
import type { Slot } from './types.js';

export type SlotKey = Pick<Slot, 'id' | 'start' | 'distanceKm'>;

/** The order of a result. A slot whose distance is not known counts as the farthest. */
export function compareSlots(sort: SlotSort): (a: SlotKey, b: SlotKey) => number {
  const byStart = (a: SlotKey, b: SlotKey): number => a.start - b.start || Number(a.id > b.id) - Number(a.id < b.id);
  if (sort === 'EARLIEST') return byStart;
  return (a, b) => (a.distanceKm ?? Number.MAX_VALUE) - (b.distanceKm ?? Number.MAX_VALUE) || byStart(a, b);
}

/** The filters on days, times, languages and accessibility; not kind, radius, specialty or urgency. */
export function matchesFilters(slot: Slot, search: SlotSearch): boolean {
  const day = dayOf(slot.start);
  const minute = minuteOfDay(slot.start);
  const languages = slot.schedule.languages.map(tokenOf);
  const accessibility = slot.practice.accessibility.map(tokenOf);
  return (
    day >= (search.from ?? day) &&
    day <= (search.until ?? day) &&
    minute >= (search.notBefore ?? minute) &&
    minute <= (search.notAfter ?? minute) &&
    (search.weekdays.length === 0 || search.weekdays.includes(weekdayOf(slot.start))) &&
    (search.languages.length === 0 || search.languages.some((token) => languages.includes(token))) &&
    search.accessibility.every((token) => accessibility.includes(token))
  );
}
