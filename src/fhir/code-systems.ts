import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { CodeSystemConcept, FhirResource } from 'fhir/r4.js';
import { messageOf, SetupError } from '../domain/errors.js';
import type { Coding } from '../domain/types.js';
import { readResource } from './codec/index.js';

/** The files that describe a FHIR package, and hidden ones. */
const NOT_A_RESOURCE = /^(\.|package(-lock)?\.json$)/;

/** Every concept of the CodeSystems in a folder's XML and JSON files. Other resources are passed over. */
export function readTerminologyDir(dir: string): Coding[] {
  const codings = naming(dir, () => readdirSync(dir))
    .filter((name) => /\.(xml|json)$/i.test(name) && !NOT_A_RESOURCE.test(name))
    .sort()
    .map((name) => join(dir, name))
    .flatMap((file) => naming(file, () => codingsOf(readFile(file))));
  if (codings.length === 0) {
    throw new SetupError(
      `TERMINOLOGY_DIR: ${dir} holds no .xml or .json file with a FHIR CodeSystem and its concepts.`,
    );
  }
  return codings;
}

function readFile(file: string): FhirResource {
  return readResource(readFileSync(file), /\.xml$/i.test(file) ? 'xml' : 'json', { tolerant: true });
}

function codingsOf(resource: FhirResource | undefined): Coding[] {
  if (resource?.resourceType === 'Bundle') {
    return (resource.entry ?? []).flatMap((entry) => codingsOf(entry.resource as FhirResource | undefined));
  }
  if (resource?.resourceType !== 'CodeSystem') return [];
  if (!resource.url) throw new Error('The CodeSystem has no url.');
  return flatten(resource.url, resource.concept);
}

function flatten(system: string, concepts: CodeSystemConcept[] = []): Coding[] {
  return concepts.flatMap(({ code, display, concept }) => {
    if (!code) throw new Error('A concept has no code.');
    return [{ system, code, display: display?.trim() || code }, ...flatten(system, concept)];
  });
}

function naming<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new SetupError(`TERMINOLOGY_DIR: cannot read ${path}: ${messageOf(error)}`);
  }
}
