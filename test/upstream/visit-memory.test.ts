import { randomUUID } from 'node:crypto';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { describe, expect, it } from 'vitest';
import { seeded, slotsOf } from '../../scripts/lib/model-world.js';
import { UNKNOWN_TRAITS } from '../../src/domain/search-traits.js';
import { memoryStore } from '../../src/storage/cache-store.js';
import { SlotMemory } from '../../src/upstream/slot-memory.js';
import { batchOf, NOTHING_FOUND } from '../../src/upstream/visit/batch.js';
import { DensityMemory } from '../../src/upstream/visit/density-memory.js';
import { bytesOf, rowsOf, slotOf } from '../../src/upstream/visit/slot-table.js';
import { VisitStore } from '../../src/upstream/visit/visit-store.js';
import { emptyVisit, withBatch } from '../../src/upstream/visit/visit.js';
import { terminology } from '../support/inventory.js';

const MB = 1_000_000;
const now = Date.now();

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');

/** The bytes of heap that what `make` returns keeps alive. */
async function heapOf(make: () => unknown) {
  const used = () => (collect(), process.memoryUsage().heapUsed);
  const kept = [await make()];
  const before = used();
  kept.pop();
  await new Promise(setImmediate);
  return before - used();
}

/** A new UUID, cut from a text of 200 kB as a parser would. */
const slicedId = () => Buffer.from(randomUUID().padEnd(200_000)).toString().slice(0, 36);

function visitOf(slotsEach: number, note: string | null = null) {
  const world = { kind: 'PRESENCE', slots: 500, slotsEach, days: 35, layout: 'town', now };
  const slots = slotsOf({ ...world, center: { latitude: 52, longitude: 13 } }, seeded(1));
  for (const { schedule } of slots) schedule.patientNote = note;
  const found = { ...NOTHING_FOUND, slots, sent: 500, total: 900 };
  const batch = batchOf(found, {
    asked: { radiusKm: 150, from: null, until: null },
    asOf: now,
    step: '',
    refused: false,
  });
  return withBatch(emptyVisit(UNKNOWN_TRAITS), batch, found, terminology);
}

describe('the heap', () => {
  it.each([
    ['a few schedules', 60, null],
    ['a schedule for each slot', 1, null],
    ['long notes outside Latin-1', 12, 'Bitte klingeln – danke. '.repeat(100)],
  ])('holds no more of a visit with %s than is counted for it', async (_, slotsEach, note) => {
    const { table } = visitOf(slotsEach, note);
    const json = JSON.stringify(table);
    const shown = () => {
      const copy = JSON.parse(json);
      rowsOf(copy).forEach(slotOf);
      return copy;
    };
    const share = (await heapOf(() => Array.from({ length: 40 }, shown))) / 40 / bytesOf(table);
    expect(share).toBeLessThan(1);
    expect(share).toBeGreaterThan(0.4);
  });

  it('holds at most 20 MB of remembered slots', async () => {
    const bytes = await heapOf(async () => {
      const memory = new SlotMemory();
      const slot = () => [randomUUID(), { scheduleId: randomUUID(), kind: 'PRESENCE', start: now }];
      for (let page = 0; page < 600; page++) await memory.remember(Array.from({ length: 100 }, slot), now);
      return memory;
    });
    expect(bytes).toBeLessThan(20 * MB);
    expect(bytes).toBeGreaterThan(10 * MB);
  });

  it('holds no answer or request for the sake of an id in it', async () => {
    const bytes = await heapOf(async () => {
      const memory = new SlotMemory();
      const times = { ttlMs: 60_000, timeoutMs: 10_000, clock: { now: () => now } };
      const visits = new VisitStore({ store: memoryStore('secret'), redis: null, secrets: ['secret'], ...times });
      for (let number = 0; number < 50; number++) {
        await memory.remember([[slicedId(), { scheduleId: slicedId(), kind: 'PRESENCE', start: now }]]);
        await visits.record({ codes: [], slotIds: [slicedId()] });
      }
      return [memory, visits];
    });
    expect(bytes).toBeLessThan(2 * MB);
  });

  it("holds none of a caller's long specialties with a place's density", async () => {
    const visit = visitOf(60);
    const bytes = await heapOf(() => {
      const densities = new DensityMemory();
      for (let number = 0; number < 200; number++) {
        const specialties = [{ system: 'urn:example', code: String(number).padEnd(40_000, 'x') }];
        const query = { kind: 'PRESENCE', postalCode: '10115', specialties };
        densities.learn(query, visit, now);
        expect(densities.recall(query)).toBeDefined();
      }
      return densities;
    });
    expect(bytes).toBeLessThan(2 * MB);
  });
});
