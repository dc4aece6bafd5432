import fc from 'fast-check';
import type { FhirResource } from 'fhir/r4.js';
import { expect, it } from 'vitest';
import { GatewayError } from '../../src/domain/errors.js';
import { readAnswer, readResource } from '../../src/fhir/codec/index.js';
import { readBooking } from '../../src/fhir/dritte/read-booking.js';
import { failuresIn } from '../../src/fhir/dritte/read-outcome.js';
import { readIssuedCode, readReferral } from '../../src/fhir/dritte/read-referral.js';
import { readSearchResult } from '../../src/fhir/dritte/read-search.js';
import { runs } from '../support/runs.js';
import { bundles, context, referral } from './support/bundles.js';

const RUNS = { seed: 4, numRuns: runs(250) };
const ODD_TEXTS = ['', ' ', '-1', '1e999', '__proto__', 'urn:uuid:', '/', '2027-02-30T09:00:00Z', 'Slot/x/_history/'];
const oddText = fc.oneof(fc.constantFrom(...ODD_TEXTS), fc.stringMatching(/^[\w:/ .|-]{0,12}$/));
const document = fc.constantFrom(...Object.values(bundles));

/** Counts what could be read, so that a run of nothing but refusals does not pass. */
function readEveryWay(answer: FhirResource | undefined) {
  if (!answer) return 0;
  const readers = [
    () => failuresIn(answer, context.wire).slice(0, 0),
    () => readSearchResult(answer, 'PRESENCE', context).slots,
    () => [readBooking(answer, context)],
    () => void readReferral(answer, referral.code, context.wire),
    () => void readIssuedCode(answer, context.wire),
  ];
  const appointments = readers.flatMap((read) => {
    try {
      return read() ?? [];
    } catch (error) {
      if (error instanceof GatewayError) return [];
      throw error;
    }
  });
  for (const { id, start, end, practice, specialties } of appointments) {
    expect([id, practice.id, ...specialties.flatMap(Object.values)].every((text) => text.length > 0)).toBe(true);
    expect(start <= end && Math.abs(practice.position.latitude) <= 90).toBe(true);
  }
  return appointments.length;
}

it('gives usable values or a clean error for XML with elements removed, doubled or changed', async () => {
  const edit = fc.tuple(fc.nat(), fc.constantFrom('remove', 'double', 'change', 'blank'), oddText);
  let read = 0;

  const property = fc.asyncProperty(document, fc.array(edit, { minLength: 1, maxLength: 8 }), async (xml, edits) => {
    for (const [position, how, text] of edits) {
      const starts = [...xml.matchAll(/<(\w+)[^>]*>/g)].slice(1);
      if (starts.length === 0) break;
      const { index, 0: tag, 1: name } = starts[position % starts.length];
      const stop = tag.endsWith('/>') ? index + tag.length : xml.indexOf(`</${name}>`, index) + name.length + 3;
      const element = xml.slice(index, stop);
      const changed = element.replace(/="[^"]*"/, `="${text}"`);
      const blank = `<${name}><extension url="urn:x"><valueCode value="masked"/></extension></${name}>`;
      xml =
        xml.slice(0, index) + { remove: '', double: element + element, change: changed, blank }[how] + xml.slice(stop);
    }
    read += readEveryWay(await readAnswer(Buffer.from(xml), undefined));
  });

  await fc.assert(property, RUNS);
  expect(read).toBeGreaterThan(RUNS.numRuns / 2);
});

it('gives usable values or a clean error for JSON with values of the wrong type', async () => {
  const edit = fc.tuple(fc.nat(400), fc.oneof(oddText, fc.jsonValue({ maxDepth: 2 }), fc.constant([null])));
  let read = 0;

  const property = fc.asyncProperty(document, fc.array(edit, { minLength: 1, maxLength: 8 }), async (xml, edits) => {
    const replacements = new Map(edits);
    let position = 0;
    const json = JSON.stringify(readResource(Buffer.from(xml), 'xml'), (_, value) =>
      replacements.has(++position) ? structuredClone(replacements.get(position)) : value,
    );
    read += readEveryWay(await readAnswer(Buffer.from(json), undefined));
  });

  await fc.assert(property, RUNS);
  expect(read).toBeGreaterThan(RUNS.numRuns / 2);
});
