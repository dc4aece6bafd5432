import { describe, expect, it } from 'vitest';
import { runInSlices } from '../../../src/async/steps.js';
import {
  FhirDocument,
  readAnswer,
  readResource,
  writeAnswerAsJson,
  writeResource,
} from '../../../src/fhir/codec/index.js';
import { writeJsonInSteps } from '../../../src/fhir/codec/write-json.js';

const ENTRIES = 2000;
const entry = Array.from({ length: ENTRIES }, (_, number) => ({
  fullUrl: `urn:example:${number}`,
  resource: {
    resourceType: 'Location',
    name: `Ärzte & Co "${number}" 😀\n`,
    position: { longitude: 1.5, latitude: 2 },
  },
}));
const bundle = { resourceType: 'Bundle', type: 'searchset', entry };
const wrapped = { resourceType: 'Parameters', parameter: [{ name: 'result', resource: bundle }] };

describe.each(['xml', 'json'] as const)('a large answer in %s', (format) => {
  const body = Buffer.from(writeResource(wrapped, format).replaceAll('1.5', '1.50'));

  it('is read whole, in steps of less than 20 kB', async () => {
    expect(await readAnswer(body, undefined)).toStrictEqual(wrapped);
    expect([...new FhirDocument(body, format).readInSteps(() => {})].length).toBeGreaterThan(body.length / 20_000);
  });

  it('becomes the same JSON, in a step for each entry', async () => {
    const resource = readResource(body, format);
    const json = await writeAnswerAsJson(resource);
    expect(json).toBe(writeResource(resource, 'json'));
    expect(json).toContain('1.50');
    expect([...writeJsonInSteps(resource)].length).toBeGreaterThanOrEqual(ENTRIES);
  });

  it('is no answer if its end is missing', async () => {
    expect(await readAnswer(body.subarray(0, -1), undefined)).toBeUndefined();
  });
});

it('lets timers and smaller work run while large work is under way', async () => {
  let smallIsDone = false;
  function* large() {
    setTimeout(() => void runInSlices(small(), 1));
    while (!smallIsDone) yield;
    return 'done';
  }
  function* small() {
    yield;
    smallIsDone = true;
  }
  expect(await runInSlices(large(), 1e9)).toBe('done');
});

it('does large work although smaller work never stops coming', async () => {
  let isDone = false;
  const keepAsking = async () => {
    while (!isDone) await runInSlices([].values(), 1);
  };
  const large = runInSlices([].values(), 20_000).then(() => (isDone = true));
  await Promise.all([large, keepAsking(), keepAsking()]);
  expect(isDone).toBe(true);
});

it('writes one answer as JSON before it reads the next, so that only one is in memory', async () => {
  const body = Buffer.from(writeResource(wrapped, 'xml'));
  const order = [];
  const convert = async () => {
    const resource = await readAnswer(body, undefined);
    order.push('read');
    await writeAnswerAsJson(resource);
    order.push('written');
  };
  await Promise.all([convert(), convert()]);
  expect(order).toEqual(['read', 'written', 'read', 'written']);
});
