import { randomUUID } from 'node:crypto';
import type { Bundle } from 'fhir/r4.js';
import { formatInstant } from '../domain/berlin-time.js';
import type { ExportRecord } from '../domain/export-records.js';
import type { Instant } from '../domain/types.js';
import { type FhirFormat, writeResource } from './codec/index.js';
import { entriesOf, type ExportEntry } from './export-entries.js';
import { urnOf } from './practice/elements.js';
import type { Wire } from './wire.js';

/** How the Bundle is opened again after its last element, so that entries can follow. */
interface Syntax {
  prologue: string;
  end: string;
  beforeEntries: string;
  entry(entry: ExportEntry): string;
  betweenEntries: string;
  afterEntries: string;
}

const SYNTAX: Record<FhirFormat, Syntax> = {
  xml: {
    prologue: '<?xml version="1.0" encoding="UTF-8"?>\n',
    end: '</Bundle>',
    beforeEntries: '\n',
    // A fullUrl holds a UUID or digits, so it needs no escaping.
    entry: ({ fullUrl, resource }) =>
      `<entry><fullUrl value="${fullUrl}"/><resource>${writeResource(resource, 'xml')}</resource></entry>`,
    betweenEntries: '\n',
    afterEntries: '\n',
  },
  json: {
    prologue: '',
    end: '}',
    beforeEntries: ',"entry":[\n',
    entry: ({ fullUrl, resource }) => `{"fullUrl":"${fullUrl}","resource":${writeResource(resource, 'json')}}`,
    betweenEntries: ',\n',
    afterEntries: '\n]',
  },
};

/** A `collection` Bundle in pieces of text, one entry a line. If the batches fail, it is never closed. */
export async function* writeCollection(
  batches: AsyncIterable<ExportRecord[]>,
  { format, wire, now }: { format: FhirFormat; wire: Wire; now: Instant },
): AsyncGenerator<string> {
  const syntax = SYNTAX[format];
  const id = randomUUID();
  const bundle: Bundle = {
    resourceType: 'Bundle',
    id,
    identifier: { system: 'urn:ietf:rfc:3986', value: urnOf(id) },
    type: 'collection',
    timestamp: formatInstant(now),
  };
  yield syntax.prologue + writeResource(bundle, format).slice(0, -syntax.end.length);
  let empty = true;
  for await (const batch of batches) {
    const entries = batch.flatMap((record) => entriesOf(record, wire)).map((entry) => syntax.entry(entry));
    yield (empty ? syntax.beforeEntries : syntax.betweenEntries) + entries.join(syntax.betweenEntries);
    empty = false;
  }
  yield `${empty ? '' : syntax.afterEntries}${syntax.end}\n`;
}
