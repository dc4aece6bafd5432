import { badInput, GatewayError } from './errors.js';
import { cleanCode } from './typed-text.js';

export const STREET_CODE_HINT =
  'If it is that of a post-office box or a bulk recipient, use the postal code of the street address.';

const MAX_TYPED_LENGTH = 200;
/** Another country's code, as in `F-75008`, or the number of a post-office box. */
const NO_GERMAN_CODE = /(?:^|[ ,])(?!DE?\b|PLZ)[A-Z]{1,3} ?- ?\d{4}|Postfach \d+$/i;

/** The one postal code in `01097`, `D-01097`, `01 097`, `01097 Dresden` or a whole address. */
export function postalCodeIn(text: string): string | undefined {
  if (text.length > MAX_TYPED_LENGTH) return undefined;
  const typed = cleanCode(text).replace(/^\d(?: ?\d){4}$/, (spaced) => spaced.replaceAll(' ', ''));
  const [code, ...others] = typed.match(/(?<!\d-?)\d{5}(?![-.,]?\d|\p{L}(?!\p{L}))/gu) ?? [];
  if (!code || others.some((other) => other !== code) || NO_GERMAN_CODE.test(typed)) return undefined;
  // Other digits are a house number only where there are words too.
  return /\p{L}{3}/u.test(typed) || /^(DE?\W*)?\d{5}[,;.]?$/i.test(typed) ? code : undefined;
}

/** Reads a postal code from a request. */
export function parsePostalCode(text: string, field: string): string {
  const code = postalCodeIn(text);
  if (code) return code;
  if (text.trim() === '') throw badInput(field, 'A German postal code has five digits.', 'REQUIRED');
  const [, short] = /^(?:DE? ?-? ?)?(\d{4})(?: \D*)?$/i.exec(cleanCode(text.slice(0, MAX_TYPED_LENGTH))) ?? [];
  throw badInput(field, `A German postal code has five digits.${short ? ` Did you mean 0${short}?` : ''}`);
}

export function unknownPostalCode(postalCode: string): GatewayError {
  return new GatewayError('UNKNOWN_POSTAL_CODE', `The postal code ${postalCode} is not known. ${STREET_CODE_HINT}`, {
    field: 'search.postalCode',
  });
}
