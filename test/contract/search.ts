import { expect, it } from 'vitest';
import { DAY_MS, HOUR_MS } from '../../src/domain/berlin-time.js';
import { ARZTGRUPPE_SYSTEM, FACHGEBIET_GROB_SYSTEM } from '../../src/terminology/systems.js';
import { MONDAY, near, specialty, terminology } from '../support/inventory.js';
import { berlin, idsOf, type Reach, type Subject } from './harness.js';

const thai = terminology.parseLanguage('83', 'language');
const gaelic = terminology.parseLanguage('107', 'language');
const stepFree = terminology.parseAccessibility('02', 'feature');
const guidance = terminology.parseAccessibility('08', 'feature');

export function searchContract(t: Subject, { overWire }: Reach) {
  it('describes a slot with its schedule and practice, and keeps text as it is', async () => {
    const name = `Müller & <Söhne> "Mitte"'); --`;
    const patientNote = 'Bitte mitbringen:\nein Handtuch';
    const position = near('10115', 3);
    const [slot] = await t.offer(
      1,
      {
        name,
        bsnr: '012345678',
        phone: '030 23125000',
        accessibility: [stepFree],
        accessibilityNotes: ['Rampe'],
        ...position,
      },
      { name: 'Akut', patientNote, languages: [thai] },
    );

    const page = await t.search();

    expect(page).toMatchObject({ radiusKm: 20, asOf: MONDAY, nextSlotId: null, truncated: false });
    expect(page.center?.postalCode).toBe('10115');
    expect(page.slots).toMatchObject([
      {
        id: slot.id,
        kind: 'PRESENCE',
        start: slot.start,
        end: slot.end,
        distanceKm: 3,
        specialties: [specialty('010')],
        schedule: { id: slot.scheduleId, name: 'Akut', patientNote, languages: [thai] },
        practice: {
          name,
          bsnr: '012345678',
          phone: '030 23125000',
          address: { street: 'Teststraße 1', postalCode: '10115', city: 'Berlin' },
          position: {
            latitude: expect.closeTo(position.latitude, 5),
            longitude: expect.closeTo(position.longitude, 5),
          },
          accessibility: [stepFree],
          accessibilityNotes: ['Rampe'],
        },
      },
    ]);
  });

  it('finds only free, future slots of the kind asked for that third parties may book', async () => {
    const [offered, video] = await t.offer([
      {},
      { kind: 'VIDEO' },
      { status: 'busy' },
      { status: 'busy-tentative' },
      { status: 'busy-unavailable' },
      { roles: ['Patient', 'TSS'] },
      { start: MONDAY },
      { start: MONDAY - HOUR_MS },
    ]);
    await t.offer(1, { thirdParties: false });
    await t.offer(1, {}, { active: false });
    await t.offer(1, {}, { specialties: [specialty('030')] });

    expect(await t.found()).toEqual([offered.id]);
    expect(await t.found({ kind: 'VIDEO' })).toEqual([video.id]);
  });

  it('searches a circle, not its box, and includes the radius to the metre', async () => {
    const [onTheEdge] = await t.offer(1, near('10115', 10, 200));
    await t.offer(1, near('10115', 10.001, 90));
    await t.offer(1, near('10115', Math.hypot(9, 9), 45));

    expect(await t.found({ radiusKm: 10 })).toEqual([onTheEdge.id]);
  });

  it('matches equivalent specialties, but not the same code in another system', async () => {
    const [group] = await t.offer(1, {}, { specialties: [terminology.coding(ARZTGRUPPE_SYSTEM, '09')] });
    await t.offer(1, {}, { specialties: [terminology.coding(FACHGEBIET_GROB_SYSTEM, '341', 'Testfach')] });

    expect(await t.found({ referralCode: await t.addCode({ specialties: [specialty('341')] }) })).toEqual([group.id]);
  });

  it('finds a slot once, however many of the specialties it offers', async () => {
    const specialties = [specialty('010'), specialty('080')];
    const slots = await t.offer(2, {}, { specialties });

    expect(await t.found({ referralCode: await t.addCode({ specialties }) })).toEqual(idsOf(slots));
  });

  it('sorts by start, or by distance and then start', async () => {
    const [far] = await t.offer([{ start: MONDAY + HOUR_MS }], near('10115', 9));
    const [close, closeLater] = await t.offer(2, near('10115', 2));

    expect(await t.found()).toEqual(idsOf([far, close, closeLater]));
    expect(await t.found({ sort: 'NEAREST' })).toEqual(idsOf([close, closeLater, far]));
  });

  it('reads the first and last day on the Berlin calendar', async () => {
    const times = ['2027-01-05T23:45', '2027-01-06T00:30', '2027-01-06T23:45', '2027-01-07T00:00'];
    const slots = await t.offer(times.map((time) => ({ start: berlin(time) })));

    expect(await t.found({ from: '2027-01-06', until: '2027-01-06' })).toEqual(idsOf(slots.slice(1, 3)));
    expect(await t.found({ weekdays: [2, 4] })).toEqual(idsOf([slots[0], slots[3]]));
  });

  it('keeps the time of day across the clock change, bounds included', async () => {
    const starts = ['03-27T07:00', '03-27T08:00', '03-29T07:00', '03-29T08:00'].map((time) => `2027-${time}:00Z`);
    const slots = await t.offer(starts.map((start) => ({ start: Date.parse(start) })));
    t.clock.set(berlin('2027-03-20T12:00'));

    expect(await t.found({ notBefore: 9 * 60, notAfter: 9 * 60 })).toEqual(idsOf(slots.slice(1, 3)));
  });

  it('needs any of the languages and all of the accessibility features', async () => {
    const [one] = await t.offer([{ start: MONDAY + HOUR_MS }], { accessibility: [stepFree] }, { languages: [thai] });
    const [both] = await t.offer(1, { accessibility: [stepFree, guidance] }, { languages: [gaelic] });
    await t.offer();

    expect(await t.found({ languages: ['83'] })).toEqual([one.id]);
    expect(await t.found({ languages: ['83', '107'] })).toEqual([one.id, both.id]);
    expect(await t.found({ accessibility: ['02'] })).toEqual([one.id, both.id]);
    expect(await t.found({ accessibility: ['02', '08'] })).toEqual([both.id]);
  });

  it('widens a video search until it holds ten slots', async () => {
    const video = (count: number) => Array.from({ length: count }, () => ({ kind: 'VIDEO' as const }));
    await t.offer(video(9), near('10115', 20));
    await t.offer(video(1), near('10115', 300, 225));
    expect(await t.search({ kind: 'VIDEO' })).toMatchObject({ radiusKm: 1000, slots: { length: 10 } });

    await t.offer(video(1), near('10115', 70));
    expect(await t.search({ kind: 'VIDEO' })).toMatchObject({ radiusKm: 100, slots: { length: 10 } });
    expect(await t.search({ kind: 'VIDEO', radiusKm: 30 })).toMatchObject({ radiusKm: 30, slots: { length: 9 } });
  });

  it('answers with an empty list when nothing is free, and with an error for an unknown postal code', async () => {
    const referralCode = await t.addCode();
    const nowhere = () => t.search({ referralCode, postalCode: '00000' });

    await t.expectRefusal('UNKNOWN_POSTAL_CODE', nowhere, 'search.postalCode');
    expect(await t.search({ referralCode })).toMatchObject({ slots: [], nextSlotId: null, radiusKm: 20 });
  });

  if (overWire) return;

  it('browses without a code, and with an urgency shows what a new code could book', async () => {
    const [soon, routine, late] = await t.offer([{}, { urgencies: ['ROUTINE'] }, { start: MONDAY + 36 * DAY_MS }]);
    const browsing = { referralCode: null, specialties: ['010'] };

    expect(await t.found(browsing)).toEqual(idsOf([soon, routine, late]));
    expect(await t.found({ ...browsing, urgency: 'URGENT' })).toEqual([soon.id]);
    t.clock.set(berlin('2027-01-05T00:00'));
    expect(await t.found({ ...browsing, urgency: 'URGENT' })).toEqual([late.id]);
  });

  it("names the schedule's doctor and the specialties that were searched for", async () => {
    const practice = await t.addPractice();
    const { id, anr, name } = await t.addDoctor(practice.id);
    await t.addSlots(await t.addSchedule({ practiceId: practice.id, doctorId: id }));

    const page = await t.search();

    expect(page.slots[0].schedule.doctor).toEqual({ id, anr, name });
    expect(page.specialties).toEqual([specialty('010')]);
  });
}
