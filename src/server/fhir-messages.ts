import type { Request, Response } from 'express';
import type { FhirResource } from 'fhir/r4.js';
import { GatewayError } from '../domain/errors.js';
import {
  DocumentError,
  FhirDocument,
  readResource,
  writeResource,
  type FhirFormat,
  type Problem,
} from '../fhir/codec/index.js';
import { MAX_BATCH_ENTRIES } from '../fhir/practice/batch.js';
import { screenBody } from './fhir-limits.js';

const FORMATS = new Map<string, FhirFormat>([
  ['application/fhir+xml', 'xml'],
  ['application/xml', 'xml'],
  ['application/xml+fhir', 'xml'],
  ['text/xml', 'xml'],
  ['application/fhir+json', 'json'],
  ['application/json', 'json'],
  ['application/json+fhir', 'json'],
]);

/** Beyond this many faults a batch is refused as a whole, so that reporting them stays cheap. */
const MOST_ENTRY_FAULTS = 20_000;

export function formatOfMediaType(mediaType: string | undefined): FhirFormat | undefined {
  return FORMATS.get(mediaType?.split(';')[0]?.trim().toLowerCase() ?? '');
}

export function charsetOfMediaType(mediaType: string | undefined): string | undefined {
  return /;\s*charset\s*=\s*"?([\w.:-]+)/i.exec(mediaType ?? '')?.[1];
}

export function fhirContentType(format: FhirFormat): string {
  return `application/fhir+${format}; charset=utf-8`;
}

/** The request's body with the format and charset that it claims. Throws 415 if that is neither XML nor JSON. */
export function fhirBodyOf(
  req: Request,
  mostItems = Infinity,
): { bytes: Buffer; format: FhirFormat; charset: string | undefined } {
  const mediaType = req.headers['content-type'];
  const body: unknown = req.body;
  if (!Buffer.isBuffer(body) || body.length === 0) {
    throw new GatewayError('BAD_USER_INPUT', 'The request has no body; send a FHIR resource in XML or JSON.');
  }
  const format = formatOfMediaType(mediaType);
  if (!format) {
    const message = `Content-Type must be one of ${[...FORMATS.keys()].join(', ')}.`;
    throw new GatewayError('BAD_USER_INPUT', message, { status: 415 });
  }
  screenBody(body, format, mostItems);
  return { bytes: body, format, charset: charsetOfMediaType(mediaType) };
}

export function readFhirBody(req: Request): FhirResource {
  const { bytes, format, charset } = fhirBodyOf(req, MAX_BATCH_ENTRIES);
  return readResource(bytes, format, { charset });
}

/** Reads a batch, in which a fault inside an entry fails that entry alone. `entryErrors` is keyed by position. */
export function readFhirBatch(req: Request): { resource: FhirResource; entryErrors: Map<number, GatewayError> } {
  const { bytes, format, charset } = fhirBodyOf(req, MAX_BATCH_ENTRIES);
  const document = new FhirDocument(bytes, format, { charset });
  const firstFaults = new Map<number, Problem & { index: number }>();
  let faults = 0;
  const resource = document.read((problem) => {
    if (problem.harmless) return;
    const index = Number(/^Bundle\.entry\[(\d+)\]\./.exec(problem.path)?.[1]);
    if (Number.isNaN(index) || ++faults > MOST_ENTRY_FAULTS) throw document.refusal(problem);
    if (!firstFaults.has(index)) firstFaults.set(index, { ...problem, index });
  });
  const located = document.locate([...firstFaults.values()]);
  return { resource, entryErrors: new Map(located.map((problem) => [problem.index, new DocumentError(problem)])) };
}

/** `_format` from the query or, as in a search, from a form body. */
function formatParameter(req: Request): FhirFormat | undefined {
  const body: unknown = req.body;
  const isForm = /^application\/x-www-form-urlencoded/i.test(req.headers['content-type'] ?? '');
  const form = isForm && Buffer.isBuffer(body) ? body.toString() : '';
  const [given] = /(?<=[?&])_format=[^&]{0,200}/.exec(`${req.originalUrl}&${form}`) ?? [];
  if (!given) return undefined;
  // An unescaped + in application/fhir+json arrives as a space.
  const value = new URLSearchParams(given)
    .get('_format')
    ?.trim()
    .toLowerCase()
    .replace(/(?<=\w) (?=\w)/, '+');
  return value === 'xml' || value === 'json' ? value : formatOfMediaType(value);
}

/** The format that `Accept` ranks highest, the first among equals. */
function acceptedFormat(accept: string | undefined): FhirFormat | undefined {
  let best: { format?: FhirFormat; quality: number } = { quality: 0 };
  for (const range of accept?.split(',') ?? []) {
    const format = formatOfMediaType(range);
    const quality = Number(/;\s*q\s*=\s*([\d.]+)/i.exec(range)?.[1] ?? 1);
    if (format && quality > best.quality) best = { format, quality };
  }
  return best.format;
}

/** By `_format`, else `Accept`, else the request's own format, else XML as the real service. Never throws. */
export function responseFormat(req: Request): FhirFormat {
  return (
    formatParameter(req) ??
    acceptedFormat(req.headers.accept) ??
    formatOfMediaType(req.headers['content-type']) ??
    'xml'
  );
}

export function sendFhir(req: Request, res: Response, resource: FhirResource, status = 200): void {
  const format = responseFormat(req);
  sendWrittenFhir(res, writeResource(resource, format), format, status);
}

export function sendWrittenFhir(res: Response, text: string, format: FhirFormat, status: number): void {
  const body = Buffer.from(text);
  res.status(status).vary('Accept');
  res.setHeader('Content-Type', fhirContentType(format));
  res.setHeader('Content-Length', body.length);
  res.end(body);
}
