import type { FhirResource } from 'fhir/r4.js';
import { runAtOnce, runInSlices, type Steps } from '../../async/steps.js';
import { GatewayError } from '../../domain/errors.js';
import { decodeDocument, detectFormat } from './encoding.js';
import { parseJson, parseJsonInSteps } from './json-parser.js';
import { findLines } from './places.js';
import { DocumentError, type Problem, type Report } from './problems.js';
import { readJsonValue } from './read-json.js';
import { readXml } from './read-xml.js';
import type { FhirNode } from './table.js';
import { writeJson, writeJsonInSteps } from './write-json.js';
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

/** XML or JSON as text, for those who need to say where in it an element is. */
export class FhirDocument {
  private readonly text: string;

  constructor(
    bytes: Uint8Array,
    private readonly format: FhirFormat,
    private readonly options: Omit<ReadOptions, 'onProblem'> = {},
  ) {
    this.text = decodeDocument(bytes, options.charset, options.tolerant ?? false);
    const first = /\S/.exec(this.text)?.[0];
    if (!first) throw new DocumentError({ path: '', message: 'The document is empty; expected a FHIR resource.' });
    if (first === (format === 'xml' ? '{' : '<')) {
      const message = format === 'xml' ? 'Expected XML, but this is JSON.' : 'Expected JSON, but this is XML.';
      throw new DocumentError({ path: '', line: 1, message });
    }
  }

  /** Leaves out what it reports. Problems in JSON come without a line. */
  read(report: Report): FhirResource {
    return runAtOnce(this.readInSteps(report));
  }

  *readInSteps(report: Report): Steps<FhirResource> {
    const { text, options } = this;
    const node = yield* this.format === 'xml'
      ? readXml(text, report, options)
      : readJsonValue(yield* parseJsonInSteps(text), report, options.dataType);
    return node as unknown as FhirResource;
  }

  /** Adds the lines that are missing. Few documents have a fault, so this takes a second pass. */
  locate<Found extends { path: string; line?: number }>(all: Found[]): Found[] {
    const missing = all.filter(({ line }) => line === undefined);
    const lines = findLines(
      missing.map(({ path }) => path),
      (places) => {
        if (this.format === 'json') parseJson(this.text, places);
        else runAtOnce(readXml(this.text, () => undefined, { ...this.options, places }));
      },
    );
    return all.map((found) => ({ ...found, line: found.line ?? lines.shift() }));
  }

  refusal(problem: Problem): DocumentError {
    return new DocumentError(this.locate([problem])[0] ?? problem);
  }
}

/**
 * Reads a resource whose every element exists in R4 and has the right type. Whether required elements are there is
 * for validation to say. Throws BAD_USER_INPUT with line, path and cause, or LIMIT_EXCEEDED.
 */
export function readResource(bytes: Uint8Array, format: FhirFormat, options: ReadOptions = {}): FhirResource {
  const { tolerant, onProblem } = options;
  const document = new FhirDocument(bytes, format, options);
  return document.read((problem) => {
    if (onProblem) onProblem(problem);
    else if (!tolerant && !problem.harmless) throw document.refusal(problem);
  });
}

/**
 * Reads another server's answer tolerantly, and in slices, so that a large one holds no other request up. Undefined for
 * what is not FHIR. The reader's errors are dropped, since they may quote the document.
 */
export async function readAnswer(body: Uint8Array, contentType: string | undefined): Promise<FhirResource | undefined> {
  const charset = /;\s*charset\s*=\s*"?([\w.:-]+)/i.exec(contentType ?? '')?.[1];
  function* steps(): Steps<FhirResource> {
    return yield* new FhirDocument(body, detectFormat(body), { tolerant: true, charset }).readInSteps(() => undefined);
  }
  try {
    return await runInSlices(steps(), body.length);
  } catch (error) {
    if (error instanceof GatewayError) return undefined;
    throw error;
  }
}

/** `writeResource` for what `readAnswer` has read, likewise in slices. */
export function writeAnswerAsJson(resource: FhirResource): Promise<string> {
  return runInSlices(writeJsonInSteps(resource as unknown as FhirNode));
}

/** Writes the elements in the order of the specification and leaves out empty ones. XML gets no declaration. */
export function writeResource(resource: FhirResource, format: FhirFormat, { pretty = false } = {}): string {
  const node = resource as unknown as FhirNode;
  return format === 'xml' ? writeXml(node, pretty) : writeJson(node, pretty);
}
