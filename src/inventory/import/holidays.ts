import { getHolidays, type Region } from 'feiertagejs';
import type { PostalCodes } from '../../domain/lookups.js';
import type { Day } from '../../domain/types.js';
import { remember } from '../../text/remember.js';

/** Whether a day is a public holiday at a postal code. Near a border, one in either state counts. */
export function holidayTest(postalCodes: PostalCodes): (day: Day, postalCode: string) => boolean {
  const holidaysIn = remember((year) =>
    remember((region: Region) => new Set(getHolidays(year, region).map(({ date }) => date.toISOString().slice(0, 10)))),
  );
  return (day, postalCode) => {
    const isOff = (region: string): boolean => holidaysIn(day.slice(0, 4))(region as Region).has(day);
    return isOff('ALL') && (isOff('BUND') || postalCodes.statesOf(postalCode).some(isOff));
  };
}
