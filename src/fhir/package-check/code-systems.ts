import type { CodeSystem, CodeSystemConcept } from 'fhir/r4.js';
import { ERROR_CODES } from '../../domain/errors.js';
import type { Wire } from '../wire.js';
import { expectedForm } from '../wire-overrides.js';
import type { Comparison } from './comparison.js';
import { DEFINITION_WORDS, ERROR_WORDS } from './hints.js';
import { match, saying, wordsOf } from './match.js';
import { compareCodes, sameUrl, tailOf } from './structures.js';

/** Systems that the interface only refers to, so that its package does not define them. */
const FOREIGN_SYSTEMS = ['slotIdentifier', 'bookedBy'];
const PRACTICE_ERRORS_IN_USE = ['TVSTS0000', 'TVSTS0001', 'VCA000'];

export function compareCodeSystems(api: string, systems: CodeSystem[], wire: Wire, comparison: Comparison): void {
  const candidates = systems.map(({ url = '', name, title, concept }) => ({
    value: url,
    words: wordsOf(tailOf(url), name, title),
    concepts: flatten(concept),
  }));
  const sought = comparison
    .group(`${api}.systems`)
    .filter(({ name }) => !FOREIGN_SYSTEMS.includes(name))
    .map(({ key, name, value }) => ({ key, clues: [sameUrl(value), saying(DEFINITION_WORDS[name])] }));
  const matches = match(sought, candidates);
  comparison.record(sought, matches);
  comparison.extras.push(...matches.spare.map(({ value }) => `code system ${value}`));

  const errors = matches.found.get(`${api}.systems.errors`)?.concepts;
  if (api === 'dritte') {
    const assignments = matches.found.get('dritte.systems.specialtyAssignment')?.concepts.map(({ code }) => code);
    compareCodes('dritte.codes', assignments ?? [], comparison);
    if (errors) compareErrorCodes(errors, wire, comparison);
  } else {
    const unused = errors?.filter(({ code }) => !PRACTICE_ERRORS_IN_USE.includes(code)) ?? [];
    comparison.extras.push(...unused.map(describe));
  }
}

function compareErrorCodes(concepts: CodeSystemConcept[], wire: Wire, comparison: Comparison): void {
  const mapped = Object.values(wire.errorCodes).flat();
  for (const code of mapped.filter((ours) => !concepts.some(({ code }) => code === ours))) {
    comparison.obstacles.push(`errorCodes holds "${code}", which the package does not define`);
  }
  for (const concept of concepts.filter(({ code }) => !mapped.includes(code))) {
    const wording = concept.display ?? concept.definition ?? '';
    const texts = [concept.display, concept.definition].map((text) => wordsOf(text));
    const [ours, second] = ERROR_CODES.filter((code) => texts.some((words) => ERROR_WORDS[code]?.test(words)));
    if (!ours || second || expectedForm('errorCodes', concept.code)) comparison.extras.push(describe(concept));
    else comparison.errorCodes.push({ ours, theirs: concept.code, wording });
  }
}

function describe({ code, display, definition }: CodeSystemConcept): string {
  return `error code ${code}: ${display ?? definition ?? 'no wording'}`;
}

function flatten(concepts: CodeSystemConcept[] = []): CodeSystemConcept[] {
  const all = concepts.flatMap((concept) => [concept, ...flatten(concept.concept)]);
  return [...new Map(all.filter(({ code }) => code).map((concept) => [concept.code, concept])).values()];
}
