import type { FhirResource, Identifier, Resource } from 'fhir/r4.js';
import { runAtOnce } from '../../async/steps.js';
import { badInput } from '../../domain/errors.js';
import { FhirDocument, type FhirFormat, type Problem } from '../codec/index.js';
import { readJsonValue } from '../codec/read-json.js';
import type { FhirNode } from '../codec/table.js';
import type { Wire } from '../wire.js';
import { error, type Finding, type Note } from './findings.js';
import { Validator } from './validator.js';

export { outcomeOf, placeOf, type Finding } from './findings.js';

export const MOST_FINDINGS = 1000;
/** The one data type with a profile. It cannot declare that, so a bare Identifier is taken to mean it. */
const BARE_TYPE = 'Identifier';

export interface ValidationOptions {
  wire: Wire;
  /** A profile that the resource must declare and follow. */
  profile?: string;
}

/** A resource inside a document, with the profile that the document asks for. */
export interface Subject {
  resource: Resource;
  path: string;
  profile?: string;
}

export interface DocumentOptions extends ValidationOptions {
  charset?: string;
  /** Picks the resource to check, if the document only wraps it. */
  unwrap?: (document: FhirResource) => Subject | undefined;
}

class TooManyFindings extends Error {}

/** Keeps one error for each path and kind, since R4 and a profile often ask for the same. */
function collect(run: (note: Note) => void): Finding[] {
  const findings = new Map<string, Finding>();
  const unreadable = new Set<string>();
  let heard = 0;
  try {
    run((finding) => {
      const { code, path, message } = finding;
      // The reader leaves out what it has reported, and that is no second fault.
      if (code === 'required' && unreadable.has(path)) return;
      if (code === 'invalid' && !finding.harmless) unreadable.add(path);
      const isValue = finding.severity === 'error' && (code === 'value' || code === 'code-invalid');
      const key = `${path} ${isValue ? 'value' : message}`;
      if (++heard > MOST_FINDINGS) throw new TooManyFindings();
      if (!findings.has(key)) findings.set(key, finding);
    });
  } catch (thrown) {
    if (!(thrown instanceof TooManyFindings)) throw thrown;
    const message = `Stopped after ${MOST_FINDINGS} findings; the rest was not checked.`;
    findings.set('', { ...error('too-costly', '', message), line: 1 });
  }
  return [...findings.values()];
}

function findingOf({ path, message, harmless, line }: Problem): Finding {
  return { ...error('invalid', path, message), harmless, line };
}

function check(resource: object, path: string, { wire, profile }: ValidationOptions, note: Note): void {
  const implied = path === BARE_TYPE ? wire.vca.profiles.identifier : undefined;
  new Validator(wire, note).check(resource as FhirNode, path, profile ?? implied);
}

/** Checks a resource in memory against R4 and its profiles. It conforms if no finding is an error. */
export function validateResource(resource: FhirResource | Identifier, options: ValidationOptions): Finding[] {
  return collect((note) => {
    const copy = runAtOnce(readJsonValue(resource, (problem) => note(findingOf(problem)), BARE_TYPE));
    check(copy, String(copy.resourceType), options, note);
  });
}

/** The same for XML or JSON, with lines and in their order. Throws DocumentError if no resource can be read at all. */
export function validateDocument(bytes: Uint8Array, format: FhirFormat, options: DocumentOptions): Finding[] {
  const { wire, charset, unwrap } = options;
  const document = new FhirDocument(bytes, format, { charset, dataType: BARE_TYPE });
  const findings = collect((note) => {
    const resource = document.read((problem) => note(findingOf(problem)));
    const subject = unwrap?.(resource) ?? { resource, path: resource.resourceType };
    check(subject.resource, subject.path, { wire, profile: subject.profile ?? options.profile }, note);
  });
  return document.locate(findings).sort((one, other) => (one.line ?? 0) - (other.line ?? 0));
}

/** Throws BAD_USER_INPUT, naming the path, at the first rule broken by a resource that the strict reader gave. */
export function assertConforms(resource: FhirResource, profile: string, wire: Wire): void {
  check(resource, resource.resourceType, { wire, profile }, ({ severity, harmless, path, message }) => {
    if (severity === 'error' && !harmless) throw badInput(path, `${path}: ${message}`);
  });
}
