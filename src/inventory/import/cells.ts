import { dayOf, HOUR_MS, instantAt, minuteOfDay, parseDay, parseTime } from '../../domain/berlin-time.js';
import type { AppointmentKind, Day, Instant } from '../../domain/types.js';
import { badCsv } from '../../text/csv.js';
import { fold, quote } from '../../text/fold.js';

// Each parser reads one cell as spreadsheets spell it, and throws BAD_USER_INPUT with the cause.

const MAX_TEXT_LENGTH = 200;
const MAX_MINUTES = 24 * 60;

export function parseText(cell: string): string {
  const text = cell.replace(/\s+/g, ' ');
  if (/[\p{Cc}\p{Cs}\ufffd-\uffff]/u.test(text)) throw badCsv(`${quote(text)} holds a control or damaged character.`);
  if (text.length > MAX_TEXT_LENGTH) throw badCsv(`The text is longer than ${MAX_TEXT_LENGTH} characters.`);
  return text;
}

export function parsePhone(cell: string): string {
  refuseRounded(cell);
  return parseText(cell.replace(/^'(?=\+)/, ''));
}

export function parseBsnr(cell: string): string {
  const digits = digitsOf(cell);
  if (/^\d{7,9}$/.test(digits)) return digits.padStart(9, '0');
  throw badCsv(`${quote(cell)} is not a BSNR, which has nine digits.`);
}

export function parseAnr(cell: string): string {
  const digits = digitsOf(cell);
  if (/^\d{6,9}$/.test(digits)) return digits.padStart(digits.length <= 7 ? 7 : 9, '0');
  throw badCsv(`${quote(cell)} is not an ANR, which has nine digits, or seven.`);
}

export function parseKind(cell: string): AppointmentKind {
  const word = fold(cell).replaceAll(' ', '');
  if (/^(presence|prasenz(termin)?|vorort|inperson|amb)$/.test(word)) return 'PRESENCE';
  if (/^(video(sprechstunde|termin)?|vr)$/.test(word)) return 'VIDEO';
  throw badCsv(`${quote(cell)} is none of presence, Präsenz, vor Ort and video.`);
}

export function parseYesNo(cell: string): boolean {
  if (/^(yes|y|ja|j|true|wahr|1|x)$/i.test(cell)) return true;
  if (/^(no|n|nein|false|falsch|0)$/i.test(cell)) return false;
  throw badCsv(`${quote(cell)} is neither yes/ja nor no/nein.`);
}

export function parseDate(cell: string): Day {
  const day = parseDay(
    cell
      .replace(/^(mo|di|mi|do|fr|sa|so)[a-z]*[.,]* /i, '')
      .replace(/[ T]0?0:00(:00)?$/, '')
      .replace(/^(\d{1,2})\. ?(\d{1,2})\. ?(?:20)?(\d\d)$/, '$1.$2.20$3')
      .replace(/^(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})$/, '$3.$2.$1'),
  );
  if (day?.startsWith('20')) return day;
  const hint = /^\d{1,2}\/\d{1,2}\//.test(cell) ? ' With slashes, day and month cannot be told apart.' : '';
  throw badCsv(`${quote(cell)} is not a date such as 31.01.2027 or 2027-01-31.${hint}`);
}

/** Minutes after midnight. */
export function parseClockTime(cell: string): number {
  const [, hours, minutes, suffix = ''] = /^(\d{1,2})(?:[:.](\d\d)(?::00)?)?\s*(uhr|h|am|pm)?$/i.exec(cell) ?? [];
  const time = minutes || suffix ? parseTime(`${hours}:${minutes ?? '00'}`) : undefined;
  if (time !== undefined && !/m$/i.test(suffix)) return time;
  if (time !== undefined && time >= 60 && time < 13 * 60) return (time % 720) + (/^p/i.test(suffix) ? 720 : 0);
  throw badCsv(`${quote(cell)} is not a time such as 09:30.`);
}

export function parseMinutes(cell: string): number {
  const [, digits] = /^(\d{1,4})(?:[.,]0{1,2})?\s*(?:min(?:\.|uten|utes)?)?$/i.exec(cell) ?? [];
  const minutes = digits ? Number(digits) : cell.startsWith('0') ? parseTime(cell) : undefined;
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

/** Drops the separators and decimals of a number format. */
function digitsOf(cell: string): string {
  const [, first = '', decimals, exponent] = /^(\d)[.,](\d+)e\+?(\d+)$/i.exec(cell) ?? [];
  if (decimals?.length === Number(exponent)) return first + decimals;
  refuseRounded(cell);
  return cell.replace(/[.,]0{1,2}$/, '').replace(/[.,'’](?=\d{3})|\s/g, '');
}

function refuseRounded(cell: string): void {
  if (/^\d([.,]\d+)?e\+?\d+$/i.test(cell)) {
    throw badCsv(`The spreadsheet has rounded this number to ${quote(cell)}. Format the column as text.`);
  }
}
