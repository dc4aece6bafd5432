import { setTimeout as sleep } from 'node:timers/promises';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { DAY_MS, dayOf, formatInstant, MINUTE_MS } from '../../src/domain/berlin-time.js';
import { setAppointmentStatus } from '../../src/inventory/practice/appointments.js';
import { databaseUrl } from '../support/environment.js';
import { usePracticeSide } from './practice-side.js';
import { idsOf, includesOf, matchesOf, scheduleOf, serviceType, slotOf, statusOf } from './resources.js';

const side = usePracticeSide();

// Recorded times never go back, so each test gets a day of its own that lies after those of all earlier tests.
let days = 0;
beforeEach(() => side.clock.advance(++days * DAY_MS));

const changeOf = ({ activity, target }) => `${activity.coding[0].code} ${target[0].type}`;
const targetOf = ({ target }) => target[0].reference.replace('urn:uuid:', '');
const poll = async (practice, recorded?: string) =>
  (await practice.search('/abrechnung/Provenance', recorded ? { recorded } : '').expect(200)).body;

describe('Provenance', () => {
  it("records each of a calendar's changes, oldest first, in the practice's name", async () => {
    const practice = await side.newPractice({ name: 'Praxis am Test' });
    const last = (await practice.find('/tvs/Provenance')).at(-1).recorded;

    const schedule = (await practice.post('/tvs/Schedule', scheduleOf(practice.actor))).body;
    const slot = (await practice.post('/tvs/Slot', slotOf(schedule.id, { at: side.clock.now() + DAY_MS }))).body;
    await practice.post(`/tvs/Slot/${slot.id}/$slotstatus_aktualisieren`, statusOf('busy-unavailable'));
    await practice.send('put', `/tvs/Schedule/${schedule.id}`, { ...schedule, serviceType: serviceType('030') });
    await practice.send('delete', `/tvs/Slot/${slot.id}`).set('If-Match', '3');
    await practice.send('delete', `/tvs/Schedule/${schedule.id}`).set('If-Match', '2');

    const changes = await practice.find('/tvs/Provenance', { recorded: `gt${last}`, anr: practice.doctor.anr });
    expect(changes.map((change) => [changeOf(change), targetOf(change)])).toEqual([
      ['CREATE Schedule', schedule.id],
      ['CREATE Slot', slot.id],
      ['UPDATE Slot', slot.id],
      ['UPDATE Schedule', schedule.id],
      ['UPDATE Slot', slot.id],
      ['DELETE Slot', slot.id],
      ['DELETE Schedule', schedule.id],
    ]);
    expect(changes[0].agent[0].who).toMatchObject({ display: 'Praxis am Test', identifier: { value: practice.bsnr } });
  });

  it('comes with every target that still exists', async () => {
    const practice = await side.newPractice();
    await practice.book();
    const { body } = await practice.search('/tvs/Provenance');
    expect(new Set(matchesOf(body).map(({ target }) => target[0].type)).size).toBe(5);
    expect(idsOf(includesOf(body))).toEqual(expect.arrayContaining(matchesOf(body).map(targetOf)));
  });

  it('shows billing the changes to appointments only, with their targets and no more than a name for the agent', async () => {
    const practice = await side.newPractice();
    const { id } = await practice.book();
    await practice.post(`/tvs/Appointment/${id}/$terminstatus_aktualisieren`, statusOf('cancelled'));
    const body = await poll(practice);
    expect(matchesOf(body).map((change) => [changeOf(change), change.agent[0].who])).toEqual([
      ['CREATE Appointment', { display: 'Patient' }],
      ['UPDATE Appointment', { display: 'Test-Praxis' }],
    ]);
    expect(includesOf(body).map(({ resourceType }) => resourceType)).toEqual([
      'Appointment',
      'PractitionerRole',
      'Patient',
    ]);
  });
});

describe('a billing system that polls', () => {
  it('reads an unescaped plus as the offset', async () => {
    const practice = await side.newPractice();
    const day = dayOf(side.clock.now());
    side.clock.set(Date.parse(`${day}T07:59:59Z`));
    await practice.book();
    side.clock.set(Date.parse(`${day}T08:00:01Z`));
    const { id } = await practice.book();
    const changes = await practice.find('/abrechnung/Provenance', `recorded=ge${day}T09:00:00+01:00`);
    expect(changes.map(targetOf)).toEqual([id]);
  });

  it('gets each change once from the last value that it saw, even while the clock stands still', async () => {
    const practice = await side.newPractice();
    const booked = idsOf([await practice.book(), await practice.book(), await practice.book()]);
    const seen = [];
    for (let last = 'ge2027-01-01'; ;) {
      const [change] = await practice.find('/abrechnung/Provenance', { recorded: last, _count: 1 });
      if (!change) break;
      seen.push(targetOf(change));
      last = `gt${change.recorded}`;
    }
    expect(seen).toEqual(booked);
  });

  it('gets a change that a gateway with a slow clock made after the poll', async () => {
    const practice = await side.newPractice();
    const { id } = await practice.book();
    side.clock.advance(5 * MINUTE_MS);
    const { timestamp } = await poll(practice);
    const behind = { ...side.inventory, clock: { now: () => side.clock.now() - MINUTE_MS } };
    await setAppointmentStatus(behind, [practice.bsnr], { id, status: 'arrived', version: null });
    expect(matchesOf(await poll(practice, `gt${timestamp}`)).map(changeOf)).toEqual(['UPDATE Appointment']);
  });
});

describe.skipIf(!databaseUrl)('a billing system that polls while transactions overlap', () => {
  /** Closes the appointment in a transaction that stops at its first statement, or just before its commit. */
  async function heldWrite(practice, id: string, stop: 'at the start' | 'before the commit') {
    let release, arrive;
    const released = new Promise((resolve) => (release = resolve));
    const arrived = new Promise((resolve) => (arrive = resolve));
    const pause = () => (arrive(), released);
    const transaction = (work) =>
      side.database.transaction(async (tx) => {
        if (stop === 'before the commit') return work(tx).then(pause);
        return work({ query: (...args) => pause().then(() => tx.query(...args)) });
      });
    const inventory = { ...side.inventory, database: { ...side.database, transaction } };
    const done = setAppointmentStatus(inventory, [practice.bsnr], { id, status: 'arrived', version: null });
    await arrived;
    return () => (release(), done);
  }

  it('gets a change that began earlier and committed later than the last one that it saw', async () => {
    const practice = await side.newPractice();
    const slow = await practice.book();
    const commit = await heldWrite(practice, slow.id, 'at the start');
    side.clock.advance(MINUTE_MS);
    await practice.book();
    const last = matchesOf(await poll(practice)).at(-1).recorded;
    await commit();
    expect(matchesOf(await poll(practice, `gt${last}`)).map(targetOf)).toEqual([slow.id]);
  });

  it('waits for a change that was recorded before its own poll time but is not committed yet', async () => {
    const practice = await side.newPractice();
    const { id } = await practice.book();
    side.clock.advance(5 * MINUTE_MS);
    const commit = await heldWrite(practice, id, 'before the commit');
    side.clock.advance(MINUTE_MS);
    const answer = poll(practice);
    const waiting = `select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`;
    const blocked = vi.waitUntil(async () => (await side.database.query(waiting)).length > 0, 30_000);
    await Promise.race([answer, blocked]).finally(commit);
    expect(matchesOf(await answer).map(changeOf)).toEqual(['CREATE Appointment', 'UPDATE Appointment']);
  });

  it('misses none of many concurrent changes, going by its own poll times', async () => {
    const practices = [await side.newPractice(), await side.newPractice(), await side.newPractice()];
    const billing = await side.clientFor(...practices.map(({ bsnr }) => bsnr));
    const ticking = setInterval(() => side.clock.advance(100), 1);
    const booked = [];
    const writers = [...practices, ...practices].map(async (practice) => {
      for (let turn = 0; turn < 6; turn++) booked.push((await practice.book()).id);
    });
    let isWriting = true;
    const written = Promise.all(writers).finally(() => (isWriting = false));

    const seen = new Set();
    let since = '2027-01-01';
    for (let isLast = false; !isLast; await sleep(1)) {
      isLast = !isWriting;
      const polledAt = formatInstant(side.clock.now());
      for (const change of matchesOf(await poll(billing, `gt${since}`))) seen.add(targetOf(change));
      since = polledAt;
    }
    clearInterval(ticking);
    await written;
    expect(booked).toHaveLength(36);
    expect([...seen].sort()).toEqual(booked.sort());
  });
});
