import { promisify } from 'node:util';
import express from 'express';
import fc from 'fast-check';
import { pino } from 'pino';
import { Registry } from 'prom-client';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { loadWire } from '../../src/fhir/wire.js';
import { createApp } from '../../src/server/app.js';
import { dritteEndpoint } from '../../src/api/dritte/endpoint.js';
import { inventoryService } from '../../src/inventory/service.js';
import { ACCESSIBILITY_SYSTEM, BCP47_SYSTEM, KBV_LANGUAGE_SYSTEM } from '../../src/terminology/systems.js';
import { createTestInventory, near, terminology, type TestInventory } from '../support/inventory.js';
import { all, BOOKING, call, code, date, integer, patient, plz, profileErrors, SEARCH, slotId } from './requests.js';

let world: TestInventory;
let app: ReturnType<typeof createApp>;
beforeAll(async () => {
  world = await createTestInventory();
  app = appOn(loadWire());
});
beforeEach(() => world.reset());
afterAll(() => world.close());

/** Both endpoints on an inventory that holds only what a test puts there. */
function appOn(wire: ReturnType<typeof loadWire>) {
  const options = {
    service: inventoryService(world.inventory),
    wire,
    terminology,
    postalCodes: world.inventory.postalCodes,
    clock: world.clock,
  };
  const endpoints = (['dritte', 'kven'] as const).map((audience) => dritteEndpoint({ audience, ...options }));
  const readBody = promisify(express.raw({ type: '*/*' }));
  const admit = async (_endpoint, req, res) => void (await readBody(req, res));
  return createApp({ endpoints, logger: pino({ level: 'silent' }), registry: new Registry(), admit });
}

async function search(parameters: object[] = [], format: 'xml' | 'json' = 'xml', base = '/fhir') {
  return call(app, SEARCH, [code(await world.addCode()), plz(), ...parameters], format, base);
}

describe('a Result Bundle', () => {
  it('holds each resource once, with every reference resolving and nothing unused', async () => {
    const schedule = fc.record({ slots: fc.nat(3), withDoctor: fc.boolean() });
    const practice = fc.record({ km: fc.nat(25), schedules: fc.array(schedule, { minLength: 1, maxLength: 3 }) });
    const requests = fc.record({ count: fc.integer({ min: 1, max: 15 }), base: fc.constantFrom('/fhir', '/kven') });
    let shared = 0;
    await fc.assert(
      fc.asyncProperty(fc.array(practice, { maxLength: 4 }), requests, async (practices, { count, base }) => {
        await world.reset();
        let inRange = 0;
        for (const { km, schedules } of practices) {
          const { id: practiceId } = await world.addPractice(near('10115', km + 0.2));
          const doctor = await world.addDoctor(practiceId);
          for (const { slots, withDoctor } of schedules) {
            await world.addSlots(
              await world.addSchedule({ practiceId, doctorId: withDoctor ? doctor.id : null }),
              slots,
            );
            if (km < 20) inRange += slots;
          }
        }
        const { resource: bundle, text } = await search([integer('anzahl', count)], 'xml', base);
        const urlsOf = (mode: string) => bundle.entry.filter((e) => e.search.mode === mode).map((e) => e.fullUrl);
        const references = [...text.matchAll(/<reference value="(.*?)"/g)].map(([, target]) => target);
        expect(urlsOf('include').sort()).toEqual([...new Set(references)].sort());
        expect(new Set(bundle.entry.map(({ fullUrl }) => fullUrl)).size).toBe(bundle.entry.length);
        expect([bundle.total, urlsOf('match').length]).toEqual([inRange, Math.min(count, inRange)]);
        expect(all(bundle, 'OperationOutcome')).toMatchObject([
          { issue: [{ severity: 'information', diagnostics: '20' }] },
        ]);
        expect(all(bundle, 'Location')).toHaveLength(all(bundle, 'Organization').length);
        const order = all(bundle, 'Slot').map(({ start, id }) => start + id);
        expect(order).toEqual(order.toSorted());
        expect(profileErrors(bundle)).toEqual([]);
        shared += references.length - new Set(references).size;
      }),
      { seed: 116117, numRuns: 25 },
    );
    expect(shared).toBeGreaterThan(20);
  });

  it.each(['xml', 'json'] as const)(
    'keeps text as text in %s, and foreign language codes off the wire',
    async (format) => {
      const name = 'Müller & <Söhne> "Mitte"';
      const stepFree = terminology.coding(ACCESSIBILITY_SYSTEM, '02');
      const thai = terminology.coding(KBV_LANGUAGE_SYSTEM, '83');
      const position = near('10115', 3.6);
      const practice = await world.addPractice({
        name,
        ...position,
        accessibility: [stepFree],
        accessibilityNotes: ['Klingel links'],
      });
      const languages = [thai, terminology.coding(BCP47_SYSTEM, 'en')];
      const schedule = await world.addSchedule({
        practiceId: practice.id,
        patientNote: 'Karte\nmitbringen',
        languages,
      });
      await world.addSlots(schedule);

      const { resource } = await search([], format);
      expect(all(resource, 'Organization')).toMatchObject([
        { name, identifier: [{ value: practice.bsnr }], address: [{ line: ['Teststraße 1'], postalCode: '10115' }] },
      ]);
      expect(all(resource, 'Schedule')).toMatchObject([
        {
          identifier: [{ value: schedule.id }],
          comment: 'Karte\nmitbringen',
          extension: [
            { valueCoding: thai },
            { url: 'urn:termin-gateway:language', valueCoding: { code: 'en' } },
            { valueString: 'Sprechstunde' },
          ],
        },
      ]);
      expect(all(resource, 'Location')).toMatchObject([
        {
          position,
          extension: [
            { valueInteger: 4 },
            { valueCodeableConcept: { coding: [stepFree] } },
            { valueCodeableConcept: { text: 'Klingel links' } },
          ],
        },
      ]);
      expect(profileErrors(resource)).toEqual([]);
    },
  );

  it('names the doctor to the associations and never to third parties', async () => {
    const { id: practiceId } = await world.addPractice();
    const doctor = await world.addDoctor(practiceId, { anr: '7654321', name: 'Dr. Testärztin' });
    const [slot] = await world.addSlots(await world.addSchedule({ practiceId, doctorId: doctor.id }), 2);
    const mine = code(await world.addCode());
    await call(app, 'termin_buchen', [mine, slotId(slot.id), patient()]);
    const answersOn = async (base: string) => [
      await search([], 'xml', base),
      await call(app, BOOKING, [mine], 'xml', base),
    ];

    for (const { resource } of await answersOn('/kven')) {
      expect(all(resource, 'Practitioner')).toMatchObject([
        { identifier: [{ value: '7654321' }], name: [{ text: doctor.name }] },
      ]);
    }
    for (const { resource, text } of await answersOn('/fhir')) {
      expect(resource.total).toBe(1);
      expect(text).not.toMatch(new RegExp(`Practitioner|"7654321"|Testärztin|${doctor.id}`));
    }
  });

  it('leaves out a practice in the corner of the box around the circle', async () => {
    const corner = await world.addPractice(near('10115', Math.hypot(9, 9), 45));
    await world.addSlots(await world.addSchedule({ practiceId: corner.id }));
    expect((await search([integer('radius', 10)])).resource.total).toBe(0);
    expect((await search([integer('radius', 13)])).resource.total).toBe(1);
  });

  it("reads von and bis as Berlin's days", async () => {
    const starts = ['2027-01-05T23:30:00+01:00', '2027-01-06T00:30:00+01:00', '2027-01-07T00:30:00+01:00'];
    await world.addSlots(
      await world.addSchedule(),
      starts.map((start) => ({ start: Date.parse(start) })),
    );
    const { resource } = await search([date('von', '2027-01-06'), date('bis', '2027-01-06')]);
    expect(all(resource, 'Slot').map(({ start }) => start)).toEqual([starts[1]]);
  });

  it('is asked for and written under the names of the wire table', async () => {
    const wire = loadWire();
    wire.dritte.operations.searchPresence = 'präsenz';
    wire.dritte.parameters.postalCode = 'ort';
    wire.dritte.profiles.slot = 'urn:x:slot|9';
    wire.errorCodes.UNKNOWN_POSTAL_CODE = ['X1', 'X2'];
    await world.addSlots(await world.addSchedule());
    const [renamed, mine] = [appOn(wire), code(await world.addCode())];
    const at = (valueString: string) =>
      call(renamed, encodeURIComponent('präsenz'), [mine, { name: 'ort', valueString }]);

    expect(all((await at('10115')).resource, 'Slot')[0].meta.profile).toEqual(['urn:x:slot|9']);
    expect((await at('00000')).issue).toMatchObject({
      details: { coding: [{ system: wire.dritte.systems.errors, code: 'X1' }] },
      expression: ["Parameters.parameter.where(name='ort')"],
    });
    expect((await call(renamed, SEARCH, [mine, plz()])).status).toBe(404);
  });
});
