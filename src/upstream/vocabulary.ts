import { tokenOf } from '../domain/coding.js';
import { hasCode } from '../domain/errors.js';
import type { Terminology } from '../domain/lookups.js';
import { cleanText } from '../domain/typed-text.js';
import type { Coding } from '../domain/types.js';
import { BUILT_IN } from '../terminology/built-in.js';
import { BCP47_SYSTEM, SERVICES_SYSTEM, WBO_SYSTEM } from '../terminology/systems.js';

/** The service knows more specialties than our table, so it judges every code that has the right form. */
export function leavingUnknownCodes(terminology: Terminology): Terminology {
  const parseSpecialty = (text: string, field: string): Coding => {
    try {
      return terminology.parseSpecialty(text, field);
    } catch (error) {
      const [, wbo, service] = /^(?:W?(\d{3})|(L\d{3}))$/.exec(cleanText(text).toUpperCase()) ?? [];
      const code = wbo ?? service;
      if (!code || !hasCode(error, 'BAD_USER_INPUT')) throw error;
      return terminology.coding(wbo ? WBO_SYSTEM : SERVICES_SYSTEM, code);
    }
  };
  return Object.assign(Object.create(terminology) as Terminology, { parseSpecialty });
}

/** Only of the built-in WBO codes and their equivalents do we know whether they need a referral. */
export function hasKnownReferralRule(specialty: Coding, terminology: Terminology): boolean {
  const key = terminology.matchKey(specialty);
  return BUILT_IN.some(({ coding }) => coding.system === WBO_SYSTEM && tokenOf(coding) === key);
}

/** The tokens that find a language. The service gives the KBV's number, which only its display ties to a tag. */
export function languageTokens(language: Coding, terminology: Terminology): string[] {
  const tag = terminology.named([BCP47_SYSTEM], language.display);
  return tag ? [tokenOf(language), tokenOf(tag)] : [tokenOf(language)];
}
