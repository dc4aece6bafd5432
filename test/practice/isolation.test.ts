import { randomUUID } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { usePracticeSide } from './practice-side.js';
import {
  batchOf,
  causeOf,
  codeRequestOf,
  creating,
  deleting,
  idsOf,
  scheduleOf,
  slotOf,
  statusOf,
} from './resources.js';

const side = usePracticeSide();

const SEARCHES = [
  ...['Slot', 'Schedule', 'Practitioner', 'PractitionerRole', 'Appointment', 'Provenance'].map(
    (type) => `/tvs/${type}`,
  ),
  '/abrechnung/Appointment',
  '/abrechnung/Provenance',
];

async function twoPractices() {
  const [own, other] = [await side.newPractice(), await side.newPractice()];
  await own.book();
  const [slot] = await side.addSlots(other.schedule);
  const booking = await other.book();
  return { own, other, booking, ids: { slot: slot.id, schedule: other.schedule.id, appointment: booking.id } };
}

describe("another practice's data", () => {
  it.each(SEARCHES)('is not found by %s', async (path) => {
    const { own, other } = await twoPractices();
    const theirs = idsOf(await other.find(path));
    expect(theirs).not.toEqual([]);
    const { text } = await own.search(path).expect(200);
    for (const trace of [...theirs, other.bsnr]) expect(text).not.toContain(trace);
    expect((await own.search(path, { _id: theirs.join() })).body.total).toBe(0);
    expect((await own.search(path, { anr: other.doctor.anr })).body.total).toBe(0);
    await side.expectRefusal(() => own.search(path, { bsnr: `${own.bsnr},${other.bsnr}` }), /not one of/, 403);
  });

  it('is not found by its referral code, nor by a link to it', async () => {
    const { own, other, booking } = await twoPractices();
    await side.cancelAsPractice(booking.code);
    const rebooked = await own.book({}, booking.code);
    const find = async (client, value) =>
      idsOf(await client.find('/tvs/Appointment', { 'based-on:identifier': value }));
    expect(await find(own, booking.code)).toEqual([rebooked.id]);
    expect(await find(other, booking.code)).toEqual([booking.id]);
    expect(await find(own, `as-appointment:${booking.id}`)).toEqual([]);
  });

  it.each([
    ['deleting a slot', 404, (own, { slot }) => own.send('delete', `/tvs/Slot/${slot}`).set('If-Match', '1')],
    ['a stale delete', 404, (own, { slot }) => own.send('delete', `/tvs/Slot/${slot}`).set('If-Match', '9')],
    [
      'blocking a slot',
      404,
      (own, { slot }) => own.post(`/tvs/Slot/${slot}/$slotstatus_aktualisieren`, statusOf('busy')),
    ],
    ['adding a slot', 400, (own, { schedule }) => own.post('/tvs/Slot', slotOf(schedule))],
    [
      'deleting a schedule',
      404,
      (own, { schedule }) => own.send('delete', `/tvs/Schedule/${schedule}`).set('If-Match', '1'),
    ],
    [
      'editing a schedule',
      404,
      (own, { schedule }) => own.send('put', `/tvs/Schedule/${schedule}`, scheduleOf(own.bsnr)).set('If-Match', '1'),
    ],
    [
      'cancelling',
      404,
      (own, { appointment }) =>
        own.post(`/tvs/Appointment/${appointment}/$terminstatus_aktualisieren`, statusOf('cancelled')),
    ],
  ])('answers %s as if it did not exist', async (_, status, send) => {
    const { own, ids } = await twoPractices();
    const unknown = { slot: randomUUID(), schedule: randomUUID(), appointment: randomUUID() };
    const outcome = await side.expectRefusal(() => send(own, ids), /has no/, status);
    expect(outcome.issue).toEqual((await send(own, unknown)).body.issue);
  });

  it('is out of reach of a batch', async () => {
    const { own, other, ids } = await twoPractices();
    const before = await other.find('/tvs/Slot');
    for (const entry of [deleting(ids.slot), creating(slotOf(ids.schedule))]) {
      const { body } = await own.post('/tvs/Slot/batch', batchOf([entry])).expect(200);
      expect(causeOf(body.entry[0].response.outcome)).toMatch(/has no/);
    }
    expect(await other.find('/tvs/Slot')).toEqual(before);
  });

  it('refuses its BSNR as it refuses one that nobody has', async () => {
    const { own, other } = await twoPractices();
    for (const bsnr of [other.bsnr, '999000002']) {
      // VCA's profile forbids `expression`, so there the field follows in brackets.
      const cause = new RegExp(`^The BSNR ${bsnr} is not one of this client's sites.( \\(Parameters.*\\))?$`);
      await side.expectRefusal(() => own.post('/tvs/Schedule', scheduleOf(bsnr)), cause, 403);
      await side.expectRefusal(() => own.post('/vca/$vermittlungscode_anfordern', codeRequestOf(bsnr)), cause, 403);
    }
  });
});

describe('branch sites', () => {
  it('belong to the main site, but not the other way round', async () => {
    const main = await side.newPractice();
    const branch = await side.newPractice({ mainBsnr: main.bsnr });
    const entries = [main, branch].map(({ schedule }) => creating(slotOf(schedule.id)));
    const [atMain, atBranch] = (await main.post('/tvs/Slot/batch', batchOf(entries))).body.entry.map(
      ({ resource }) => resource,
    );

    expect(await main.find('/tvs/Slot')).toHaveLength(2);
    expect(await main.find('/tvs/Slot', { bsnr: main.bsnr })).toEqual([atMain]);
    expect(await main.find('/tvs/Slot', { bsnr: branch.bsnr })).toEqual([atBranch]);
    expect(await branch.find('/tvs/Slot')).toEqual([atBranch]);
    await branch.search('/tvs/Slot', { bsnr: main.bsnr }).expect(403);
    await main.post('/vca/$vermittlungscode_anfordern', codeRequestOf(branch.bsnr)).expect(200);
  });
});
