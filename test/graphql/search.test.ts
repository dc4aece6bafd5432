import { getDistance } from 'geolib';
import { DateTime } from 'luxon';
import request from 'supertest';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { graphql, startGateway, type TestGateway } from '../support/gateway.js';
import { testClock } from '../support/inventory.js';

const SLOTS = `query ($search: SlotSearch!, $first: Int! = 100, $after: String) {
  slots(search: $search, first: $first, after: $after) {
    nodes {
      id kind start end distanceKm specialties { code token }
      schedule { id languages { code token } }
      practice { id position { latitude longitude } accessibility { code } }
    }
    practices { id } center { postalCode name position { latitude longitude } }
    radiusKm asOf truncated pageInfo { hasNextPage endCursor }
  }
}`;
const BERLIN = { kind: 'PRESENCE', postalCode: '10115', radiusKm: 150, specialties: ['010', '030', '341'] };

let gateway: TestGateway;
let everything;

const ask = (search: object, more: object = {}) =>
  graphql(gateway, SLOTS, { search: { ...BERLIN, ...search }, ...more });
const ids = (slots) => slots.map(({ id }) => id);
const local = (slot) => DateTime.fromISO(slot.start, { setZone: true });

async function allSlots(search: object, first = 100) {
  const slots = [];
  for (let after = null, more = true; more;) {
    const { body } = await ask(search, { first, after });
    expect(body.errors).toBeUndefined();
    slots.push(...body.data.slots.nodes);
    ({ endCursor: after, hasNextPage: more } = body.data.slots.pageInfo);
  }
  return slots;
}

beforeAll(async () => {
  gateway = await startGateway({ DEMO_PRACTICES: 300 }, { clock: testClock() });
  everything = await allSlots({});
});
afterAll(() => gateway.close());

describe('slots', () => {
  it('lists slots within the radius by start, with Berlin offsets and each practice once', async () => {
    const { slots } = (await ask({})).body.data;
    expect(slots).toMatchObject({ radiusKm: 150, truncated: false, asOf: '2027-01-04T07:00:00+01:00' });
    expect(slots.center).toMatchObject({ postalCode: '10115', name: 'Berlin' });
    expect(slots.nodes).toHaveLength(100);
    expect(ids(slots.practices)).toEqual([...new Set(slots.nodes.map((slot) => slot.practice.id))]);
    for (const slot of everything) {
      expect(slot.distanceKm).toBe(getDistance(slots.center.position, slot.practice.position) / 1000);
      expect(slot.distanceKm).toBeLessThanOrEqual(150);
      expect(local(slot).offset).toBe(local(slot).setZone('Europe/Berlin').offset);
    }
    expect(everything).toEqual(everything.toSorted((a, b) => local(a) - local(b) || (a.id < b.id ? -1 : 1)));
  });

  it('sorts by distance, then start, across pages', async () => {
    const expected = everything.toSorted((a, b) => a.distanceKm - b.distanceKm);
    expect(ids(await allSlots({ sort: 'NEAREST' }, 73))).toEqual(ids(expected));
  });

  it.each([
    [{ radiusKm: 5 }, (slot) => slot.distanceKm <= 5],
    [{ specialties: ['W341'] }, (slot) => slot.specialties.some(({ code }) => ['341', '09'].includes(code))],
    [{ from: '11.01.2027', until: '2027-01-12' }, (slot) => /^2027-01-1[12]/.test(slot.start)],
    [{ weekdays: ['TUESDAY', 'SUNDAY'] }, (slot) => [2, 7].includes(local(slot).weekday)],
    [{ notBefore: '9:00', notAfter: '10:00' }, (slot) => /T(09:|10:00)/.test(slot.start)],
    [{ languages: ['en'] }, (slot) => slot.schedule.languages.some(({ code }) => code === 'en')],
    [{ accessibility: ['02', '08'] }, (slot) => slot.practice.accessibility.length === 2],
  ])('filters by %j', async (filter, passes) => {
    const expected = everything.filter(passes);
    expect(expected.length).toBeGreaterThan(0);
    expect(expected.length).toBeLessThan(everything.length);
    expect(ids(await allSlots(filter))).toEqual(ids(expected));
  });

  it('finds with an urgency what a new code of that urgency finds', async () => {
    const withCode = await allSlots({ referralCode: 'sand bxak 2222', specialties: null });
    expect(withCode.length).toBeGreaterThan(0);
    expect(ids(await allSlots({ urgency: 'ACUTE', specialties: ['010'] }))).toEqual(ids(withCode));
  });

  it('widens a video search, and later pages keep its radius', async () => {
    const search = { kind: 'VIDEO', postalCode: '25980', radiusKm: null, specialties: ['314'] };
    const first = (await ask(search, { first: 2 })).body.data.slots;
    const second = (await ask(search, { first: 2, after: first.pageInfo.endCursor })).body.data.slots;
    expect(first.radiusKm).toBeGreaterThan(25);
    expect(second).toMatchObject({ radiusKm: first.radiusKm, nodes: [{ kind: 'VIDEO' }, { kind: 'VIDEO' }] });
  });

  it('answers an empty list when nothing is free', async () => {
    const { body } = await ask({ from: '2030-01-01' });
    expect(body).toMatchObject({ data: { slots: { nodes: [], pageInfo: { hasNextPage: false, endCursor: null } } } });
  });

  it('refuses a cursor from another search, and one that was altered', async () => {
    const cursor = (await ask({}, { first: 1 })).body.data.slots.pageInfo.endCursor;
    for (const [search, after] of [
      [{ radiusKm: 149 }, cursor],
      [{ sort: 'NEAREST' }, cursor],
      [{}, `${cursor}A`],
      [{}, ''],
    ]) {
      const { body } = await ask(search, { after });
      expect(body.errors[0].extensions).toEqual({ code: 'BAD_USER_INPUT', field: 'after', reason: 'MALFORMED' });
    }
  });

  it('shares a cache entry between equal searches, however they are spelt', async () => {
    const token = 'https://fhir.kbv.de/CodeSystem/KBV_CS_SFHIR_BAR2_WBO|030';
    const first = await ask({ postalCode: '01097', radiusKm: null, specialties: ['010', '030'] });
    const second = await ask({
      postalCode: 'D-01097',
      radiusKm: 20,
      specialties: [token, 'W010', '010'],
      weekdays: [],
    });
    expect([first.headers['x-cache'], second.headers['x-cache']]).toEqual(['miss', 'hit']);
    expect(second.body).toEqual(first.body);
    expect(first.body.data.slots.center.name).toBe('Dresden');
  });

  it('answers a GET too', async () => {
    const variables = JSON.stringify({ search: BERLIN, first: 3 });
    const { body } = await request(gateway.url).get('/graphql').query({ query: SLOTS, variables });
    expect(body.data.slots.nodes).toEqual(everything.slice(0, 3));
  });
});

describe('look-ups', () => {
  it.each(['Muenchen', 'münchen', '803'])('finds Munich by %j', async (query) => {
    const { body } = await graphql(gateway, 'query ($query: String!) { places(query: $query) { name } }', { query });
    expect(body.data.places.length).toBeGreaterThan(2);
    expect(body.data.places[0]).toEqual({ name: 'München' });
  });

  it('finds a specialty by an everyday word, and says whether it needs a referral', async () => {
    const { body } = await graphql(
      gateway,
      `
        {
          gp: specialties(query: "hausarzt") {
            ...S
          }
          skin: specialties(query: "Haut") {
            ...S
          }
        }
        fragment S on Specialty {
          coding {
            code
          }
          referralRequired
        }
      `,
    );
    expect(body.data.gp).toContainEqual({ coding: { code: '010' }, referralRequired: false });
    expect(body.data.skin).toContainEqual({ coding: { code: '070' }, referralRequired: true });
  });
});
