import type { FhirResource } from 'fhir/r4.js';
import { decodeDocument } from './encoding.js';
import { parseJson } from './json-parser.js';
import { DocumentError, lineOf, type Lines, type Problem, type Report } from './problems.js';
import { readJsonValue } from './read-json.js';
import { readXml } from './read-xml.js';
import type { FhirNode } from './table.js';
import { writeJson } from './write-json.js';
import { writeXml } from './write-xml.js';

export { detectFormat } from './encoding.js';
export { DocumentError, type Problem } from './problems.js';

export type FhirFormat = 'xml' | 'json';

export interface ReadOptions {
  /** Leaves out unknown elements and bad values instead of refusing the document. */
  tolerant?: boolean;
  /** The charset of the media type. */
  charset?: string;
  /** A data type that the document may hold in place of a resource. It comes back as the `resourceType`. */
  dataType?: string;
  /** Hears of each fault in place of a refusal, and may throw. What is at fault is left out. */
  onProblem?: (problem: Problem) => void;
}

export interface LocatedResource {
  resource: FhirResource;
  /** The line of the element at a path or, if it is missing, of its nearest ancestor. */
  lineOf: (path: string) => number;
}

function parse(text: string, format: FhirFormat, report: Report, dataType?: string): FhirResource {
  if (!/\S/.test(text))
    throw new DocumentError({ path: '', message: 'The document is empty; expected a FHIR resource.' });
  if (/^\s*(\S)/.exec(text)?.[1] === (format === 'xml' ? '{' : '<')) {
    const message = format === 'xml' ? 'Expected XML, but this is JSON.' : 'Expected JSON, but this is XML.';
    throw new DocumentError({ path: '', line: 1, message });
  }
  const node =
    format === 'xml' ? readXml(text, report, { dataType }) : readJsonValue(parseJson(text), report, dataType);
  return node as unknown as FhirResource;
}

/** Like `readResource`, for those who need to say where an element is. */
export function locateResource(bytes: Uint8Array, format: FhirFormat, options: ReadOptions = {}): LocatedResource {
  const { tolerant = false, charset, dataType, onProblem } = options;
  const text = decodeDocument(bytes, charset, tolerant);
  // Few documents have a fault, so the lines are found in a second pass when one is asked for.
  let lines: Lines | undefined;
  const locate = (path: string): number => {
    if (!lines) {
      lines = new Map();
      if (format === 'json') parseJson(text, lines);
      else readXml(text, () => undefined, { lines, dataType });
    }
    return lineOf(lines, path);
  };
  const report: Report = (found) => {
    if (!onProblem && (tolerant || found.harmless)) return;
    const problem = { ...found, line: found.line ?? locate(found.path) };
    if (!onProblem) throw new DocumentError(problem);
    onProblem(problem);
  };
  return { resource: parse(text, format, report, dataType), lineOf: locate };
}

/**
 * Reads a resource whose every element exists in R4 and has the right type. Whether required elements are there is
 * for validation to say. Throws BAD_USER_INPUT with line, path and cause, or LIMIT_EXCEEDED.
 */
export function readResource(bytes: Uint8Array, format: FhirFormat, options: ReadOptions = {}): FhirResource {
  return locateResource(bytes, format, options).resource;
}

/** Writes the elements in the order of the specification and leaves out empty ones. XML gets no declaration. */
export function writeResource(resource: FhirResource, format: FhirFormat, { pretty = false } = {}): string {
  const node = resource as unknown as FhirNode;
  return format === 'xml' ? writeXml(node, pretty) : writeJson(node, pretty);
}
