import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { graphql, startGateway, type TestGateway } from '../support/gateway.js';
import { near, patient, testClock } from '../support/inventory.js';

const OFFERS = `query ($search: SlotSearch!, $first: Int! = 3, $each: Int! = 2, $after: String) {
  offers(search: $search, first: $first, slotsEach: $each, after: $after) {
    edges { cursor node { practice { id } slots { id } } } pageInfo { hasNextPage hasPreviousPage endCursor } } }`;
const search = { kind: 'PRESENCE', postalCode: '10115', radiusKm: 150, specialties: ['010', '030', '341'] };

let gateway: TestGateway;
beforeAll(async () => (gateway = await startGateway({ DEMO_PRACTICES: 200 }, { clock: testClock() })));
afterAll(() => gateway.close());

const dataOf = async (query: string, variables?: object) => (await graphql(gateway, query, variables)).body.data;
const refusalOf = async (query: string, variables?: object) =>
  (await graphql(gateway, query, variables)).body.errors[0];

it("answers the manual's example", async () => {
  const [, query] = /^```graphql\n(.*?)^```/ms.exec(readFileSync('docs/graphql.md', 'utf8')) ?? [];
  const { offers, days } = await dataOf(query);
  expect(offers.nodes[0].slots[0].start).toContain(days.nodes[0].date);
});

describe('offers', () => {
  it("continue after any edge's cursor", async () => {
    const { offers } = await dataOf(OFFERS, { search });
    const rest = (await dataOf(OFFERS, { search, first: 2, after: offers.edges[0].cursor })).offers;

    expect(rest.edges).toEqual(offers.edges.slice(1));
    expect([offers.pageInfo, rest.pageInfo]).toEqual(
      [false, true].map((hasPreviousPage) => ({
        hasPreviousPage,
        hasNextPage: true,
        endCursor: offers.edges[2].cursor,
      })),
    );
  });

  it.each([
    [{ first: 51 }, 'first'],
    [{ each: 0 }, 'slotsEach'],
    [{ each: 21 }, 'slotsEach'],
    [{ search: { ...search, practiceId: ' ' } }, 'search.practiceId'],
  ])('refuse %j', async (given, field) => {
    expect((await refusalOf(OFFERS, { search, ...given })).extensions).toMatchObject({ code: 'BAD_USER_INPUT', field });
  });

  it('refuse a cursor of slots', async () => {
    const { slots } = await dataOf(
      'query ($search: SlotSearch!) { slots(search: $search) { pageInfo { endCursor } } }',
      { search },
    );
    expect((await refusalOf(OFFERS, { search, after: slots.pageInfo.endCursor })).extensions.field).toBe('after');
  });

  it('cost by the slots that they may hold, and days like any search', async () => {
    const many = (count: number, field: string) =>
      `query ($s: SlotSearch!) { ${Array.from({ length: count }, (_, n) => `a${n}: ${field}`).join(' ')} }`;
    const largest = 'offers(search: $s, first: 50, slotsEach: 20) { nodes { slots { id start end kind distanceKm } } }';

    expect((await dataOf(many(2, largest), { s: search })).a1.nodes.length).toBeGreaterThan(3);
    for (const query of [many(10, largest), many(50, 'days(search: $s) { truncated }')]) {
      expect((await refusalOf(query, { s: search })).message).toContain('points of cost');
    }
  });
});

describe('placeAt', () => {
  const PLACE_AT =
    'query ($latitude: Float!, $longitude: Float!) { placeAt(latitude: $latitude, longitude: $longitude) { postalCode } }';

  it('finds the nearest centre, and nothing far from any', async () => {
    expect(await dataOf(PLACE_AT, near('01097', 0.1))).toEqual({ placeAt: { postalCode: '01097' } });
    expect(await dataOf(PLACE_AT, { latitude: 48.86, longitude: 2.35 })).toEqual({ placeAt: null });
    expect(await dataOf(PLACE_AT, { latitude: 90, longitude: -180 })).toEqual({ placeAt: null });
  });

  it.each([
    [152.5163, 'OUT_OF_RANGE'],
    ['52.5163', 'MALFORMED'],
  ])('refuses the latitude %j without repeating it', async (latitude, reason) => {
    const error = await refusalOf(PLACE_AT, { latitude, longitude: 13.3777 });
    expect(error.extensions).toEqual({ code: 'BAD_USER_INPUT', field: 'latitude', reason });
    expect(error.message).not.toContain('5163');
  });
});

it('lists filters that a search takes, all at once', async () => {
  const lists = await dataOf('{ languages { token } accessibility: accessibilityFeatures { token } }');
  for (const [name, codings] of Object.entries<{ token: string }[]>(lists)) {
    expect(codings.length).toBeGreaterThan(1);
    const { body } = await graphql(gateway, OFFERS, {
      search: { ...search, [name]: codings.slice(0, 100).map(({ token }) => token) },
    });
    expect(body.errors).toBeUndefined();
  }
});

it('gives a booking its referral, under one id, and the file that removes it from a calendar', async () => {
  const STATE = 'id status bookableUntil';
  const fresh = (await dataOf(`mutation { requestReferralCode(specialties: ["010"]) { code ${STATE} } }`))
    .requestReferralCode;
  const referralCode = fresh.code;
  const { offers } = await dataOf(OFFERS, { search: { kind: 'PRESENCE', postalCode: '10115', referralCode } });
  const input = { referralCode, slotId: offers.edges[0].node.slots[0].id, patient };

  const { bookSlot } = await dataOf(
    `mutation ($input: BookSlotInput!) { bookSlot(input: $input) { ics cancellationIcs referral { ${STATE} } } }`,
    { input },
  );

  expect(fresh.bookableUntil).toBeNull();
  expect(bookSlot.referral).toEqual({ id: fresh.id, status: 'BOOKED', bookableUntil: '2027-02-08' });
  expect((await dataOf('{ referral(referralCode: "SAND-BXFR-2222") { id } }')).referral.id).not.toBe(fresh.id);
  expect(bookSlot.cancellationIcs).toContain(/^UID:.+/m.exec(bookSlot.ics)?.[0]);
  expect(bookSlot.cancellationIcs).toMatch(/^SEQUENCE:1\b.*^STATUS:CANCELLED/ms);
});
