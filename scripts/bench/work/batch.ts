import assert from 'node:assert/strict';
import type { Bundle, FhirResource, Slot } from 'fhir/r4.js';
import { DAY_MS, MINUTE_MS } from '../../../src/domain/berlin-time.js';
import { readResource, writeResource } from '../../../src/fhir/codec/index.js';
import { writeSlot } from '../../../src/fhir/practice/slot.js';
import type { SlotRecord } from '../../../src/domain/practice-records.js';
import type { Answer, Post } from '../client.js';
import { alternate, millisecondsOf, reportRatio } from '../report.js';
import { tables, type Rig } from '../rig.js';

const SIZE = 1000;
const { wire } = tables;

const asXml = (path: string, resource: FhirResource): Post => ({
  path,
  type: 'application/fhir+xml',
  body: writeResource(resource, 'xml'),
});

export async function batch(rig: Rig): Promise<void> {
  const gateway = await rig.gateway();
  const search = {
    path: '/tvs/Schedule/_search?_format=json',
    type: 'application/x-www-form-urlencoded',
    body: '_count=1',
  };
  const scheduleId = (JSON.parse((await gateway.client.post(search)).text) as Bundle).entry?.[0]?.resource?.id;
  assert.ok(scheduleId);

  // Past the demo data, so that no other part of the benchmark finds these slots.
  let start = Math.ceil(Date.now() / DAY_MS + 100) * DAY_MS;
  const newSlots = (): Slot[] =>
    Array.from({ length: SIZE }, () => {
      const open = { kind: 'PRESENCE', status: 'free', urgencies: ['URGENT'], roles: ['Patient', 'Dritte'] };
      const times = { start: (start += 5 * MINUTE_MS), end: start + 5 * MINUTE_MS };
      return writeSlot(
        { ...open, ...times, scheduleId, specialties: [], languages: [] } as unknown as SlotRecord,
        wire,
      );
    });
  const assertCreated = (created: (FhirResource | undefined)[], slots: Slot[]): void =>
    assert.deepEqual(
      created.map((slot) => slot?.resourceType === 'Slot' && slot.id && slot.start),
      slots.map((slot) => slot.start),
    );
  const resourceIn = ({ text }: Answer): FhirResource => readResource(Buffer.from(text), 'xml');

  const { together, singly } = await alternate(rig.options.rounds, {
    async together() {
      const slots = newSlots();
      const entry = slots.map((resource, id) => ({
        id: `e${id}`,
        resource,
        request: { method: 'POST' as const, url: 'Slot' },
      }));
      const meta = { profile: [wire.tvs.profiles.batchRequest] };
      const post = asXml('/tvs/Slot/batch', { resourceType: 'Bundle', meta, type: 'batch', entry });
      const answers: Answer[] = [];
      const ms = await millisecondsOf(async () => answers.push(await gateway.client.post(post)));
      const entries = answers.flatMap((answer) => (resourceIn(answer) as Bundle<FhirResource>).entry ?? []);
      assertCreated(
        entries.map(({ resource }) => resource),
        slots,
      );
      return ms;
    },
    async singly() {
      const slots = newSlots();
      const posts = slots.map((slot) => asXml('/tvs/Slot', slot));
      const answers: Answer[] = [];
      const ms = await millisecondsOf(async () => {
        for (const post of posts) answers.push(await gateway.client.post(post));
      });
      assertCreated(answers.map(resourceIn), slots);
      return ms;
    },
  });
  reportRatio('1,000 single creates over one batch of 1,000', 'ms', singly, together, { atLeast: 10 });
  await gateway.stop();
}
