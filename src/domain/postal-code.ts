import { badInput, GatewayError } from './errors.js';

/** Reads a postal code from a request: `01097`, ` 01097 ` or `D-01097`. */
export function parsePostalCode(text: string, field: string): string {
  const digits = text.trim().replace(/^DE?\s*\p{Pd}?\s*/iu, '');
  if (/^\d{5}$/.test(digits)) return digits;
  const hint = /^\d{4}$/.test(digits) ? ` Did you mean 0${digits}?` : '';
  throw badInput(field, `A German postal code has five digits.${hint}`);
}

export function unknownPostalCode(postalCode: string): GatewayError {
  return new GatewayError('UNKNOWN_POSTAL_CODE', `The postal code ${postalCode} is not known.`, {
    field: 'search.postalCode',
  });
}
