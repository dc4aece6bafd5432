import { cleanPhone } from '../../domain/contact-details.js';
import { cleanCode } from '../../domain/typed-text.js';
import type { AppointmentKind } from '../../domain/types.js';
import { badCsv } from '../../text/csv.js';
import { fold, quote } from '../../text/fold.js';

// Each parser reads one cell as spreadsheets spell it, and throws BAD_USER_INPUT with the cause.

const MAX_TEXT_LENGTH = 200;

export function parseText(cell: string): string {
  const text = cell.replace(/\s+/g, ' ');
  if (/[\p{Cc}\p{Cs}\ufffd-\uffff]/u.test(text)) throw badCsv(`${quote(text)} holds a control or damaged character.`);
  if (text.length > MAX_TEXT_LENGTH) throw badCsv(`The text is longer than ${MAX_TEXT_LENGTH} characters.`);
  return text;
}

/** The name of a practice, a doctor or a street. A number or a truth value there is a formula's doing. */
export function parseName(cell: string): string {
  if (/\p{L}/u.test(cell) && !/^(true|false|wahr|falsch)$/i.test(cell)) return parseText(cell);
  throw badCsv(`${quote(cell)} is not a name.`);
}

/** Undefined for what a spreadsheet makes of a phone number that it takes for a sum, a fraction or a date. */
export function parsePhone(cell: string): string | undefined {
  refuseRounded(cell);
  const phone = parseText(cleanPhone(cell));
  const isMisread = /^[-=]|^(0|[1-9]\d*)[.,]\d+(e-\d+)?$|^(19|20)\d\d-\d\d-\d\d\b|^\d\d?\.\d\d?\.(19|20)\d\d$/i.test(
    phone,
  );
  return isMisread || phone.replace(/\D/g, '').length < 5 ? undefined : phone;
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

function kindOf(cell: string): AppointmentKind | undefined {
  const word = fold(cell).replaceAll(' ', '');
  if (/^(presence|prasenz(termin)?|vorort(termin)?|inperson|amb|(inder)?praxis|personlich|onsite)$/.test(word))
    return 'PRESENCE';
  if (/^((per)?video(sprechstunde|termin|konsultation|call)?|vr)$/.test(word)) return 'VIDEO';
  return undefined;
}

export function isKind(cell: string): boolean {
  return kindOf(cell) !== undefined;
}

export function parseKind(cell: string): AppointmentKind {
  const kind = kindOf(cell);
  if (kind) return kind;
  throw badCsv(`${quote(cell)} is none of presence, Präsenz, vor Ort and video.`);
}

export function parseYesNo(cell: string): boolean {
  if (/^(yes|y|ja|j|true|wahr|ein|on|1([.,]00?)?|x|✓|✔)$/i.test(cell)) return true;
  if (/^(no|n|nein|false|falsch|aus|off|0([.,]00?)?)$/i.test(cell)) return false;
  throw badCsv(`${quote(cell)} is neither yes/ja nor no/nein.`);
}

/** Drops the separators and decimals of a number format. */
function digitsOf(cell: string): string {
  const [, first = '', decimals, exponent] = /^(\d)[.,](\d+)e\+?(\d+)$/i.exec(cell) ?? [];
  if (decimals?.length === Number(exponent)) return first + decimals;
  refuseRounded(cell);
  return cleanCode(cell)
    .replace(/[.,]0{1,2}$/, '')
    .replace(/[.,'’](?=\d{3})|\s/g, '');
}

function refuseRounded(cell: string): void {
  if (/^\d([.,]\d+)?e\+?\d+$/i.test(cell)) {
    throw badCsv(`The spreadsheet has rounded this number to ${quote(cell)}. Format the column as text.`);
  }
}
