import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { readResource, writeResource } from '../../../src/fhir/codec/index.js';
import { alternate, figure, reportRatio } from '../report.js';
import type { Rig } from '../rig.js';
import { fhirSearch } from '../searches.js';

interface FhirPackage {
  Fhir: new () => { xmlToObj(xml: string): unknown; objToXml(resource: unknown): string };
}

export async function codec(rig: Rig): Promise<void> {
  const gateway = await rig.gateway();
  const { text: xml } = await gateway.client.post(fhirSearch(100));
  await gateway.stop();
  assert.equal(xml.match(/<Slot[ >]/g)?.length, 100);

  const theirs = new (createRequire(import.meta.url)('fhir') as FhirPackage).Fhir();
  const bytes = Buffer.from(xml);
  const bundle = readResource(bytes, 'xml');
  // The package reads decimals as strings.
  const spelt = (resource: unknown): unknown =>
    JSON.parse(JSON.stringify(resource, (_, value: unknown) => (typeof value === 'number' ? String(value) : value)));
  assert.deepEqual(spelt(theirs.xmlToObj(xml)), spelt(bundle));
  assert.deepEqual(readResource(Buffer.from(theirs.objToXml(bundle)), 'xml'), bundle);
  assert.equal(writeResource(bundle, 'xml'), xml);

  // Both sides go from bytes and to bytes, so that neither gains by leaving a string unflattened.
  const times = await alternate(rig.options.rounds, {
    ourRead: () => millisecondsEach(() => readResource(bytes, 'xml')),
    theirRead: () => millisecondsEach(() => theirs.xmlToObj(bytes.toString())),
    ourWrite: () => millisecondsEach(() => Buffer.from(writeResource(bundle, 'xml'))),
    theirWrite: () => millisecondsEach(() => Buffer.from(theirs.objToXml(bundle))),
  });
  const what = `a 100-slot bundle (${figure(bytes.length / 1000)} kB): \`fhir\` over ours`;
  reportRatio(`Reading ${what}`, 'ms', times.theirRead, times.ourRead, { atLeast: 3 });
  reportRatio(`Writing ${what}`, 'ms', times.theirWrite, times.ourWrite, { atLeast: 8 });
}

function millisecondsEach(work: () => unknown): number {
  const start = performance.now();
  let count = 0;
  for (; performance.now() - start < 1000; count++) work();
  return (performance.now() - start) / count;
}
