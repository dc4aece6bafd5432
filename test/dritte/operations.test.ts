import fc from 'fast-check';
import request from 'supertest';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { addDays, dayOf } from '../../src/domain/berlin-time.js';
import { graphql, startGateway, type TestGateway } from '../support/gateway.js';
import { MONDAY } from '../support/inventory.js';
import { runs } from '../support/runs.js';
import { canCheckXsd, expectValidXml } from '../support/xsd.js';
import {
  all,
  BOOKING,
  call,
  code,
  date,
  errorCode,
  integer,
  patient,
  plz,
  profileErrors,
  SEARCH,
  slotId,
  STATUS,
  wbo,
} from './requests.js';

let gateway: TestGateway;
beforeAll(async () => {
  gateway = await startGateway({ DEMO_PRACTICES: 80 }, { clock: { now: () => MONDAY } });
});
afterAll(() => gateway.close());

const newCode = async (specialties = ['010']) => (await gateway.sandbox.createReferral({ specialties })).code;
const stateOf = async (value: string) =>
  all((await call(gateway.url, STATUS, [code(value)])).resource, 'ServiceRequest')[0];
const slotsOf = async (value: string) => all((await call(gateway.url, SEARCH, [code(value), plz()])).resource, 'Slot');

/** Every kind of answer that the operations give, in the order of a patient's visit. */
async function journey(format: 'xml' | 'json', base: string) {
  const ask = (operation: string, ...parameters: object[]) => call(gateway.url, operation, parameters, format, base);
  const issued = await ask('vermittlungscode_anfordern', wbo('010'));
  const mine = code(issued.resource.parameter[0].valueIdentifier.value);
  const free = await ask(STATUS, mine);
  const video = await ask('videosprechstundentermine_suchen', mine, plz());
  const empty = await ask(SEARCH, mine, plz(), date('von', '2030-01-01'));
  const found = await ask(SEARCH, mine, plz());
  const slot = all(found.resource, 'Slot')[0];
  const booked = await ask('termin_buchen', mine, slotId(slot.id), patient());
  const active = await ask(STATUS, mine);
  const booking = await ask(BOOKING, mine);
  const cancelled = await ask('termin_absagen', mine);
  const revoked = await ask(STATUS, mine);
  const refused = await ask(BOOKING, mine);
  return { slot, booked, cancelled, answers: { issued, free, video, empty, found, active, booking, revoked, refused } };
}

describe('the operations', () => {
  it.each([
    ['xml', '/fhir'],
    ['json', '/fhir'],
    ['xml', '/kven'],
    ['json', '/kven'],
  ] as const)('carry a whole visit in %s on %s, and every answer follows its profile', async (format, base) => {
    const { slot, booked, cancelled, answers } = await journey(format, base);
    const { issued, free, video, active, booking, revoked, refused } = answers;
    for (const answer of Object.values(answers)) {
      expect(answer).toMatchObject({ format, headers: { 'cache-control': 'no-store' } });
      expect(profileErrors(answer.resource)).toEqual([]);
      expect(answer.text).not.toMatch(/Testperson|example\.org|1980-02-29/);
    }
    expect(issued.resource.parameter[0].valueIdentifier.value).toMatch(/^[A-Z2-9]{12}$/);
    expect([booked, cancelled]).toMatchObject([
      { status: 200, text: '' },
      { status: 200, text: '' },
    ]);
    const states = [free, active, revoked].map(({ resource }) => all(resource, 'ServiceRequest')[0]);
    expect(states).toMatchObject([
      { status: 'draft', priority: 'urgent', extension: [{ valueCoding: { code: 'gebunden' } }] },
      { status: 'active' },
      { status: 'revoked', _status: { extension: [{ valueCoding: { code: 'pat' } }] } },
    ]);
    expect(states[0].meta.profile[0]).toContain(base === '/kven' ? '_KVEN_' : '_DRITTE_');
    expect(new Set(all(video.resource, 'Slot').map((s) => s.appointmentType.coding[0].code))).toEqual(new Set(['VR']));
    expect(all(booking.resource, 'Appointment')).toMatchObject([
      { status: 'booked', start: slot.start, end: slot.end },
    ]);
    expect(['Schedule', 'Location', 'Organization'].map((type) => all(booking.resource, type).length)).toEqual([
      1, 1, 1,
    ]);
    expect(booking.text).not.toContain('Distance_To_Search_Center');
    expect([refused.status, errorCode(refused), refused.issue.severity]).toEqual([400, 'NO_BOOKING', 'fatal']);
  });

  it.skipIf(!canCheckXsd)('write XML that passes the HL7 schema', async () => {
    const documents = [];
    for (const base of ['/fhir', '/kven']) {
      documents.push(...Object.values((await journey('xml', base)).answers).map(({ text }) => text));
      documents.push((await request(gateway.url).get(`${base}/metadata`).responseType('blob')).body.toString());
    }
    expectValidXml(...documents);
  });

  it.each([
    ['SAND-BXUN-2222', { status: 'draft', priority: 'routine', extension: [{ valueCoding: { code: 'ungebunden' } }] }],
    ['SAND-BXAK-2222', { status: 'draft', priority: 'asap' }],
    ['SAND-BXRS-2222', { status: 'on-hold' }],
    ['SAND-BXXP-2222', { status: 'completed' }],
  ])('state what %s is', async (fixture, expected) => {
    expect(await stateOf(fixture)).toMatchObject({ ...expected, identifier: [{ value: fixture.replaceAll('-', '') }] });
  });

  it('say when it was the practice that cancelled', async () => {
    const { code: referralCode } = await gateway.sandbox.createReferral({ status: 'BOOKED' });
    await gateway.sandbox.practiceCancel({ referralCode });
    expect((await stateOf(referralCode))._status.extension[0].valueCoding.code).toBe('prov');
  });

  it('give codes that need a referral to the associations only', async () => {
    const refused = await call(gateway.url, 'vermittlungscode_anfordern', [wbo('525')]);
    expect([refused.status, errorCode(refused)]).toEqual([400, 'REFERRAL_REQUIRED']);
    expect(refused.issue.diagnostics).toContain('"leistungsmerkmale"');
    expect((await call(gateway.url, 'vermittlungscode_anfordern', [wbo('525')], 'xml', '/kven')).status).toBe(200);
  });

  it('book again without harm, and refuse the slot to another code', async () => {
    const [mine, other] = [await newCode(), await newCode()];
    const [{ id }] = await slotsOf(mine);
    const book = (value: string, slot: object) =>
      call(gateway.url, 'termin_buchen', [code(value), slot, patient()], 'json');
    expect((await book(mine, slotId(id))).status).toBe(200);
    expect((await book(mine, { name: 'slotId', valueString: id.toUpperCase() })).status).toBe(200);
    const late = await book(other, { name: 'slotId', valueUuid: id });
    expect([late.status, errorCode(late)]).toEqual([400, 'SLOT_TAKEN']);
    expect(late.issue.expression).toEqual(["Parameters.parameter.where(name='slotId')"]);
    expect((await stateOf(other)).status).toBe('draft');
  });
});

describe('a search', () => {
  it('is answered with the same bytes again, until a slot in it is booked', async () => {
    const mine = await newCode();
    const search = () => call(gateway.url, SEARCH, [code(mine), plz(), integer('radius', 19)]);
    const [first, second, third] = [await search(), await search(), await search()];
    expect([first, third].map(({ headers }) => headers['x-cache'])).toEqual(['miss', 'hit']);
    expect(third.text).toBe(second.text);
    expect(third.headers).toMatchObject({ 'cache-control': 'no-store', vary: expect.stringContaining('Accept') });

    const [taken, next] = all(first.resource, 'Slot');
    await call(gateway.url, 'termin_buchen', [code(await newCode()), slotId(taken.id), patient()]);
    const after = all((await search()).resource, 'Slot').map(({ id }) => id);
    expect(after[0]).toBe(next.id);
    expect(after).not.toContain(taken.id);

    await call(gateway.url, 'termin_buchen', [code(mine), slotId(next.id), patient()]);
    expect(errorCode(await search())).toBe('REFERRAL_IN_USE');
  });

  it('hits the cache however it is spelt', async () => {
    const mine = await newCode([]);
    const search = () => call(gateway.url, SEARCH, [code(mine), plz(), wbo('010'), wbo('030')]);
    await search();
    await search();
    const respelt = [wbo('030'), wbo('010'), plz('D-10115'), code(mine.toLowerCase())];
    expect((await call(gateway.url, SEARCH, respelt, 'json')).headers['x-cache']).toBe('hit');
  });

  it('counts the matches that anzahl cuts off', async () => {
    const mine = code(await newCode());
    const whole = (await call(gateway.url, 'termine_suchen', [mine, plz(), integer('anzahl', 500)])).resource;
    const cut = (await call(gateway.url, 'termine_suchen', [mine, plz(), integer('anzahl', 2)])).resource;
    expect(whole.total).toBeGreaterThan(2);
    expect([cut.total, all(whole, 'Slot').length]).toEqual([whole.total, whole.total]);
    expect(all(cut, 'Slot')).toEqual(all(whole, 'Slot').slice(0, 2));
  });

  it('finds the same slots as in GraphQL', async () => {
    const mine = (await gateway.sandbox.createReferral({ urgency: 'ROUTINE' })).code;
    const day = fc.integer({ min: 0, max: 40 }).map((days) => addDays(dayOf(MONDAY), days));
    const searches = fc.record({
      kind: fc.constantFrom('PRESENCE', 'VIDEO'),
      postalCode: fc.constantFrom('10115', '14467', '01097', '80331'),
      radiusKm: fc.option(fc.integer({ min: 1, max: 150 }), { nil: undefined }),
      specialties: fc.subarray(['010', '030', '341', '525'], { minLength: 1 }),
      days: fc.option(fc.tuple(day, day).map((days) => days.sort())),
    });
    let compared = 0;
    await fc.assert(
      fc.asyncProperty(searches, async ({ days, ...search }) => {
        const query = 'query($s: SlotSearch!) { slots(search: $s, first: 100) { radiusKm nodes { id start end } } }';
        const s = { ...search, referralCode: mine, from: days?.[0], until: days?.[1] };
        const { nodes, radiusKm } = (await graphql(gateway, query, { s })).body.data.slots;
        const { resource } = await call(gateway.url, s.kind === 'VIDEO' ? 'videosprechstundentermine_suchen' : SEARCH, [
          code(mine),
          plz(s.postalCode),
          ...s.specialties.map(wbo),
          ...(s.radiusKm ? [integer('radius', s.radiusKm)] : []),
          ...(days ? [date('von', days[0]), date('bis', days[1])] : []),
        ]);
        expect(all(resource, 'Slot').map(({ id, start, end }) => ({ id, start, end }))).toEqual(nodes);
        expect(all(resource, 'OperationOutcome')[0].issue[0].diagnostics).toBe(String(radiusKm));
        compared += nodes.length;
      }),
      { seed: 370, numRuns: runs(8) },
    );
    expect(compared).toBeGreaterThan(runs(75));
  });

  it('that is throttled says when to come back', async () => {
    await gateway.sandbox.addFault({ operation: SEARCH, kind: 'rate-limit' });
    const { status, headers, issue } = await call(gateway.url, SEARCH, [code('SAND-BXFR-2222'), plz()]);
    expect([status, issue.code]).toEqual([429, 'throttled']);
    expect(Number(headers['retry-after'])).toBeGreaterThan(0);
  });
});

describe('/metadata', () => {
  it.each([
    ['/fhir', 9],
    ['/kven', 8],
  ])('on %s lists only operations that are there, each with its parameters', async (base, count) => {
    const { body } = await request(gateway.url).get(`${base}/metadata`).accept('application/json');
    expect(profileErrors(body)).toEqual([]);
    expect(body.rest[0].operation).toHaveLength(count);
    for (const { name, definition } of body.rest[0].operation) {
      const { parameter } = body.contained.find(({ id }) => `#${id}` === definition);
      const { status, issue } = await call(gateway.url, name, [plz(), integer('raduis', 1)].reverse(), 'json', base);
      const inputs = parameter.filter(({ use }) => use === 'in').map(({ name }) => name);
      if (name === 'validate') expect(status).toBe(200);
      else expect(issue.diagnostics).toContain(`This operation takes ${inputs.join(', ')}.`);
    }
  });
});
