import type { ElementDefinition, StructureDefinition } from 'fhir/r4.js';
import { withoutVersion } from '../wire.js';
import type { Comparison } from './comparison.js';
import { CODE_WORDS, DEFINITION_WORDS, PROFILES } from './hints.js';
import { type Candidate, type Clue, match, saying, wordsOf } from './match.js';

type Structure = Candidate & { definition?: StructureDefinition };

export function compareStructures(api: string, definitions: StructureDefinition[], comparison: Comparison): void {
  const profiles = compareProfiles(api, definitions, comparison);
  const extensions = compareExtensions(api, definitions, comparison);

  const identifier = elementsOf(profiles.get('dritte.profiles.slot')?.definition).find(
    (element) => element.path === 'Slot.identifier.system' && fixedUriOf(element),
  );
  if (identifier) comparison.settle('dritte.systems.slotIdentifier', fixedUriOf(identifier) ?? '');

  const parts = elementsOf(extensions.get('tvs.extensions.scheduleParameters')?.definition)
    .filter(({ path }) => path === 'Extension.extension.url')
    .flatMap((element) => fixedUriOf(element) ?? []);
  if (api === 'tvs') compareCodes('tvs.scheduleParameters', [...new Set(parts)], comparison);
}

/** Compares a group of plain words with those that the package has in their place. */
export function compareCodes(group: string, codes: string[], comparison: Comparison): void {
  const sought = comparison
    .group(group)
    .map(({ key, name, value }) => ({ key, clues: [sameUrl(value), saying(CODE_WORDS[name])] }));
  const candidates = codes.map((value) => ({ value, words: wordsOf(value) }));
  comparison.record(sought, match(sought, candidates));
}

export function sameUrl(ours: string): Clue<Candidate> {
  return ({ value }) => withoutVersion(value) === withoutVersion(ours);
}

/** A canonical's last segment, since its host and path say nothing about what it defines. */
export function tailOf(url: string): string {
  return withoutVersion(url).replace(/.*\//, '');
}

function compareProfiles(api: string, all: StructureDefinition[], comparison: Comparison): Map<string, Structure> {
  const candidates = all
    .filter(({ type }) => type !== 'Extension')
    .map((definition) => ({
      value: definition.version ? `${definition.url}|${definition.version}` : definition.url,
      words: wordsOf(tailOf(definition.url), definition.name, definition.title),
      definition,
    }));
  const sought = comparison.group(`${api}.profiles`).map(({ key, name, value }) => {
    const [type, words] = PROFILES[name] ?? [];
    const fits = (theirs: Structure): boolean =>
      theirs.definition?.type === type && (words?.test(theirs.words) ?? true);
    return { key, clues: [sameUrl(value), fits] };
  });
  const matches = match<Structure>(sought, candidates);
  comparison.record(sought, matches);
  comparison.extras.push(...matches.spare.map(({ value }) => `profile ${value}`));
  return matches.found;
}

/** Extensions that the package defines, and those that its profiles only refer to, such as backports from R5. */
function compareExtensions(api: string, all: StructureDefinition[], comparison: Comparison): Map<string, Structure> {
  const candidates = new Map<string, Structure>();
  const note = (url: string, words: (string | undefined)[], definition?: StructureDefinition): void => {
    const known = candidates.get(url);
    candidates.set(url, {
      value: url,
      words: wordsOf(known?.words ?? tailOf(url), ...words),
      definition: definition ?? known?.definition,
    });
  };
  for (const definition of all) {
    if (definition.type === 'Extension') note(definition.url, [definition.name, definition.title], definition);
    for (const { type = [], sliceName } of elementsOf(definition)) {
      const urls = type.flatMap(({ code, profile = [] }) => (code === 'Extension' ? profile : []));
      for (const url of urls.filter(Boolean)) note(withoutVersion(url), [sliceName]);
    }
  }
  const sought = comparison
    .group(`${api}.extensions`)
    .map(({ key, name, value }) => ({ key, clues: [sameUrl(value), saying(DEFINITION_WORDS[name])] }));
  const matches = match<Structure>(sought, [...candidates.values()]);
  comparison.record(sought, matches);
  comparison.extras.push(
    ...matches.spare.filter(({ definition }) => definition).map(({ value }) => `extension ${value}`),
  );
  return matches.found;
}

function elementsOf(definition: StructureDefinition | undefined): ElementDefinition[] {
  return (definition?.differential ?? definition?.snapshot)?.element ?? [];
}

function fixedUriOf({ fixedUri, patternUri }: ElementDefinition): string | undefined {
  return fixedUri ?? patternUri;
}
