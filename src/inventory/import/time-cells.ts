import {
  dayOf,
  HOUR_MS,
  instantAt,
  minuteOfDay,
  parseDay,
  parseInstant,
  parseTime,
  weekdayOf,
} from '../../domain/berlin-time.js';
import { cleanCode } from '../../domain/typed-text.js';
import type { Day, Instant } from '../../domain/types.js';
import { badCsv } from '../../text/csv.js';
import { fold, quote } from '../../text/fold.js';

export const MAX_MINUTES = 24 * 60;
/** A longer stretch between a start and an end is more likely opening hours or an absence than one appointment. */
export const LONGEST_PLAIN_MINUTES = 180;

/** What one cell says about a time. Clock times are minutes after midnight in Berlin. */
export interface Moment {
  day?: Day;
  minute?: number;
  /** From a range such as `09:00-09:15`. */
  untilMinute?: number;
  /** Set if the cell states its offset from UTC. */
  instant?: Instant;
}

export type SlashOrder = 'dayFirst' | 'monthFirst' | undefined;

const WEEKDAY = /^(?:mo|di|mi|do|fr|sa|so|tu|we|th|su)[a-z]*[.,]* ?(?=\d|[a-z]{3,} \d)/i;
const WEEKDAYS = [
  'mo(n|ntag|nday)?',
  'di(e|enstag)?|tu\\w*',
  'mi(t|ttwoch)?|we(d\\w*)?',
  'do(n|nnerstag)?|th\\w*',
  'fr(e|i|eitag|iday)?',
  'sa(m|t|mstag|turday)?|sonnabend',
  'so(n|nntag)?|su(n|nday)?',
].map((names) => new RegExp(`^(${names})\\b`, 'i'));
const SLASHED = /^(\d{1,2})\/(\d{1,2})\/(\d{4})\b/;
const DATE_THEN_REST =
  /^(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?\. ?\d\d?\. ?(?:\d{4}|\d\d)|\d\d?\/\d\d?\/\d{2,4}|\d\d?[. -]+\p{L}{3,9}[. -]+(?:\d{4}|\d\d)|\p{L}{3,9}\.? \d\d?,? \d{4})(?:$|(?:T|,? (?:um |at |- |\/ )?|,)(.+))/u;
const MONTHS = ['jan', 'feb', 'mar|mrz', 'apr', 'ma[iy]', 'jun', 'jul', 'aug', 'sep', 'o[kc]t', 'nov', 'de[zc]'].map(
  (start) => new RegExp(`^(${start})`),
);
/** The day that spreadsheets and databases put before a bare time. */
const DAY_ZERO = /^(?:3[01]\.12\.1899|1899-12-3[01]|0[01]\.01\.190[04]|190[04]-01-01)[ T]/;

/** `31/01/2027` settles the order for a whole file, unless it also has `01/31/2027`. */
export function slashOrderOf(cells: Iterable<string>): SlashOrder {
  const orders = new Set<SlashOrder>();
  for (const cell of cells) {
    const [, first, second] = SLASHED.exec(cell.replace(WEEKDAY, '')) ?? [];
    if (Number(first) > 12) orders.add('dayFirst');
    if (Number(second) > 12) orders.add('monthFirst');
  }
  return orders.size === 1 ? [...orders][0] : undefined;
}

/** Reads a date, a time, a range of times, or a date with either. `expected` picks the complaint about anything else. */
export function parseMoment(cell: string, expected: 'date' | 'time', order: SlashOrder): Moment {
  const text = cleanCode(cell)
    .replace(WEEKDAY, '')
    .replace(DAY_ZERO, '')
    .replace(/^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)/, '$1-$2-$3T$4:$5:$6');
  const zoned = /^(\S{10})[T ](\d\d:\d\d)(?::00(?:\.0+)?)? ?(?:Z|UTC|(\+\d\d|(?<=:\d\d:00)-\d\d)(?::?(\d\d))?)$/.exec(
    text,
  );
  const instant = zoned && parseInstant(`${zoned[1]}T${zoned[2]}:00${zoned[3] ?? '+00'}:${zoned[4] ?? '00'}`);
  if (instant) return { day: dayOf(instant), minute: minuteOfDay(instant), instant };

  const [, date, rest] = DATE_THEN_REST.exec(text) ?? [];
  if (!date && expected === 'date') throw notADate(cell);
  const day = date ? parseDate(date, order) : undefined;
  if (day) checkWeekday(cell, day);
  if (date && !rest) return { day };
  if (/^0[.,]\d+$/.test(text)) throw badCsv(`${quote(cell)} may be a fraction of a day. Format the column as a time.`);
  const [from = '', until, ...more] = (rest ?? text).split(/ ?(?:-|bis|to) ?/);
  // In "9-10 Uhr" and "1:00-1:30 PM" the last word is about both.
  const suffix = /\d$/.test(from) ? (/[a-z.]*[a-z]\.?$/i.exec(until ?? '')?.[0] ?? '') : '';
  const minute = clockTime(from + suffix);
  const untilMinute = until === undefined ? undefined : clockTime(until);
  if (minute === undefined || (until !== undefined && untilMinute === undefined) || more.length > 0) {
    throw notATime(cell);
  }
  return { day, minute, untilMinute };
}

/** Refuses a text that begins with another weekday than the day's: one of the two is a slip. */
export function checkWeekday(text: string, day: Day): void {
  const named = WEEKDAYS.findIndex((names) => names.test(text)) + 1;
  if (named > 0 && named !== weekdayOf(instantAt(day))) throw badCsv(`${quote(text)} is not the weekday of ${day}.`);
}

/** Whether `9.50` may be half past nine: there are several times, and all end in a quarter of a hundred. */
export function mayBeDecimalHours(cells: Set<string>): boolean {
  return cells.size > 2 && [...cells].every((cell) => /^(|[1-9]\d?\.(00|25|50|75))$/.test(cell));
}

export function notATime(cell: string): Error {
  return badCsv(`${quote(cell)} is not a time such as 09:30.`);
}

function notADate(cell: string): Error {
  const slashes = /^\d{1,2}\/\d{1,2}\//.test(cell) ? ' With slashes, day and month cannot be told apart.' : '';
  const serial = /^\d{5}([.,]\d+)?$/.test(cell) ? ' Format the column as a date.' : '';
  return badCsv(`${quote(cell)} is not a date such as 31.01.2027 or 2027-01-31.${slashes}${serial}`);
}

function parseDate(text: string, order: SlashOrder): Day {
  const month = (name: string): number => MONTHS.findIndex((start) => start.test(fold(name))) + 1;
  const day = parseDay(
    text
      .replace(SLASHED, (whole, a: string, b: string, year: string) => {
        if (order === 'monthFirst') return `${b}.${a}.${year}`;
        return order || Number(a) === Number(b) ? `${a}.${b}.${year}` : whole;
      })
      .replace(/^(\p{L}+)\.? (\d+),? /u, '$2 $1 ')
      .replace(/[. -]+(\p{L}+)[. -]+/u, (_, name: string) => `.${month(name)}.`)
      .replace(/^(\d{1,2})\. ?(\d{1,2})\. ?(?:20)?(\d\d)$/, '$1.$2.20$3')
      .replace(/^(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})$/, '$3.$2.$1'),
  );
  if (day?.startsWith('20')) return day;
  throw notADate(text);
}

/** `24:00` gives 1440, which only an end may be. */
function clockTime(text: string): number | undefined {
  const [, hours, minutes, suffix = ''] =
    /^(\d{1,2})(?:[:.h](\d\d)(?::00(?:\.0+)?)?)? ?(uhr|h|[ap]\.?m\.?)?$/i.exec(text) ?? [];
  if (!minutes && !suffix) return undefined;
  const clock = `${hours}:${minutes ?? '00'}`;
  const time = clock === '24:00' ? MAX_MINUTES : parseTime(clock);
  if (time === undefined || !/^[ap]/i.test(suffix)) return time;
  return time >= 60 && time < 13 * 60 ? (time % 720) + (/^p/i.test(suffix) ? 720 : 0) : undefined;
}

export function parseMinutes(cell: string): number {
  const [, digits] = /^(\d{1,4})(?:[.,]0{1,2})?\s*(?:m|mins?\.?|minuten?|minutes?|')?$/i.exec(cell) ?? [];
  const [, hours] = /^(\d\d?(?:[.,](?:0|5|25|75)0?)?)\s*(?:h|std\.?|stunden?|hours?)$/i.exec(cell) ?? [];
  // Without its zero, "15:00" may be minutes and seconds.
  const clock = /^(0|[1-4]:)/.test(cell) ? parseTime(cell.replace(/\s*(h|std\.?)$/i, '')) : undefined;
  const minutes = digits ? Number(digits) : hours ? Number(hours.replace(',', '.')) * 60 : clock;
  if (minutes && minutes <= MAX_MINUTES) return minutes;
  throw badCsv(`${quote(cell)} is not a whole number of minutes from 1 to ${MAX_MINUTES}.`);
}

/** The one instant at which Berlin's clocks show this time. */
export function onlyInstantAt(day: Day, minutes: number): Instant {
  const instant = instantAt(day, minutes);
  const shows = (at: Instant): boolean => minuteOfDay(at) === minutes && dayOf(at) === day;
  if (!shows(instant)) throw badCsv(`This time does not exist on ${day}: the clocks go forward from 02:00 to 03:00.`);
  if (shows(instant - HOUR_MS) || shows(instant + HOUR_MS)) {
    throw badCsv(`This time occurs twice on ${day}: the clocks go back from 03:00 to 02:00. Choose another.`);
  }
  return instant;
}
