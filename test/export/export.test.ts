import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { formatReferralCode } from '../../src/domain/referral-code.js';
import { type FhirFormat, readResource } from '../../src/fhir/codec/index.js';
import { writeCollection } from '../../src/fhir/export-bundle.js';
import { validateDocument } from '../../src/fhir/validation/index.js';
import { loadWire } from '../../src/fhir/wire.js';
import { readSnapshot } from '../../src/inventory/export/records.js';
import { deleteSlots } from '../../src/inventory/practice/slots.js';
import { inventoryService } from '../../src/inventory/service.js';
import { databaseUrl } from '../support/environment.js';
import { createTestInventory, MONDAY, patient } from '../support/inventory.js';
import { canCheckXsd, expectValidXml } from '../support/xsd.js';

const NAME = 'Müller & <Söhne> "Mitte"';
const [MAIN, BRANCH] = ['999300001', '999300002'];
const wire = loadWire();
const call = { requestId: 'test', client: 'test', address: '127.0.0.1', startedAt: 0 };
const secrets = [patient.familyName, patient.birthDate, patient.email, 'Kommentar zur Person'];
let world: Awaited<ReturnType<typeof createTestInventory>>;

/** Two sites that share a doctor; a booking at each, and a cancelled one whose slot is gone. */
beforeAll(async () => {
  world = await createTestInventory();
  const main = await world.addPractice({ bsnr: MAIN, name: NAME });
  const branch = await world.addPractice({ bsnr: BRANCH, mainBsnr: MAIN });
  const doctor = await world.addDoctor(main.id);
  await world.addDoctor(branch.id, { ...doctor, practiceId: branch.id });
  const here = await world.addSlots(await world.addSchedule({ practiceId: main.id, doctorId: doctor.id }), 3);
  const there = await world.addSlots(await world.addSchedule({ practiceId: branch.id }), 2);
  for (const { id } of [here[0], here[1], there[0]]) {
    const referralCode = await world.addCode();
    await inventoryService(world.inventory).book({ referralCode, slotId: id, patient }, call);
    if (id === here[1].id) await world.cancelAsPractice(referralCode);
    secrets.push(referralCode, formatReferralCode(referralCode));
  }
  expect(await deleteSlots(world.inventory, [MAIN], [{ id: here[1].id, version: 3 }])).toEqual([null]);
  const bookings = await world.database.query<{ id: string }>(
    `update bookings set comment = 'Kommentar zur Person' returning patient_id as id`,
  );
  secrets.push(...bookings.map(({ id }) => id));
});
afterAll(() => world.close());

async function exported(format: FhirFormat, { bsnr = undefined, from = world, onPiece = async () => {} } = {}) {
  const pieces: string[] = [];
  await readSnapshot(from.database, bsnr, async (batches) => {
    for await (const piece of writeCollection(batches, { format, wire, now: MONDAY })) {
      pieces.push(piece);
      await onPiece(piece);
    }
  });
  const text = pieces.join('');
  return { pieces, text, bundle: readResource(Buffer.from(text), format) };
}

function countsOf(bundle) {
  const counts = {};
  for (const { resource } of bundle.entry) counts[resource.resourceType] = (counts[resource.resourceType] ?? 0) + 1;
  return counts;
}

function expectClosed(bundle) {
  const urls = bundle.entry.map(({ fullUrl }) => fullUrl);
  const references = [...JSON.stringify(bundle).matchAll(/"reference":"([^"]+)"/g)].map(([, url]) => url);
  expect(new Set(urls).size).toBe(urls.length);
  expect(references.length).toBeGreaterThan(0);
  expect(references.filter((url) => !urls.includes(url))).toEqual([]);
}

describe('export', () => {
  it('writes one collection with each resource once and every reference resolving', async () => {
    const { bundle } = await exported('json');
    expect(bundle).toMatchObject({
      type: 'collection',
      identifier: { value: expect.stringMatching(/^urn:uuid:/) },
      timestamp: '2027-01-04T07:00:00+01:00',
    });
    expect(countsOf(bundle)).toEqual({
      ...{ Organization: 2, Location: 2, Practitioner: 1, PractitionerRole: 4 },
      ...{ Schedule: 2, Slot: 4, Appointment: 3, Patient: 3 },
    });
    expectClosed(bundle);
  });

  it('says the same in XML and JSON, with text intact', async () => {
    const { bundle } = await exported('xml');
    expect(bundle.entry).toEqual((await exported('json')).bundle.entry);
    expect(bundle.entry[0].resource.name).toBe(NAME);
  });

  it('holds no patient data and no referral code, and its Appointments claim no profile', async () => {
    const { text, bundle } = await exported('json');
    expect(secrets.filter((secret) => text.includes(secret))).toEqual([]);
    const profiled = bundle.entry.filter(({ resource }) => resource.meta?.profile);
    expect(Object.keys(countsOf({ entry: profiled }))).toEqual([
      'Practitioner',
      'PractitionerRole',
      'Schedule',
      'Slot',
    ]);
  });

  it('follows the profiles that it declares', async () => {
    const findings = validateDocument(Buffer.from((await exported('xml')).text), 'xml', { wire });
    expect(findings.filter(({ severity }) => severity === 'error')).toEqual([]);
  });

  it.skipIf(!canCheckXsd)('passes the HL7 schema', async () => {
    expectValidXml((await exported('xml')).text);
  });

  it('keeps to one site when given its BSNR, and refuses an unknown one', async () => {
    const { text, bundle } = await exported('json', { bsnr: MAIN });
    expect(countsOf(bundle)).toMatchObject({ Organization: 1, Slot: 2, Appointment: 2 });
    expect(text).not.toContain(BRANCH);
    expectClosed(bundle);
    await expect(exported('json', { bsnr: '999300009' })).rejects.toThrow('No practice has the BSNR 999300009');
  });

  it('writes an empty inventory without entries, and a large one in small pieces', async () => {
    const from = await createTestInventory();
    try {
      for (const format of ['xml', 'json'] as const) {
        expect((await exported(format, { from })).bundle).not.toHaveProperty('entry');
      }
      await from.addSlots(await from.addSchedule(), 1100);
      const { pieces, bundle } = await exported('json', { from });
      expect(countsOf(bundle).Slot).toBe(1100);
      expect(Math.max(...pieces.map((piece) => piece.split('"fullUrl"').length - 1))).toBeLessThanOrEqual(500);
    } finally {
      await from.close();
    }
  });

  it.skipIf(!databaseUrl)('shows one moment, whatever is written meanwhile', async () => {
    const from = await createTestInventory();
    try {
      await from.addSlots(await from.addSchedule());
      const onPiece = async (piece: string) => {
        if (piece.includes('"Organization"')) await from.addSlots(await from.addSchedule());
      };
      expect(countsOf((await exported('json', { from, onPiece })).bundle)).toMatchObject({ Schedule: 1, Slot: 1 });
      expect(countsOf((await exported('json', { from })).bundle)).toMatchObject({ Schedule: 2, Slot: 2 });
    } finally {
      await from.close();
    }
  });
});
