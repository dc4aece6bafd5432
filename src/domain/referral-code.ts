import { randomInt } from 'node:crypto';
import { badInput, type GatewayError } from './errors.js';
import { cleanCode } from './typed-text.js';
import type { ReferralCode } from './types.js';

const ALPHABET = 'ABCDFGHJKLMNPQRSTUVWXYZ2456789';
const LENGTH = 12;
const MAX_TYPED_LENGTH = 200;
const SEPARATORS = /[\s-]/g;

/** Reads a code as people type it. Errors name the fault and never repeat the code. */
export function parseReferralCode(text: string, field: string): ReferralCode {
  if (text.length > MAX_TYPED_LENGTH) throw wrongLength(text.length, field);
  const code = cleanCode(text)
    .replace(SEPARATORS, '')
    .replace(/[a-z]/g, (letter) => letter.toUpperCase());
  const impossible = [...new Set(code)].filter((character) => !ALPHABET.includes(character));
  if (impossible.length > 0) {
    const found = impossible.slice(0, 6).map((character) => JSON.stringify(character));
    throw badInput(
      field,
      `The referral code holds ${found.join(', ')}. A code is made of A-Z and 2-9, and O, 0, I, 1, E and 3 never occur.`,
    );
  }
  if (code.length !== LENGTH) throw wrongLength(code.length, field);
  return code as ReferralCode;
}

function wrongLength(length: number, field: string): GatewayError {
  return badInput(
    field,
    `A referral code has ${LENGTH} characters besides hyphens; this one has ${length}.`,
    length === 0 ? 'REQUIRED' : undefined,
  );
}

/** Grouped for reading: XN6P-F4HP-Z5KX. */
export function formatReferralCode(code: ReferralCode): string {
  return `${code.slice(0, 4)}-${code.slice(4, 8)}-${code.slice(8)}`;
}

export function generateReferralCode(): ReferralCode {
  return Array.from({ length: LENGTH }, () => ALPHABET.charAt(randomInt(ALPHABET.length))).join('') as ReferralCode;
}
