import { readPartialDate } from './birth-date.js';
import { badInput } from './errors.js';
import { cleanCode } from './typed-text.js';

// Each parser reads what people paste, and throws BAD_USER_INPUT with the cause and without the value.

const MAILBOX = /^[\p{L}\p{M}\p{N}.!#$%&'*+/=?^_`{|}~-]+$/u;
const DOMAIN = /^(?:(?!-)[\p{L}\p{M}\p{N}-]{1,63}(?<!-)\.)+\p{L}[\p{L}\p{M}\p{N}-]{1,62}(?<!-)$/u;

/** Drops the label or link scheme before a number, and the punctuation of the sentence that it was copied from. */
export function cleanPhone(text: string): string {
  return cleanCode(text)
    .replace(/^(?:tel(?:efon)?|phone|fon|mobil|handy|callto)(?:\.?:(?:\/\/)?|\.)? ?(?=[+(\d])|^'(?=[+(\d])/i, '')
    .replace(/(?<=\d) ?[,;.]$/, '');
}

export function parsePhone(text: string, field: string): string {
  const phone = cleanPhone(text);
  if (isDate(phone)) throw badInput(field, 'This is a date, not a phone number.', 'LOOKS_LIKE_A_DATE');
  if (/^\+?\d{5,20}$/.test(phone.replace(/[ ()./-]/g, ''))) return phone;
  throw badInput(field, 'A phone number has 5 to 20 digits, and besides them only spaces and + ( ) / - .');
}

/** Digits that are not grouped like a date may be a phone number: 06051 is an area code, and 12 05 75 a local number. */
function isDate(text: string): boolean {
  const withCentury = text.replace(
    /^(\d\d?([./-]) ?\d\d?\2 ?)(\d\d)$/,
    (_, start: string, __, year: string) => `${start}20${year}`,
  );
  const isGrouped = /^\d\d?\D+(?:\d\d?\D+)?(?:19|20)\d\d$|^(?:19|20)\d\d\D+\d\d?\D+\d\d?$|\p{L}/u.test(withCentury);
  const { date, problem } = readPartialDate(withCentury);
  return isGrouped && (date !== undefined || problem === 'AMBIGUOUS_DATE');
}

export function parseEmail(text: string, field: string): string {
  const email = cleanCode(text)
    .replace(/^[,; ]+|[,;. ]+$/g, '')
    .replace(/^[^<>@]*<([^<>]*)>$/, '$1')
    .replace(/^["'„“‚‘([](.*)["'“”‘’)\]]$/, '$1')
    .replace(/^mailto: ?([^?]*).*$/i, '$1')
    .replaceAll('’', "'")
    .trim();
  const fault = faultOf(email);
  if (fault) throw badInput(field, `An email address has the form name@example.org; this one ${fault}.`);
  return email;
}

function faultOf(email: string): string | undefined {
  const [mailbox = '', domain, ...more] = email.split('@');
  if (domain === undefined) return 'has no @';
  if (more.length > 0) return 'has more than one @';
  if (email.includes(' ')) return 'holds a space';
  if (email.includes('..')) return 'has two dots in a row';
  if (/^\.|\.@|@\./.test(email)) return 'has a dot at its start or beside the @';
  if (email.includes(',')) return 'holds a comma';
  if (mailbox === '') return 'has nothing before the @';
  if (!MAILBOX.test(mailbox)) return 'has a character before the @ that cannot stand there';
  return DOMAIN.test(domain) ? undefined : 'has no whole domain after the @';
}
