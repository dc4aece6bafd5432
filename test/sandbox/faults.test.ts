import { describe, expect, it } from 'vitest';
import type { NewFault } from '../../src/sandbox/controls.js';
import { graphql } from '../support/gateway.js';
import { BOOKED, clientOf, codeOf, FREE, sandboxForEachTest } from './client.js';

const gateway = await sandboxForEachTest();
const client = clientOf(gateway);

const addFault = (fault: NewFault) => client.control('faults', fault).expect(200);
const fhirSearch = (base?: string) =>
  client.fhir('praesenztermine_suchen', { vermittlungscode: FREE, plz: '10115' }, base);
const statusOf = async (code: string) => (await client.referral(code)).status;

describe('a fault', () => {
  it('strikes the next calls of the operation and of its twin, answers from the byte cache included', async () => {
    await client.search();
    await fhirSearch();
    await client.search().expect('X-Cache', 'hit');
    await addFault({ operation: '$praesenztermine_suchen', kind: 'error', count: 2 });
    expect(codeOf(await client.search(undefined, 'VIDEO'))).toBeUndefined();
    expect(codeOf(await client.search())).toBe('UPSTREAM_UNAVAILABLE');
    await fhirSearch().expect(503, /OperationOutcome/);
    expect(await client.slots()).toHaveLength(20);
  });

  it.each([
    [
      'videosprechstundentermine_suchen',
      '{ slots(search: {kind: VIDEO, postalCode: "10115", specialties: ["010"]}) { asOf } }',
    ],
    ['termine_suchen', '{ slots(search: {kind: VIDEO, postalCode: "10115", specialties: ["010"]}) { asOf } }'],
    ['buchungsinformationen_abrufen', `{ booking(referralCode: "${BOOKED}") { id } }`],
    ['vermittlungscodestatus_abrufen', `{ referral(referralCode: "${BOOKED}") { status } }`],
    ['vermittlungscode_anfordern', 'mutation { requestReferralCode(specialties: ["010"]) { status } }'],
    ['termin_absagen', `mutation { cancelBooking(referralCode: "${BOOKED}") { status } }`],
  ])('of %s fails its GraphQL twin once', async (operation, document) => {
    await addFault({ operation, kind: 'error' });
    expect(codeOf(await graphql(gateway, document))).toBe('UPSTREAM_UNAVAILABLE');
    expect(codeOf(await graphql(gateway, document))).toBeUndefined();
  });

  it('waits its turn behind earlier ones, and rate-limit says when to retry', async () => {
    await addFault({ operation: 'slots', kind: 'rate-limit', count: 2 });
    await addFault({ operation: 'slots', kind: 'error' });
    await fhirSearch().expect(429).expect('Retry-After', '1');
    expect(codeOf(await client.search().expect(429).expect('Retry-After', '1'))).toBe('RATE_LIMITED');
    await fhirSearch().expect(503);
    await fhirSearch().expect(200);
  });

  it('of the kind delay answers late and correctly', async () => {
    await addFault({ operation: 'referral', kind: 'delay', delayMs: 300 });
    const start = performance.now();
    expect(await statusOf(FREE)).toBe('FREE');
    expect(performance.now() - start).toBeGreaterThan(290);
  });

  it('of the kind html sends an error page and does nothing', async () => {
    await addFault({ operation: 'termin_absagen', kind: 'html', count: 2 });
    const answers = [
      await client.fhir('termin_absagen', { vermittlungscode: BOOKED }),
      await graphql(gateway, `mutation { cancelBooking(referralCode: "${BOOKED}") { status } }`),
    ];
    for (const { status, type, text } of answers) {
      expect([status, type]).toEqual([502, 'text/html']);
      expect(text).toMatch(/^<!DOCTYPE html>.*<\/html>\n$/s);
    }
    expect(await statusOf(BOOKED)).toBe('BOOKED');
  });

  it('of the kind drop does the call and never answers', async () => {
    const [slot] = await client.slots();
    await addFault({ operation: 'termin_buchen', kind: 'drop' });
    await addFault({ operation: 'cancelBooking', kind: 'drop' });
    await expect(client.book(FREE, slot.id)).rejects.toMatchObject({ code: 'ECONNRESET' });
    expect(await statusOf(FREE)).toBe('BOOKED');
    await expect(client.fhir('termin_absagen', { vermittlungscode: FREE })).rejects.toMatchObject({
      code: 'ECONNRESET',
    });
    expect(await statusOf(FREE)).toBe('CANCELLED');
  });

  it('of the kind drop, with a delay, does the call first and then hangs', async () => {
    await addFault({ operation: 'termin_absagen', kind: 'drop', delayMs: 60_000 });
    const hanging = client.fhir('termin_absagen', { vermittlungscode: BOOKED }).catch((error) => error.code);
    await expect.poll(() => statusOf(BOOKED), { timeout: 30_000 }).toBe('CANCELLED');
    expect(await Promise.race([hanging, 'no answer yet'])).toBe('no answer yet');
    await gateway.sandbox.reset();
    expect(await hanging).toBe('ECONNRESET');
  });

  it('of the kind slot-taken really takes the slot, and leaves the code free for another', async () => {
    const [first, second] = await client.slots();
    await addFault({ operation: 'bookSlot', kind: 'slot-taken' });
    expect(codeOf(await client.book(FREE, first.id))).toBe('SLOT_TAKEN');
    expect((await client.slots())[0]).toEqual(second);
    expect(codeOf(await client.book(FREE, second.id))).toBeUndefined();
  });

  it('that delays a change past a reset fails the change', async () => {
    await addFault({ operation: 'termin_absagen', kind: 'delay', delayMs: 60_000 });
    await addFault({ operation: 'termin_absagen', kind: 'error' });
    const cancel = async () => (await client.fhir('termin_absagen', { vermittlungscode: BOOKED })).text;
    const calls = [cancel(), cancel()];
    // The second fault has struck, so the first is holding the other call.
    await Promise.race(calls);
    await gateway.sandbox.reset();
    expect((await Promise.all(calls)).join()).toContain('reset while it delayed');
    expect(await statusOf(BOOKED)).toBe('BOOKED');
    expect((await client.read('requests')).totalCalls).toBe(1);
  });
});

describe('GET /sandbox/requests', () => {
  it('shows each call, newest first, and the bill, without codes or patient data', async () => {
    const [slot] = await client.slots();
    const { headers } = await client.search();
    await fhirSearch('/kven');
    await client.book(FREE, slot.id);
    await fhirSearch();
    await statusOf(FREE);
    await client.fhir('termin_absagen', { code: FREE });
    await addFault({ operation: 'termin_absagen', kind: 'rate-limit' });
    await client.fhir('termin_absagen', { vermittlungscode: FREE });

    const { requests, ...totals } = await client.read('requests');
    expect(requests.map((r) => [r.interface, r.operation, r.outcome, r.fault, r.cached, r.billed])).toEqual([
      ['fhir', 'termin_absagen', 'RATE_LIMITED', 'rate-limit', false, false],
      ['fhir', 'termin_absagen', 'BAD_USER_INPUT', null, false, true],
      ['graphql', 'vermittlungscodestatus_abrufen', 'OK', null, false, false],
      ['fhir', 'praesenztermine_suchen', 'REFERRAL_IN_USE', null, false, true],
      ['graphql', 'termin_buchen', 'OK', null, false, true],
      ['kven', 'praesenztermine_suchen', 'OK', null, false, false],
      ['graphql', 'praesenztermine_suchen', 'OK', null, true, true],
      ['graphql', 'praesenztermine_suchen', 'OK', null, false, true],
    ]);
    expect(requests[6]).toMatchObject({ requestId: headers['x-request-id'], at: '2027-01-04T07:00:00+01:00' });
    expect(totals).toEqual({ totalCalls: 8, billedCalls: 5, billedEuros: 0.1925 });
    expect(JSON.stringify(requests)).not.toMatch(/TSTA|Testperson|Zwei|example\.org/i);
  });

  it('counts each search of a document once, also when only one of them is still cached', async () => {
    const field = (kind) =>
      `${kind}: slots(search: {kind: ${kind}, postalCode: "10115", specialties: ["010"]}) { nodes { id } }`;
    const both = () => graphql(gateway, `{ ${field('PRESENCE')} ${field('VIDEO')} }`);
    await both();
    await addFault({ operation: 'termine_suchen', kind: 'delay', delayMs: 0 });
    await both();
    await both();
    expect((await client.read('requests')).billedCalls).toBe(6);
  });

  it('keeps the latest 200 calls and counts them all', async () => {
    for (let call = 0; call < 205; call++) await client.search();
    const { requests, billedCalls } = await client.read('requests');
    expect([requests.length, billedCalls]).toEqual([200, 205]);
  });
});
