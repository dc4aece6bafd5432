import type { InputProblem } from './errors.js';
import { cleanCode } from './typed-text.js';

export type DateProblem = Extract<InputProblem, 'MALFORMED' | 'NO_SUCH_DATE' | 'AMBIGUOUS_DATE'>;

/** FHIR's form, `1975-05-31`, `1975-05` or `1975`, or why there is none. */
export type DateReading = { date: string; problem?: undefined } | { date?: undefined; problem: DateProblem };

const MAX_TYPED_LENGTH = 40;

/** In German and English. Any beginning of three letters or more names the month. */
const MONTHS = [
  'januar january jänner',
  'februar february feber',
  'märz maerz marz mrz march',
  'april',
  'mai may',
  'juni june',
  'juli july',
  'august',
  'september',
  'oktober october',
  'november',
  'dezember december',
].map((names) => names.split(' '));

const DAY = String.raw`(?<day>\d\d?)`;
const MONTH = String.raw`(?<month>\d\d?)`;
const NAME = String.raw`(?<name>[a-zä]{3,})`;
const YEAR = String.raw`(?<year>\d{4}|\d\d)`;
const FULL_YEAR = String.raw`(?<year>\d{4})`;
const ORDINAL = '(?:st|nd|rd|th)?';
const GAP = '[ .,/-]*';

const FORMS = [
  `${DAY}[. ]${MONTH}[. ]${YEAR}`,
  `${DAY}(?<eitherOrder>[/-])${MONTH}[/-]${YEAR}`,
  `${FULL_YEAR}[./ -]${MONTH}(?:[./ -]${DAY})?`,
  `(?:${MONTH}[./ -])?${FULL_YEAR}`,
  // No month is 19 or 20, so eight digits have one reading at most.
  String.raw`(?<day>\d\d)(?<month>\d\d)(?<year>(?:19|20)\d\d)`,
  String.raw`(?<year>(?:19|20)\d\d)(?<month>\d\d)(?<day>\d\d)`,
  `(?:${DAY}${ORDINAL}(?: of )?${GAP})?${NAME}${GAP}${YEAR}`,
  `${NAME}${GAP}${DAY}${ORDINAL}[ .,/-]+${YEAR}`,
].map((form) => new RegExp(`^${form}$`));

/**
 * Reads a day as people write it, or a date without its day or month, as health cards have them: `00.00.1975`,
 * `05.1975`, `1975`. It guesses neither a century, nor whether `05/06/1975` is British or American.
 */
export function readPartialDate(text: string): DateReading {
  if (text.length > MAX_TYPED_LENGTH) return { problem: 'MALFORMED' };
  const typed = cleanCode(text)
    .toLowerCase()
    .replace(/ ?([./-]) ?/g, '$1')
    .replace(/[.,]$/, '');
  const parts = FORMS.map((form) => form.exec(typed)?.groups).find(Boolean);
  const { year = '', name, eitherOrder } = parts ?? {};
  const day = Number(parts?.day ?? 0);
  const month = name ? monthNamed(name) : Number(parts?.month ?? 0);
  if (!parts || month === undefined) return { problem: 'MALFORMED' };
  if (year.length < 4) return { problem: 'AMBIGUOUS_DATE' };

  const [date, other] = new Set([dateOf(year, month, day), eitherOrder && dateOf(year, day, month)].filter(Boolean));
  if (other) return { problem: 'AMBIGUOUS_DATE' };
  return date ? { date } : { problem: 'NO_SUCH_DATE' };
}

export function parsePartialDate(text: string): string | undefined {
  return readPartialDate(text).date;
}

function monthNamed(name: string): number | undefined {
  return MONTHS.findIndex((names) => names.some((known) => known.startsWith(name))) + 1 || undefined;
}

/** A day or month of 0 is not known. */
function dateOf(year: string, month: number, day: number): string | undefined {
  const daysInMonth = month === 0 ? 0 : new Date(Date.UTC(Number(year), month, 0)).getUTCDate();
  if (year.startsWith('0') || month > 12 || day > daysInMonth) return undefined;
  return [year, ...[month, day].filter(Boolean).map((part) => String(part).padStart(2, '0'))].join('-');
}
