import { tokenOf } from '../domain/coding.js';
import { badInput } from '../domain/errors.js';
import type { Specialty, Terminology } from '../domain/lookups.js';
import { cleanCode, cleanText } from '../domain/typed-text.js';
import type { Coding } from '../domain/types.js';
import { fold, quote } from '../text/fold.js';
import { BUILT_IN, COMMON_LANGUAGES, type Concept, EQUIVALENTS, REFERRAL_FREE_WBO_CODES } from './built-in.js';
import { languageName, languageTag, languageTagByName } from './language-tags.js';
import { bareCode, SpecialtyIndex } from './specialty-index.js';
import {
  ACCESSIBILITY_SYSTEM,
  BCP47_SYSTEM,
  KBV_LANGUAGE_SYSTEM,
  SERVICES_SYSTEM,
  SPECIALTY_SYSTEMS,
  WBO_SYSTEM,
} from './systems.js';

type Code = Pick<Coding, 'system' | 'code'>;

const TOKEN = /^([a-z][a-z\d+.-]*:[^\s|\p{C}]{1,200})\|([^\s|\p{C}](?: ?[^\s|\p{C}]){0,99})$/iu;

/** A code or words, and so no referral code, which has no E, I or O and must not be repeated. */
const REPEATABLE = /^(?:[a-z]{0,3}[ -]?\d{1,4}|(?=.*[eio])[\p{L} ./,-]+)$/iu;

const wboToken = (code: string): string => tokenOf({ system: WBO_SYSTEM, code });
const MATCH_KEYS = new Map(EQUIVALENTS.map(([system, code, wbo]) => [tokenOf({ system, code }), wboToken(wbo)]));
const REFERRAL_FREE = new Set(REFERRAL_FREE_WBO_CODES.map(wboToken));

/** The built-in codes, and those of the operator's tables, whose displays win. */
export function createTerminology(extra: readonly Coding[] = []): Terminology {
  return new CodeTables(extra);
}

class CodeTables implements Terminology {
  /** By token, with folded names; built-in concepts come first. */
  private readonly concepts = new Map<string, Concept>();
  private readonly index: SpecialtyIndex;

  constructor(extra: readonly Coding[]) {
    for (const { coding, names } of [...BUILT_IN, ...extra.map((coding) => ({ coding, names: [coding.display] }))]) {
      const earlier = this.concepts.get(tokenOf(coding))?.names ?? [];
      this.concepts.set(tokenOf(coding), { coding, names: [...earlier, ...names.map(fold)] });
    }
    this.index = new SpecialtyIndex([...this.concepts.values()]);
  }

  parseSpecialty(text: string, field: string): Coding {
    const code = bareCode(text);
    const coding = this.fromToken(text, field) ?? this.known(WBO_SYSTEM, code) ?? this.known(SERVICES_SYSTEM, code);
    if (coding) return coding;
    const meant = this.known(WBO_SYSTEM, code.padStart(3, '0')) ?? this.index.closeTo(text);
    const hint = meant
      ? `Did you mean "${meant.system === WBO_SYSTEM ? meant.code : tokenOf(meant)}" (${meant.display})?`
      : `Give a code that the specialties query lists, such as "010", or a whole token: ${wboToken(/^\d{3}$/.test(code) ? code : '010')}. The operator adds codes with TERMINOLOGY_DIR.`;
    const typed = cleanCode(text);
    const shown = typed.length <= 100 && REPEATABLE.test(typed) ? ` ${quote(typed)}` : '';
    throw badInput(field, `The specialty${shown} is not known. ${hint}`);
  }

  parseLanguage(text: string, field: string): Coding {
    const token = this.fromToken(text, field);
    if (token && token.system !== BCP47_SYSTEM) return token;
    const code = token?.code ?? cleanCode(text);
    if (!token && /^\d{1,3}$/.test(code)) return this.coding(KBV_LANGUAGE_SYSTEM, code);
    const tag = languageTag(code) ?? token?.code;
    if (tag) return this.coding(BCP47_SYSTEM, tag);
    throw badInput(field, 'A language is a tag such as "en", a KBV number such as "83", or a token: system|code.');
  }

  parseAccessibility(text: string, field: string): Coding {
    const code = cleanCode(text);
    if (/^\d{1,2}$/.test(code)) return this.coding(ACCESSIBILITY_SYSTEM, code.padStart(2, '0'));
    const token = this.fromToken(text, field);
    if (token) return token;
    throw badInput(field, 'An accessibility feature is a KBV number such as "02", or a token: system|code.');
  }

  coding(system: string, code: string, display?: string): Coding {
    const name = display || this.known(system, code)?.display || (system === BCP47_SYSTEM && languageName(code));
    return { system, code, display: name || code };
  }

  named(systems: readonly string[], name: string): Coding | undefined {
    const folded = fold(name);
    const concept = this.conceptsOf(systems).find(({ names }) => names.includes(folded));
    if (concept) return concept.coding;
    if (systems.includes(WBO_SYSTEM)) return this.index.named(name);
    const tag = systems.includes(BCP47_SYSTEM) && languageTagByName(name);
    return tag ? this.coding(BCP47_SYSTEM, tag) : undefined;
  }

  specialties(query = ''): Specialty[] {
    const codings = fold(query)
      ? this.index.search(query)
      : this.conceptsOf(SPECIALTY_SYSTEMS).map(({ coding }) => coding);
    return codings.map((coding) => ({ coding, referralRequired: this.referralRequired(coding) }));
  }

  languages(): Coding[] {
    const numbered = this.conceptsOf([KBV_LANGUAGE_SYSTEM]).map(({ coding }) => coding);
    const byName = new Map([...COMMON_LANGUAGES, ...numbered].map((coding) => [fold(coding.display), coding]));
    return [...byName.values()].sort((a, b) => a.display.localeCompare(b.display, 'de'));
  }

  accessibilityFeatures(): Coding[] {
    return this.conceptsOf([ACCESSIBILITY_SYSTEM])
      .map(({ coding }) => coding)
      .sort((a, b) => a.code.localeCompare(b.code));
  }

  matchKey(specialty: Code): string {
    const token = tokenOf(specialty);
    return MATCH_KEYS.get(token) ?? token;
  }

  referralRequired(specialty: Code): boolean {
    return !REFERRAL_FREE.has(this.matchKey(specialty));
  }

  private known(system: string, code: string): Coding | undefined {
    return this.concepts.get(tokenOf({ system, code }))?.coding;
  }

  private conceptsOf(systems: readonly string[]): Concept[] {
    return [...this.concepts.values()].filter(({ coding }) => systems.includes(coding.system));
  }

  private fromToken(text: string, field: string): Coding | undefined {
    if (!text.includes('|')) return undefined;
    const [, system, code] = TOKEN.exec(cleanText(text)) ?? [];
    if (system && code) return this.coding(system, code);
    throw badInput(field, `A token is a code system's URI, a bar and a code, such as ${wboToken('010')}.`);
  }
}
