import { randomUUID } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { freePort } from '../../scripts/lib/servers.js';
import type { Settings } from '../../src/config.js';
import { loadWire } from '../../src/fhir/wire.js';
import { MONDAY, patient } from '../support/inventory.js';
import { BOOK, BOOKING, CANCEL, STATUS, xml } from './support/portal.js';
import { useRig } from './support/rig.js';
import { doneThen, hang, html, outcome, reply, reset, type Fault } from './support/tap.js';

const { model, tap, gateway } = useRig();
const REQUEST_CODE = loadWire().dritte.operations.requestCode;
const serviceError = reply(500, outcome('X500', 'Interner Fehler'));

/** A patient who has searched, and sees two slots. */
async function visit(settings: Settings = {}) {
  const [portal, code, [slot, other]] = [await gateway(settings), model.addCode(), model.offer(3, 2)];
  await portal.search(code);
  return { portal, code, slot, other };
}

describe('a booking whose answer is lost', () => {
  it.each<[string, Fault]>([
    ['a hang', hang],
    ['a reset', reset],
    ["a proxy's error page", html(504)],
    ['an HTML page with 200', html(200)],
    ["the service's internal error", serviceError],
  ])('succeeds if it was made before %s, and is sent once', async (_, fault) => {
    const { portal, code, slot } = await visit(fault === hang ? { UPSTREAM_TIMEOUT_MS: 3000 } : {});
    tap.next(BOOK, doneThen(fault));

    const booking = await portal.book(code, slot.id);

    expect(booking).toMatchObject({ id: model.bookings.get(code).id, schedule: { id: slot.schedule.id } });
    expect(tap.calls(BOOK)).toHaveLength(1);
  });

  it.each([
    ['another start', ({ other }) => other],
    ['the same start on another schedule', ({ slot }) => model.offer(3, [slot.start])[0]],
  ])('is REFERRAL_IN_USE if the code is booked for %s', async (_, pick) => {
    const visited = await visit();
    const { portal, code, slot } = visited;
    await model.service.book({ referralCode: code, slotId: pick(visited).id, patient });
    tap.next(BOOK, reset);

    expect((await portal.book(code, slot.id)).error.code).toBe('REFERRAL_IN_USE');
  });

  it.each<[string, Fault[], Fault[]]>([
    ['no booking shows yet', [reset], []],
    ['an empty 200 proves to be no booking', [reply(200)], []],
    ['the check fails too', [doneThen(reset)], [html(502)]],
    ['it was accepted and cannot be read back', [], [reset]],
  ])('is OUTCOME_UNKNOWN if %s, and a repeat ends in one booking', async (_, onBook, onCheck) => {
    const { portal, code, slot } = await visit();
    tap.next(BOOK, ...onBook);
    tap.next(BOOKING, ...onCheck);

    expect((await portal.book(code, slot.id)).error.code).toBe('OUTCOME_UNKNOWN');
    expect(tap.calls(BOOK)).toHaveLength(1);

    const wasMade = model.bookings.has(code);
    expect((await portal.book(code, slot.id)).id).toBe(model.bookings.get(code).id);
    expect(tap.calls(BOOK)).toHaveLength(wasMade ? 1 : 2);
  });

  it('is OUTCOME_UNKNOWN if no search showed the slot, so that there is nothing to compare', async () => {
    const [portal, code, [slot]] = [await gateway(), model.addCode(), model.offer(3, 1)];
    tap.next(BOOK, doneThen(reset));

    expect((await portal.book(code, slot.id)).error.code).toBe('OUTCOME_UNKNOWN');
  });

  it('is a plain failure if the service itself gave up and there is no booking', async () => {
    const { portal, code, slot } = await visit();
    tap.next(BOOK, serviceError);

    expect((await portal.book(code, slot.id)).error.code).toBe('UPSTREAM_UNAVAILABLE');
  });

  it('is a plain failure if it was never sent', async () => {
    const portal = await gateway({ UPSTREAM_URL: `http://127.0.0.1:${await freePort()}` });

    expect((await portal.book(model.addCode(), randomUUID())).error.code).toBe('UPSTREAM_UNAVAILABLE');
  });
});

describe('a repeated booking', () => {
  it('returns the booking without a second billed call, at once or later', async () => {
    const { portal, code, slot, other } = await visit();

    const bookings = await Promise.all([portal.book(code, slot.id), portal.book(code, slot.id)]);
    bookings.push(await portal.book(code, slot.id));

    expect(bookings.map(({ id }) => id)).toEqual(Array(3).fill(model.bookings.get(code).id));
    expect(tap.calls(BOOK)).toHaveLength(1);
    expect(await portal.metric('saved_calls_total{operation="book",client="anonymous"}')).toBe(2);
    expect((await portal.book(code, other.id)).error).toMatchObject({
      code: 'REFERRAL_IN_USE',
      field: 'input.referralCode',
    });
  });

  it('is recognised when the service refuses it, even with a code that the wire table lacks', async () => {
    const { portal, code, slot } = await visit();
    await portal.raw(BOOK, xml.book(code, slot.id)).expect(200);
    tap.next(BOOK, reply(400, outcome('X9', 'Schon gebucht')));

    expect((await portal.book(code, slot.id)).id).toBe(model.bookings.get(code).id);
  });

  it('is sent again if only the state shows that there is no booking', async () => {
    const { portal, code, slot } = await visit();
    tap.next(BOOK, reset);
    await portal.book(code, slot.id);
    tap.next(BOOKING, reply(400, outcome('X4', 'Keine Buchung')));

    expect((await portal.book(code, slot.id)).id).toBe(model.bookings.get(code).id);
    expect(tap.calls(STATUS)).toHaveLength(1);
  });
});

describe('a refused booking', () => {
  it("keeps the patient's data out of the service's words and the log", async () => {
    const { portal, code, slot } = await visit();
    tap.next(BOOK, reply(400, outcome('X2', 'Testperson Eins (1980-02-29, testperson@example.org) fehlt')));

    const { error } = await portal.book(code, slot.id);

    expect(error.upstream.text).toBe('[patient data] [patient data] ([patient data], [patient data]) fehlt');
    expect(portal.log.join()).not.toContain('Testperson');
  });

  it.each([
    ['a slot id that is none', 'no-slot\ud800', {}, 'SLOT_NOT_FOUND'],
    ['a patient without a contact', randomUUID(), { email: null }, 'BAD_USER_INPUT'],
  ])('makes no upstream call for %s', async (_, slotId, given, expected) => {
    expect((await (await gateway()).book(model.addCode(), slotId, given)).error.code).toBe(expected);
    expect(tap.seen).toEqual([]);
  });
});

describe('a cancellation whose answer is lost', () => {
  it.each<[string, Fault, object]>([
    ['succeeds if the state shows it', doneThen(reset), { status: 'CANCELLED', cancelledBy: 'PATIENT' }],
    ['is OUTCOME_UNKNOWN while the code is still booked', reset, { error: { code: 'OUTCOME_UNKNOWN' } }],
    ['is not believed on an empty 200 alone', reply(200), { error: { code: 'OUTCOME_UNKNOWN' } }],
    ['is a plain failure if the service gave up', serviceError, { error: { code: 'UPSTREAM_UNAVAILABLE' } }],
  ])('%s', async (_, fault, expected) => {
    const [portal, code, [slot]] = [await gateway(), model.addCode(), model.offer(3, [MONDAY + 1000])];
    await portal.book(code, slot.id);
    tap.next(CANCEL, fault);

    expect(await portal.cancel(code)).toMatchObject(expected);
    expect(tap.calls(CANCEL)).toHaveLength(1);
  });
});

describe('a request for a code', () => {
  it('is not repeated when its answer is lost', async () => {
    tap.next(REQUEST_CODE, doneThen(reset));

    expect((await (await gateway()).requestCode('010')).error.code).toBe('OUTCOME_UNKNOWN');
    expect(tap.seen).toHaveLength(1);
  });

  it('is refused here for a specialty known to need a referral, and left to the service for an unknown one', async () => {
    const portal = await gateway();

    expect((await portal.requestCode('525')).error.code).toBe('REFERRAL_REQUIRED');
    expect(tap.seen).toEqual([]);
    expect((await portal.requestCode('urn:example:specialties|7')).status).toBe('FREE');
  });
});
