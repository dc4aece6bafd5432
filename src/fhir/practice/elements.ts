import type { CodeableConcept, Coding as FhirCoding, Extension, Meta, Reference } from 'fhir/r4.js';
import { distinctCodings } from '../../domain/coding.js';
import { badInput } from '../../domain/errors.js';
import type { Terminology } from '../../domain/lookups.js';
import { MAX_LIST_LENGTH } from '../../domain/search.js';
import type { Coding, Urgency } from '../../domain/types.js';
import { BCP47_SYSTEM } from '../../terminology/systems.js';
import type { Wire } from '../wire.js';

const SNOMED = 'http://snomed.info/sct';
const MAX_CODING_LENGTH = 300;

const URGENCY_CODINGS: Record<Urgency, Coding> = {
  ROUTINE: { system: SNOMED, code: '50811001', display: 'Routine' },
  URGENT: { system: SNOMED, code: '103391001', display: 'Urgent' },
  ACUTE: { system: SNOMED, code: '709122007', display: 'As soon as possible' },
};

export function metaOf(profile: string, version?: number): Meta {
  return { ...(version === undefined ? {} : { versionId: String(version) }), profile: [profile] };
}

export function urnOf(id: string): string {
  return `urn:uuid:${id}`;
}

export function referenceTo(id: string, type?: string): Reference {
  return { reference: urnOf(id), ...(type ? { type } : {}) };
}

export function urgencyExtension(urgency: Urgency, wire: Wire): Extension {
  return { url: wire.tvs.extensions.urgency, valueCoding: URGENCY_CODINGS[urgency] };
}

export function readUrgency(coding: FhirCoding | undefined, path: string): Urgency {
  return keyOfCoding(URGENCY_CODINGS, coding, path, 'An urgency');
}

/** The key under which the table holds this system and code. The display may be anything. */
export function keyOfCoding<Key extends string>(
  table: Record<Key, Coding>,
  coding: FhirCoding | undefined,
  path: string,
  subject: string,
): Key {
  const rows = Object.entries(table) as [Key, Coding][];
  const found = rows.find(([, { system, code }]) => system === coding?.system && code === coding.code);
  if (found) return found[0];
  const codes = rows.map(([, { code }]) => code).join(', ');
  throw badInput(path, `${subject} is one of ${codes}, in the system ${rows[0]?.[1].system}.`);
}

/** Languages under BCP 47 are outside the KBV's table, so FHIR does not show them. */
export function languageExtensions(languages: Coding[], wire: Wire): Extension[] {
  return languages
    .filter(({ system }) => system !== BCP47_SYSTEM)
    .map((valueCoding) => ({ url: wire.tvs.extensions.languages, valueCoding }));
}

export function serviceTypeOf(specialties: Coding[]): { serviceType?: CodeableConcept[] } {
  return specialties.length > 0 ? { serviceType: specialties.map((coding) => ({ coding: [coding] })) } : {};
}

export function extensionsOf(parent: { extension?: Extension[] } | undefined, url: string): Extension[] {
  return parent?.extension?.filter((extension) => extension.url === url) ?? [];
}

export function extensionPath(parent: string, url: string): string {
  return `${parent}.extension('${url}')`;
}

/** Codes that we do not know pass through with the display that came with them. */
export function readCodings(codings: (FhirCoding | undefined)[], path: string, terminology: Terminology): Coding[] {
  if (codings.length > MAX_LIST_LENGTH) {
    throw badInput(path, `A list holds at most ${MAX_LIST_LENGTH} codings, not ${codings.length}.`);
  }
  return distinctCodings(
    codings.map(({ system, code, display = '' } = {}) => {
      if (!system || !code) throw badInput(path, 'A coding needs a system and a code.');
      if (Math.max(system.length, code.length, display.length) > MAX_CODING_LENGTH) {
        throw badInput(path, `A coding's system, code and display have at most ${MAX_CODING_LENGTH} characters each.`);
      }
      return terminology.coding(system, code, display);
    }),
  );
}
