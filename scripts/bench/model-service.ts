import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import type { Parameters, ParametersParameter } from 'fhir/r4.js';
import type { SlotPage } from '../../src/domain/service.js';
import type { Slot } from '../../src/domain/types.js';
import { detectFormat, readResource, writeResource, type FhirFormat } from '../../src/fhir/codec/index.js';
import { dialectOf } from '../../src/fhir/dritte/dialect.js';
import { searchBundle } from '../../src/fhir/dritte/result-bundle.js';
import { loadWire } from '../../src/fhir/wire.js';
import { inOrder, wallClockOf } from '../lib/model-truth.js';

export const MODEL_CAP = 500;

export interface ModelService {
  url: string;
  /** The billed searches so far. */
  searches(): number;
  offer(slots: Slot[]): void;
  /** Sends these bytes for every search from now on. */
  answerWith(body: Buffer, status?: number): void;
  close(): void;
}

const dialect = dialectOf(loadWire(), 'dritte');

interface Range {
  radiusKm: number;
  from: string | undefined;
  until: string | undefined;
}

export function rangeOf({ parameter = [] }: Parameters): Range {
  const given = (key: 'radius' | 'from' | 'until'): ParametersParameter | undefined =>
    parameter.find(({ name }) => name === dialect.parameters[key] || name === dialect.formerNames[key]);
  return {
    radiusKm: Number(given('radius')?.valueInteger),
    from: given('from')?.valueDate,
    until: given('until')?.valueDate,
  };
}

export function matching(slots: Slot[], { radiusKm, from, until }: Range): Slot[] {
  return slots.filter(({ start, distanceKm }) => {
    if ((distanceKm ?? 0) > radiusKm) return false;
    const day = (from ?? until) ? wallClockOf(start).day : '';
    return day >= (from ?? day) && day <= (until ?? day);
  });
}

/** What our own `/fhir` would send. */
export function searchAnswer(slots: Slot[], total: number, radiusKm: number, format: FhirFormat = 'xml'): Buffer {
  const page = { slots, total, radiusKm, asOf: Date.now() };
  return Buffer.from(writeResource(searchBundle(page as SlotPage, dialect), format));
}

/** A service that only searches: it keeps the earliest slots, gives a total, and has no `/metadata`. */
export async function startModelService(): Promise<ModelService> {
  const answers = new Map<string, Buffer>();
  let slots: Slot[] = [];
  let searches = 0;
  let fixed: { body: Buffer; status: number } | undefined;

  const answer = (body: Buffer): Buffer => {
    const range = rangeOf(readResource(body, 'xml') as Parameters);
    const key = JSON.stringify(range);
    let xml = answers.get(key);
    if (!xml) {
      const matches = matching(slots, range);
      answers.set(key, (xml = searchAnswer(matches.slice(0, MODEL_CAP), matches.length, range.radiusKm)));
    }
    return xml;
  };

  const server = createServer({ keepAliveTimeout: 600_000 }, (request, response) => {
    if (request.method !== 'POST') return void response.writeHead(404).end();
    searches++;
    void buffer(request).then((body) => {
      const bytes = fixed?.body ?? answer(body);
      response
        .writeHead(fixed?.status ?? 200, { 'content-type': `application/fhir+${detectFormat(bytes)}` })
        .end(bytes);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/fhir`,
    searches: () => searches,
    offer(offered) {
      slots = inOrder(offered, 'EARLIEST');
      answers.clear();
    },
    answerWith: (body, status = 200) => void (fixed = { body, status }),
    close: () => void server.close().closeAllConnections(),
  };
}
