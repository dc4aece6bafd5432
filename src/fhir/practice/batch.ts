import type { Bundle, BundleEntry, FhirResource, OperationOutcome, Slot } from 'fhir/r4.js';
import { formatInstant } from '../../domain/berlin-time.js';
import { badInput, GatewayError } from '../../domain/errors.js';
import type { SlotDraft, Versioned } from '../../domain/practice-records.js';
import type { Instant } from '../../domain/types.js';
import type { Wire } from '../wire.js';
import { conforming } from './conforming.js';
import { metaOf, urnOf } from './elements.js';
import { readNewSlot } from './slot.js';
import { readVersion } from './version.js';

export const MAX_BATCH_ENTRIES = 1000;

export type RequestEntry = BundleEntry<FhirResource> & { id: string };

export interface Batch {
  method: 'POST' | 'DELETE';
  entries: RequestEntry[];
}

/** Checks what concerns the whole batch. What lies inside an entry fails that entry alone, when it is read. */
export function readBatch(resource: FhirResource, wire: Wire): Batch {
  const given = resource.resourceType === 'Bundle' ? ((resource as Bundle<FhirResource>).entry ?? []) : [];
  if (given.length > MAX_BATCH_ENTRIES) {
    const message = `A batch holds at most ${MAX_BATCH_ENTRIES} entries, not ${given.length}.`;
    throw new GatewayError('LIMIT_EXCEEDED', message, { field: 'Bundle.entry', status: 400 });
  }
  const plainEntry = { id: '1', request: { method: 'DELETE', url: 'Slot/1', ifMatch: '1' } } as const;
  conforming(given.length > 0 ? ({ ...resource, entry: [plainEntry] } as Bundle) : resource, 'Bundle', wire);

  const entries = given.map(({ id, ...entry }, index) => {
    if (id) return { ...entry, id };
    throw badInput(`Bundle.entry[${index}].id`, `Entry ${index + 1} has no id, which its response has to echo.`);
  });
  const uses = (method: string): boolean => entries.some(({ request }) => request?.method === method);
  if (uses('POST') && uses('DELETE')) {
    throw badInput('Bundle.entry.request.method', 'A batch either creates slots or deletes them. Send two batches.');
  }
  return { method: uses('DELETE') ? 'DELETE' : 'POST', entries };
}

export function readCreateEntry(entry: RequestEntry, wire: Wire): SlotDraft {
  const request = requestOf(entry, 'POST');
  if (request.url !== 'Slot') throw badInput('Bundle.entry.request.url', 'The URL of a POST entry is "Slot".');
  if (request.ifMatch !== undefined) throw badInput('Bundle.entry.request.ifMatch', 'A POST entry has no ifMatch.');
  return readNewSlot(conforming(entry.resource, 'Slot', wire), wire);
}

export function readDeleteEntry(entry: RequestEntry): Versioned {
  const request = requestOf(entry, 'DELETE');
  const id = /^Slot\/([^/?]+)$/.exec(request.url ?? '')?.[1];
  if (!id) throw badInput('Bundle.entry.request.url', 'The URL of a DELETE entry is "Slot/<id>".');
  if (entry.resource) throw badInput('Bundle.entry.resource', 'A DELETE entry has no resource.');
  return { id: id.toLowerCase(), version: readVersion(request.ifMatch, 'Bundle.entry.request.ifMatch') };
}

function requestOf(entry: RequestEntry, method: Batch['method']): Partial<NonNullable<BundleEntry['request']>> {
  const { request } = entry;
  if (request?.method !== method) throw badInput('Bundle.entry.request.method', 'The method is POST or DELETE.');
  // Passing over one of these would do something other than what the caller asked for.
  const unheeded = Object.entries({
    modifierExtension: entry.modifierExtension ?? request.modifierExtension,
    'request.ifNoneExist': request.ifNoneExist,
    response: entry.response,
    search: entry.search,
  }).find(([, value]) => value !== undefined)?.[0];
  if (unheeded) throw badInput(`Bundle.entry.${unheeded}`, `An entry of this batch cannot have ${unheeded}.`);
  return request;
}

export function createdEntry(slot: Slot): BundleEntry {
  const location = urnOf(slot.id ?? '');
  return { fullUrl: location, resource: slot, response: { status: '201', location, etag: slot.meta?.versionId } };
}

export function deletedEntry(): BundleEntry {
  return { response: { status: '204' } };
}

export function failedEntry(status: number, outcome: OperationOutcome): BundleEntry {
  return { response: { status: String(status), outcome } };
}

export function writeBatchResponse(entry: BundleEntry[], now: Instant, wire: Wire): Bundle {
  return {
    resourceType: 'Bundle',
    meta: metaOf(wire.tvs.profiles.batchResponse),
    type: 'batch-response',
    timestamp: formatInstant(now),
    entry,
  };
}
