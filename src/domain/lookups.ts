import type { Coding, Place } from './types.js';

export interface PostalCodes {
  /** The centre of a five-digit code, or undefined; never a guess. */
  find(postalCode: string): Place | undefined;
  /** Places by leading digits or by name, best match first. */
  suggest(query: string, limit: number): Place[];
  all(): readonly Place[];
  /** Such as BY. Near a border there may be two, and for an unknown code there is none. */
  statesOf(postalCode: string): string[];
}

export interface Specialty {
  coding: Coding;
  referralRequired: boolean;
}

/** The `parse` methods read what a caller typed, and throw BAD_USER_INPUT naming `field`. */
export interface Terminology {
  /** A token, a WBO code (341) or its patient-site form (W341). An unknown token passes; an unknown bare code fails. */
  parseSpecialty(text: string, field: string): Coding;
  /** A token, a KBV number or a BCP 47 tag. */
  parseLanguage(text: string, field: string): Coding;
  /** A token or a KBV number. */
  parseAccessibility(text: string, field: string): Coding;
  /** Adds the display: the one given, else our table's, else the code. */
  coding(system: string, code: string, display?: string): Coding;
  /** The coding in one of these systems that has exactly this name or everyday word, however it is spelt or titled. */
  named(systems: readonly string[], name: string): Coding | undefined;
  /** Known specialties, or those that a code, a title, part of a name or an everyday word finds, best match first. */
  specialties(query?: string): Specialty[];
  /** Languages to offer as a filter, by German name: the common ones, and those of the KBV's table. */
  languages(): Coding[];
  /** Known accessibility features, by code. */
  accessibilityFeatures(): Coding[];
  /** One key for all specialties that match each other: the token of the WBO code among them, else its own. */
  matchKey(specialty: Pick<Coding, 'system' | 'code'>): string;
  referralRequired(specialty: Pick<Coding, 'system' | 'code'>): boolean;
}
