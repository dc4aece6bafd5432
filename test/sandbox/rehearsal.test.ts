import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import request from 'supertest';
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { createGateway } from '../../src/app.js';
import * as fhir from '../dritte/requests.js';
import { bearer, createAccess } from '../support/access.js';
import { redisUrl } from '../support/environment.js';
import { graphql, startGateway } from '../support/gateway.js';
import { testClock } from '../support/inventory.js';
import { clientOf, codeOf, FREE, SCENARIO } from './client.js';

const withCode = (code: string) => `referralCode: "${code}"`;
const SEARCH = `{ slots(search: {kind: PRESENCE, postalCode: "10115", ${withCode(FREE)}}) { nodes { id } } }`;
const rehearse = (settings = {}, scenario = SCENARIO) =>
  startGateway({ REHEARSAL: true, LOG_LEVEL: 'error', ...settings }, { clock: testClock(), scenario });

async function rehearseOnce(...given) {
  const gateway = await rehearse(...given);
  onTestFinished(() => gateway.close());
  return gateway;
}

function describeRehearsal(REDIS_URL?: string) {
  let gateway, sandbox, client;
  beforeAll(async () => {
    gateway = await rehearse({ REDIS_URL });
    [sandbox, client] = [gateway.sandbox, clientOf(gateway)];
  });
  beforeEach(() => sandbox.reset());
  afterAll(() => gateway.close());

  const slots = (code = FREE) => client.slots(withCode(code));
  const newCode = async () => (await sandbox.createReferral({ specialties: ['010'] })).code;
  const billed = async () => (await sandbox.requests()).requests.filter((call) => call.billed).reverse();

  it('starts the series of the bill at zero', async () => {
    const { text } = await request(gateway.url).get('/metrics');
    expect(text).toContain('_billed_calls_total{operation="search",client="anonymous"} 0\n');
  });

  it('searches only with a code', async () => {
    expect(codeOf(await client.search())).toBe('REFERRAL_REQUIRED');
    expect(await billed()).toEqual([]);
  });

  it('logs what reaches the service, and not what the visit answers', async () => {
    const [slot] = await slots();
    await newCode();
    await sandbox.advanceClock({ advanceSeconds: 0 });
    await client.slots(`${withCode(FREE)}, sort: NEAREST`);
    await client.book(FREE, slot.id);
    await graphql(gateway, `mutation { cancelBooking(${withCode(FREE)}) { status } }`);

    expect((await billed()).map((call) => [call.interface, call.operation, call.outcome])).toEqual([
      ['fhir', 'praesenztermine_suchen', 'OK'],
      ['fhir', 'termin_buchen', 'OK'],
      ['fhir', 'termin_absagen', 'OK'],
    ]);
  });

  it('bills one search for the offers, the days and the slots of a visit', async () => {
    const search = `search: {kind: PRESENCE, postalCode: "10115", ${withCode(FREE)}}`;
    const query = `{ offers(${search}) { nodes { slots { id } } } days(${search}) { nodes { earliest } } }`;
    const { offers, days } = (await graphql(gateway, query)).body.data;
    const [slot] = await slots();

    expect([offers.nodes[0].slots[0].id, days.nodes[0].earliest]).toEqual([slot.id, slot.start]);
    expect(await billed()).toHaveLength(1);
  });

  it('makes the same calls for a booking after each reset', async () => {
    async function callsOfBooking() {
      await sandbox.reset();
      await client.book(FREE, (await slots())[0].id);
      return (await sandbox.requests()).requests.map(({ operation, outcome }) => [operation, outcome]);
    }
    const first = await callsOfBooking();
    expect(await callsOfBooking()).toEqual(first);
  });

  it('offers a booked slot again after a reset', async () => {
    const before = await slots();
    await client.book(await newCode(), before[0].id);
    expect(await slots()).not.toContainEqual(before[0]);

    await sandbox.reset();

    expect(await slots()).toEqual(before);
  });

  it('shows at once that a practice has cancelled', async () => {
    const code = await newCode();
    const [slot] = await slots(code);
    await client.book(code, slot.id);
    expect(await slots()).not.toContainEqual(slot);
    expect(codeOf(await client.search(withCode(code)))).toBe('REFERRAL_IN_USE');

    await sandbox.practiceCancel({ referralCode: code });

    expect(await client.referral(code)).toMatchObject({ status: 'CANCELLED', cancelledBy: 'PRACTICE' });
    expect(codeOf(await client.search(withCode(code)))).toBeUndefined();
  });

  it('shows at once what a control does to a slot', async () => {
    const [taken, withdrawn, next] = await slots();
    await sandbox.takeSlot({ slotId: taken.id });
    expect((await slots())[0]).toEqual(withdrawn);
    await sandbox.withdrawSlot({ slotId: withdrawn.id });
    expect((await slots())[0]).toEqual(next);
    const added = await sandbox.addSlot({ start: '2027-01-05T07:00' });
    expect((await slots())[0]).toEqual(added);
  });

  it("shows another scenario's slots under the same code and ids", async () => {
    onTestFinished(() => sandbox.load(SCENARIO));
    await client.book(FREE, (await slots())[0].id);
    const practices = [{ slots: [{ start: '2021-06-02T09:00' }] }];
    const [practice] = (await sandbox.load({ now: '2021-06-01T08:00', practices, referrals: [SCENARIO.referrals[0]] }))
      .practices;
    expect(await client.slots(`${withCode(FREE)}, practiceId: "${practice.id}"`)).toEqual(practice.slots);
  });

  it('searches anew when the clock has moved, and lets codes expire', async () => {
    const code = await newCode();
    await slots(code);
    await sandbox.advanceClock({ advanceSeconds: 1 });
    await slots(code);
    expect(await billed()).toHaveLength(2);

    await sandbox.advanceClock({ advanceSeconds: 40 * 86_400 });
    expect(codeOf(await client.search(withCode(code)))).toBe('REFERRAL_EXPIRED');
  });

  it('hides a slot that was booked over /fhir, without another search', async () => {
    const [slot] = await slots();
    const parameters = [fhir.code((await newCode()).replaceAll('-', '')), fhir.slotId(slot.id), fhir.patient()];
    expect((await fhir.call(gateway.url, 'termin_buchen', parameters)).status).toBeLessThan(300);

    expect(await slots()).not.toContainEqual(slot);
    expect(await billed()).toHaveLength(2);
  });

  it('offers the other slots without another search when someone was quicker', async () => {
    const [slot] = await slots();
    await sandbox.addFault({ operation: 'bookSlot', kind: 'slot-taken' });
    expect(codeOf(await client.book(FREE, slot.id))).toBe('SLOT_TAKEN');

    expect(await slots()).not.toContainEqual(slot);
    expect(await billed()).toHaveLength(2);
  });

  it.each([
    ['error', 'UPSTREAM_UNAVAILABLE'],
    ['html', 'UPSTREAM_UNAVAILABLE'],
    ['drop', 'UPSTREAM_UNAVAILABLE'],
    ['rate-limit', 'RATE_LIMITED'],
  ])('turns the fault %s into %s, and a reset ends what it set off', async (kind, code) => {
    await sandbox.addFault({ operation: 'slots', kind, count: 100 });
    for (let i = 0; i < 6; i++) expect(codeOf(await client.search(withCode(FREE)))).toBe(code);

    await sandbox.reset();

    expect(await slots()).toHaveLength(20);
  });

  it('settles a booking whose answer was dropped', async () => {
    const [slot] = await slots();
    await sandbox.addFault({ operation: 'bookSlot', kind: 'drop' });

    expect((await client.book(FREE, slot.id)).body.data.bookSlot.start).toBe(slot.start);
    expect((await billed()).map(({ fault }) => fault)).toEqual([null, 'drop']);
  });

  it('keeps apart from another sandbox', async () => {
    const other = clientOf(await rehearseOnce({ REDIS_URL }));
    const [slot] = await slots();
    await other.book(FREE, slot.id);

    expect((await slots())[0]).toEqual(slot);
    expect(codeOf(await other.search(withCode(FREE)))).toBe('REFERRAL_IN_USE');
  });
}

describe('a rehearsal', () => describeRehearsal());
describe.skipIf(!redisUrl)('a rehearsal with Redis', () => describeRehearsal(redisUrl));

it('flags what it cannot know when WIRE_PROFILE makes the service stricter', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'termin-rehearsal-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const WIRE_PROFILE = join(folder, 'wire.json');
  const search = { maxResults: 10, order: 'earliest', presenceDates: false, radii: [10, 50] };
  writeFileSync(WIRE_PROFILE, JSON.stringify({ dritte: { search } }));
  const gateway = await rehearseOnce({ WIRE_PROFILE });
  const ask = (first: number, more = '') =>
    graphql(
      gateway,
      `{ slots(first: ${first}, search: {kind: PRESENCE, postalCode: "10115", radiusKm: 7, ${withCode(FREE)} ${more}})
        { truncated nodes { id } } }`,
    );

  expect((await ask(5)).body.data.slots).toEqual({ truncated: false, nodes: Array(5).fill(expect.anything()) });
  expect((await ask(20)).body.data.slots).toEqual({ truncated: true, nodes: Array(10).fill(expect.anything()) });
  expect(codeOf(await ask(5, 'from: "2027-01-25"'))).toBe('SEARCH_INCOMPLETE');
  expect((await gateway.sandbox.requests()).requests.filter(({ outcome }) => outcome !== 'OK')).toEqual([]);
});

it('works in a gateway that never listens, and sends nothing to the real service', async () => {
  let reached = 0;
  const real = createServer().on('connection', (socket) => (reached++, socket.destroy()));
  await new Promise<void>((resolve) => real.listen(0, '127.0.0.1', resolve));
  const url = `http://127.0.0.1:${real.address().port}`;
  const live = { UPSTREAM_URL: url, UPSTREAM_PROXY_URL: url, UPSTREAM_TOKEN_URL: url, UPSTREAM_CLIENT_ID: 'portal' };
  const gateway = await createGateway({
    settings: { REHEARSAL: true, ...live },
    scenario: SCENARIO,
    clock: testClock(),
  });
  onTestFinished(() => gateway.close().then(() => void real.close()));

  const { body } = await request(gateway.app).post('/graphql').send({ query: SEARCH });

  expect([body.data.slots.nodes.length, reached]).toEqual([20, 0]);
});

it('asks for one token, and counts a request and a wrong code once', async () => {
  const access = createAccess();
  onTestFinished(access.remove);
  const gateway = await rehearseOnce({ ...access.settings, RATE_LIMIT_PER_MINUTE: 5, UNKNOWN_CODES_PER_MINUTE: 3 });
  const token = bearer(await access.token(gateway.url, ['terminefuerdritte']));
  const guess = async () =>
    codeOf(await graphql(gateway, '{ referral(referralCode: "SAND-BXZZ-2222") { status } }').set(token));

  await graphql(gateway, SEARCH).expect(401);
  await request(gateway.url).post('/fhir/$praesenztermine_suchen').expect(401);
  expect((await graphql(gateway, SEARCH).set(token)).body.data.slots.nodes).toHaveLength(20);
  expect([await guess(), await guess(), await guess()]).toEqual(Array(3).fill('REFERRAL_NOT_FOUND'));
  expect(await guess()).toBe('RATE_LIMITED');
});

it.each(['inventory', 'upstream'])('is refused with MODE=%s', async (MODE) => {
  await expect(createGateway({ settings: { MODE, REHEARSAL: true } })).rejects.toMatchObject({
    name: 'SetupError',
    message: expect.stringContaining('REHEARSAL=true works only in the sandbox'),
  });
});
