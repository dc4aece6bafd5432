import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { createClient } from '../../src/client/index.js';
import { startGateway, type TestGateway } from '../support/gateway.js';
import { openTab, PATIENT, SCENARIO, SEARCH } from './tab.js';

const DAY = 86_400;

describe.each([false, true])('with REHEARSAL=%s', (REHEARSAL) => {
  let gateway: TestGateway;
  let client;
  beforeAll(async () => {
    gateway = await startGateway({ REHEARSAL }, { scenario: SCENARIO });
    client = createClient({ url: gateway.url });
  });
  beforeEach(() => gateway.sandbox.reset());
  afterAll(() => gateway.close());

  const open = (items?, options?) => openTab(gateway.url, items, options);
  const newCode = async (more = {}) => (await gateway.sandbox.createReferral({ specialties: ['010'], ...more })).code;

  it('an unanswered booking allows no second one, and ends in the confirmation', async () => {
    const tab = open();
    tab.mishaps.set('BookSlot', 'lose').set('Referral', 'block');
    await tab.book();
    const { code, slot } = tab.state.unsettled;
    expect([tab.state.step, tab.problems]).toEqual(['unsettled', ['OUTCOME_UNKNOWN']]);

    await tab.journey.show('search');
    await tab.choose(1);
    await tab.journey.forget();
    expect(tab.state).toMatchObject({ step: 'unsettled', unsettled: { slot }, codes: [code] });
    tab.mishaps.clear();
    await tab.journey.settle();
    expect(tab.state).toMatchObject({ step: 'booking', found: { code, booking: { start: slot.start } }, problems: [] });

    await tab.journey.show('details');
    await tab.book();
    expect([tab.state.step, tab.problems]).toEqual(['booking', ['ALREADY_BOOKED']]);
    expect([tab.count('BookSlot'), tab.count('RequestReferralCode'), tab.events]).toEqual([1, 1, [`booked ${code}`]]);

    await tab.journey.startOver();
    await tab.book();
    expect(tab.state.codes).toEqual([code, tab.state.found.code]);
  });

  it('a slow booking may still arrive, also after a reload; one that stays away frees the journey', async () => {
    const tab = open();
    tab.mishaps.set('BookSlot', 'hold');
    await tab.book();
    await tab.reload();
    expect([tab.state.step, tab.problems]).toEqual(['unsettled', ['MAY_STILL_ARRIVE']]);
    const impatient = open(new Map(tab.items), { settleSeconds: 0 });
    await impatient.journey.restored;
    expect(impatient.state).toMatchObject({ problems: [{ code: 'NOT_BOOKED' }], codes: tab.state.codes });

    await tab.release();
    await tab.journey.settle();
    expect(tab.state.found.booking).not.toBeNull();
    await impatient.book({}, 1);
    expect(impatient.problems).toEqual(['ALREADY_BOOKED']);
  });

  it('says which details stand after a second try', async () => {
    const corrected = { ...PATIENT, birthDate: '28.02.1980' };
    for (const reloads of [false, true]) {
      const tab = open();
      tab.mishaps.set('BookSlot', 'block');
      await tab.book();
      if (reloads) await tab.reload();
      tab.mishaps.clear();
      await tab.journey.book(corrected);
      expect(tab.problems).toEqual([reloads ? 'EITHER_DETAILS_STAND' : 'FIRST_DETAILS_STAND']);
      expect(tab.state.found.patient).toEqual(reloads ? null : PATIENT);
      const last = tab.sent.findLast(({ operation }) => operation === 'BookSlot');
      expect(last.variables.input.patient).toEqual(reloads ? corrected : PATIENT);
    }
  });

  it('an old tab cannot cancel the new booking, and the second cancellation uses the code up', async () => {
    const referralCode = await newCode();
    const [old, other] = [open(), open()];
    await old.book({ referralCode });
    await other.journey.lookUp(referralCode.toLowerCase().replaceAll('-', ' '));
    await other.journey.cancel();
    expect(other.state.found).toMatchObject({ status: 'CANCELLED', cancelled: { id: old.state.found.booking.id } });
    await other.book({ referralCode }, 1);
    expect(other.state.found.patientCancellations).toBe(1);

    await old.journey.cancel();
    expect([old.problems, old.state.found.booking]).toEqual([['BOOKING_CHANGED'], other.state.found.booking]);
    expect(old.events).toEqual([`booked ${referralCode}`]);
    await other.journey.cancel();
    expect(other.state.found).toMatchObject({ status: 'EXPIRED', patientCancellations: 2, booking: null });
  });

  it('a cancellation that failed, may arrive or lost its answer says so', async () => {
    const tab = open();
    await tab.book();
    const { code } = tab.state.found;
    await gateway.sandbox.addFault({ operation: 'cancelBooking', kind: 'error' });
    await tab.journey.cancel();
    expect([tab.problems, tab.state.found.status]).toEqual([['CANCELLATION_FAILED'], 'BOOKED']);
    tab.mishaps.set('CancelBooking', 'block');
    await tab.journey.cancel();
    expect(tab.state.found).toMatchObject({ status: 'BOOKED', cancelling: true });
    tab.mishaps.set('CancelBooking', 'lose').set('Referral', 'block');
    await tab.journey.cancel();
    expect([tab.problems, tab.state.found]).toEqual([['CANCELLATION_UNKNOWN'], null]);
    tab.mishaps.clear();
    await tab.reload();
    expect(tab.state.found.cancelled.cancellationIcs).toContain('CANCELLED');
    expect(tab.events).toEqual([`booked ${code}`, `cancelled ${code}`]);

    await tab.book();
    expect([tab.state.found.code, tab.count('RequestReferralCode')]).toEqual([code, 1]);
  });

  it("goes by the gateway's clock: a time that has begun, and an appointment that has", async () => {
    const [booked, listing, typing] = [open(), open(), open()];
    await booked.book();
    for (const tab of [listing, typing]) await tab.journey.search(SEARCH);
    await typing.choose();
    await gateway.sandbox.advanceClock({ advanceSeconds: DAY });
    await listing.journey.refresh();
    await listing.choose();
    await typing.journey.book(PATIENT);
    await booked.journey.cancel();
    expect([listing, typing, booked].map(({ problems }) => problems[0])).toEqual([
      'SLOT_PAST',
      'SLOT_PAST',
      'TOO_LATE_TO_CANCEL',
    ]);
    expect(Date.parse(booked.state.now)).toBeGreaterThan(Date.parse(booked.state.found.booking.start));
  });

  it('a taken slot leaves the list without a search, and a reload keeps all but the list', async () => {
    const tab = open();
    const referralCode = await newCode();
    await tab.journey.search(SEARCH);
    await tab.choose();
    const { id } = tab.state.slot;
    await gateway.sandbox.addFault({ operation: 'bookSlot', kind: 'slot-taken' });
    await tab.journey.book(PATIENT, referralCode);
    expect(tab.state).toMatchObject({ step: 'search', problems: [{ code: 'SLOT_TAKEN' }], typedCode: referralCode });
    expect(JSON.stringify(tab.state.results)).not.toContain(id);

    await tab.choose();
    const [{ search, slot }, searches] = [tab.state, tab.count('Offers')];
    await tab.reload();
    expect(tab.state).toMatchObject({ step: 'details', search, slot, results: null, typedCode: referralCode });
    expect(tab.count('Offers')).toBe(searches);
    await tab.journey.forget();
    expect([...tab.items]).toEqual([]);
  });

  it('replaces its own code when that expires, and explains an empty list', async () => {
    const tab = open();
    await tab.book();
    await tab.journey.cancel();
    await gateway.sandbox.advanceClock({ advanceSeconds: 40 * DAY });
    await tab.book();
    expect([tab.state.found.status, tab.count('RequestReferralCode')]).toEqual(['BOOKED', 2]);

    await tab.journey.search({ ...SEARCH, referralCode: await newCode({ urgency: 'ACUTE' }), notBefore: '22:00' });
    expect(tab.state.results).toMatchObject({ nodes: [], urgency: 'ACUTE' });
    await tab.journey.search({ ...SEARCH, specialty: null, referralCode: await newCode({ specialties: [] }) });
    expect(tab.state.searching.problem).toMatchObject({ field: 'specialties', reason: 'REQUIRED' });
  });

  it("the newer search wins, and a video list's days and further slots keep its radius", async () => {
    const tab = open();
    await Promise.all([
      tab.journey.search({ ...SEARCH, postalCode: '80331' }),
      tab.journey.search({ ...SEARCH, kind: 'VIDEO' }),
    ]);
    const { center, radiusKm, nodes } = tab.state.results;
    expect([center.postalCode, tab.count('RequestReferralCode')]).toEqual(['10115', Number(REHEARSAL)]);
    await tab.journey.loadMoreSlots(nodes[0].practice.id);
    expect(tab.state.results.nodes[0].slots.length).toBeGreaterThan(nodes[0].slots.length);
    await tab.journey.loadDays();
    const { date } = tab.state.days.free.nodes[1];
    await tab.journey.pickDay(date);
    expect(tab.state.results.nodes[0].slots[0].start).toContain(date);
    const searches = tab.sent.filter(({ variables }) => variables?.search).slice(-3);
    expect(searches.map(({ variables }) => variables.search.radiusKm)).toEqual([radiusKm, radiusKm, radiusKm]);
  });

  it('a consent is unknown, given or withdrawn, and promises only a reminder that will come', async () => {
    let isDown = false;
    const watcher = {
      get: (code) => (isDown ? Promise.reject(new Error('down')) : client.watch(code)),
      start: (input) => client.watchReferral({ ...input, reference: 'member-1' }),
      stop: (code) => client.unwatchReferral(code),
    };
    const tab = open(undefined, { watcher });
    await tab.book();
    await tab.journey.watchBooking();
    expect((await client.watch(tab.state.code)).remindHoursBefore).toEqual([]);
    isDown = true;
    await tab.journey.checkConsent();
    expect(tab.state.consent.status).toBe('unknown');
    await tab.journey.withdrawConsent();
    expect([tab.state.consent.status, await client.watch(tab.state.code)]).toEqual(['withdrawn', null]);

    await tab.journey.startOver();
    await tab.book({ from: '2030-01-14' });
    await tab.journey.watchBooking();
    expect((await client.watch(tab.state.code)).remindHoursBefore).toEqual([24]);
  });

  it('a slot alert that the gateway is not set up for is refused in those words, and not left unknown', async () => {
    const tab = open(undefined, { watcher: { start: () => Promise.reject({ code: 'NOT_CONFIGURED' }) } });
    await tab.journey.search({ ...SEARCH, notBefore: '22:00' });
    await tab.journey.watchSearch();
    expect(tab.state.consent).toMatchObject({ status: 'none', problem: { code: 'NOT_CONFIGURED' } });
  });

  it('a status that lags behind the booking does not hide it', async () => {
    const lagging = async (to, init) =>
      new Response((await (await fetch(to, init)).text()).replace('"BOOKED"', '"FREE"'));
    const tab = open(undefined, { fetch: lagging });
    await tab.book();
    await tab.reload();
    expect(tab.state.found).toMatchObject({ status: 'BOOKED', referral: { status: 'FREE' }, cancelled: null });
  });

  it.each([
    ['is reserved', 'MAY_STILL_ARRIVE', (text) => text.replace('"FREE"', '"RESERVED"')],
    [
      'is looked up at a gateway that refuses the query',
      'OUTCOME_UNKNOWN',
      (text) => text.replace(/^.*"FREE".*$/s, '{"errors":[{"extensions":{"code":"BAD_USER_INPUT"}}]}'),
    ],
  ])('a booking stays unsettled while its code %s', async (_, problem, change) => {
    const tab = open();
    tab.mishaps.set('BookSlot', 'hold');
    await tab.book();
    const changed = async (to, init) => new Response(change(await (await fetch(to, init)).text()));
    const later = open(tab.items, { settleSeconds: 0, fetch: changed });
    await later.journey.restored;
    expect([later.state.step, later.problems, later.state.codes]).toEqual(['unsettled', [problem], tab.state.codes]);
  });

  it('a booking that is refused because it has reserved its own code may still arrive', async () => {
    const reserving = async (to, init) =>
      init.body.includes('bookSlot')
        ? Response.json({ errors: [{ extensions: { code: 'REFERRAL_IN_USE' } }] })
        : new Response((await (await fetch(to, init)).text()).replace('"FREE"', '"RESERVED"'));
    const tab = open(undefined, { fetch: reserving });
    await tab.book();
    expect([tab.problems, tab.state.codes]).toEqual([['MAY_STILL_ARRIVE'], [tab.state.unsettled.code]]);
  });

  it('slow checks do not pile up, and a booking that waits behind one is not made for another time', async () => {
    const tab = open();
    await tab.journey.search(SEARCH);
    await tab.choose();
    const checks = tab.count('Now');
    await Promise.all([tab.journey.refresh(), tab.journey.refresh(), tab.journey.book(PATIENT), tab.choose(1)]);
    expect([tab.count('Now') - checks, tab.count('BookSlot'), tab.state.step]).toEqual([1, 0, 'details']);
  });

  it('books although the storage is damaged or full', async () => {
    const storage = {
      getItem: () => '{"version": 1',
      setItem: () => Promise.reject(new Error('full')),
      removeItem() {},
    };
    const tab = open(undefined, { storage });
    await tab.book();
    expect(tab.state.codes).toEqual([tab.state.found.code]);
  });
});
