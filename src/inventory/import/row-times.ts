import { addDays, DAY_MS, endOfDay, instantAt, MINUTE_MS } from '../../domain/berlin-time.js';
import type { Day, Instant } from '../../domain/types.js';
import { headerKey } from '../../text/csv.js';
import { quote } from '../../text/fold.js';
import { remember } from '../../text/remember.js';
import { type Column, type ImportTable, WEEKDAY_HEADER } from './columns.js';
import type { RowCells } from './row-cells.js';
import {
  checkWeekday,
  LONGEST_PLAIN_MINUTES,
  MAX_MINUTES,
  mayBeDecimalHours,
  type Moment,
  notATime,
  onlyInstantAt,
  parseMinutes,
  parseMoment,
  slashOrderOf,
} from './time-cells.js';

export interface Times {
  start: Instant;
  end: Instant;
}

export interface TimeReader {
  /** Whether the row names a day, rightly or wrongly. */
  isDated(row: RowCells): boolean;
  /** The days of an all-day event. */
  days(row: RowCells): Times | undefined;
  /** Only what is no offer may last longer than a day. */
  times(row: RowCells, isOffer: boolean): Times | undefined;
}

const MAX_YEARS_AHEAD = 10;
const GERMAN_ZONE =
  /berlin|deutschland|germany|^(MES?Z|CES?T|[ /])+$|^(UTC|GMT)? ?\+0?[12](:?00)?$|(W\.|central) europe|mitteleurop|^Europe\/(Vienna|Zurich|Amsterdam|Paris)$/i;

/** Reads a slot's start and end, however they are spread over the columns. */
export function timeReader(table: ImportTable, now: Instant): TimeReader {
  const dated = (['date', 'time', 'endDate', 'end'] as const).filter((column) => table.has(column));
  const order = slashOrderOf(new Set(dated.flatMap((column) => table.rows.map((row) => table.cell(row, column)))));
  const dateOf = remember((cell) => parseMoment(cell, 'date', order));
  const timeOf = remember((cell) => parseMoment(cell, 'time', order));
  const minutesOf = remember(parseMinutes);
  const isDecimal = mayBeDecimalHours(new Set(table.rows.map((row) => table.cell(row, 'time'))));
  const weekdays = table.header.cells.flatMap((title, index) =>
    WEEKDAY_HEADER.test(headerKey(title)) && table.unknownHeaders.includes(title) ? { title, index } : [],
  );

  /** Joins a date column and a time column, either of which may hold both. Undefined once a cell is refused. */
  function momentIn(row: RowCells, dateColumn: Column, timeColumn: Column): Moment | undefined {
    const faults = row.causes.length;
    const date = row.optional(dateColumn, dateOf) ?? {};
    const time = row.optional(timeColumn, timeOf) ?? {};
    if (row.causes.length > faults) return undefined;
    // Spreadsheets write 00:00 behind a bare date.
    if (time.minute === undefined && date.minute) return date;
    const differs = (date.day && time.day && date.day !== time.day) || (date.minute && date.minute !== time.minute);
    if (differs) return row.refuse(timeColumn, `It contradicts ${table.title(dateColumn)}.`);
    return { ...time, day: time.day ?? date.day };
  }

  function instantOf(row: RowCells, column: Column, day: Day, minute: number): Instant | undefined {
    const [on, at] = minute === MAX_MINUTES ? [addDays(day, 1), 0] : [day, minute];
    return row.attempt(table.title(column), () => onlyInstantAt(on, at));
  }

  function times(row: RowCells, isOffer: boolean): Times | undefined {
    const from = momentIn(row, 'date', 'time');
    const until = momentIn(row, 'endDate', 'end');
    const minutes = row.optional('minutes', minutesOf);
    if (!from?.day || !until) return undefined;
    const startColumn = table.has('time') ? 'time' : 'date';
    if (from.minute === undefined) {
      return row.refuse(startColumn, row.text(startColumn) ? 'The time of day is missing.' : 'The cell is empty.');
    }
    if (from.minute === MAX_MINUTES) return row.refuse(startColumn, notATime(row.text(startColumn)).message);
    if (isDecimal && /\.(25|50)$/.test(row.text('time'))) {
      return row.refuse('time', `${quote(row.text('time'))} may be decimal hours. Write the time with a colon.`);
    }
    const { day } = from;
    for (const column of weekdays) row.mark(column, (cell) => checkWeekday(cell, day));
    const zone = row.text('timeZone');
    if (zone && !from.instant && !GERMAN_ZONE.test(zone)) {
      return row.refuse('timeZone', `${quote(zone)} is not Germany's. Export the times for Europe/Berlin.`);
    }
    const start = from.instant ?? instantOf(row, startColumn, from.day, from.minute);
    if (start === undefined) return undefined;
    if (isOffer && start > now + MAX_YEARS_AHEAD * 365 * DAY_MS) {
      return row.refuse(table.has('date') ? 'date' : 'time', `${day} is more than ${MAX_YEARS_AHEAD} years ahead.`);
    }

    // A workbook's cell for midnight is a bare date.
    const atMidnight = !minutes && row.text('end') !== '' && until.day !== undefined && until.day > from.day;
    const lastMinute = until.minute ?? from.untilMinute ?? (atMidnight ? 0 : undefined);
    const endColumn = table.has('end') ? 'end' : table.has('endDate') ? 'endDate' : startColumn;
    if (lastMinute === undefined) {
      if (minutes) return { start, end: start + minutes * MINUTE_MS };
      if (row.text('minutes')) return undefined;
      return row.refuse(table.has('minutes') ? 'minutes' : endColumn, 'The slot has neither a length nor an end.');
    }
    const crossesMidnight = lastMinute === 0 || lastMinute + MAX_MINUTES - from.minute <= LONGEST_PLAIN_MINUTES;
    const lastDay = until.day ?? (crossesMidnight ? addDays(day, 1) : day);
    const end = until.instant ?? instantOf(row, endColumn, lastDay, lastMinute);
    if (end === undefined) return undefined;
    const length = (end - start) / MINUTE_MS;
    if (length <= 0) return row.refuse(endColumn, 'A slot ends after it starts.');
    if (length > MAX_MINUTES && isOffer) return row.refuse(endColumn, 'A slot lasts 24 hours at most.');
    if (minutes && minutes !== length) {
      return row.refuse('minutes', `It says ${minutes}, but from start to end it is ${length} minutes.`);
    }
    return { start, end };
  }

  function days(row: RowCells): Times | undefined {
    const [first, until] = [momentIn(row, 'date', 'time')?.day, momentIn(row, 'endDate', 'end')];
    if (!first) return undefined;
    const last = until?.day && until.day > first ? addDays(until.day, until.minute === 0 ? -1 : 0) : first;
    return { start: instantAt(first), end: endOfDay(last) };
  }

  const holdsDate = remember(
    (cell) => /\d{4}|\d[./]\d\d?[./]\d/.test(cell) && !/^(3[01]\.12\.)?1899|^\d{4}$/.test(cell),
  );
  return {
    isDated: (row) => row.text('date') !== '' || holdsDate(row.text('time')),
    days,
    times,
  };
}
