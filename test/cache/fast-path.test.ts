import fc from 'fast-check';
import request from 'supertest';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { ResponseCache } from '../../src/server/response-cache.js';
import { DemoKeeper } from '../../src/sandbox/demo-keeper.js';
import { graphql, startGateway, type TestGateway } from '../support/gateway.js';
import { patient, testClock } from '../support/inventory.js';
import { runs } from '../support/runs.js';

// The demo data is deterministic, so two gateways on one clock start alike. One caches for an hour, one never.
const clock = testClock();
let fast: TestGateway;
let plain: TestGateway;
const resend = vi.spyOn(ResponseCache.prototype, 'resend');
const wasResent = () => resend.mock.settledResults.at(-1).value === true;
const catchUp = vi.spyOn(DemoKeeper.prototype, 'catchUp');

/** Each gateway tops its demo data up on a timer of its own, so the two would differ for a moment. */
async function passTime(minutes: number) {
  clock.advance(minutes * 60_000);
  const keepers = [...new Set(catchUp.mock.contexts)];
  expect(keepers).toHaveLength(2);
  await Promise.all(keepers.map((keeper) => keeper.catchUp()));
}

beforeAll(async () => {
  const settings = { DEMO_PRACTICES: 60, RATE_LIMIT_PER_MINUTE: 0 };
  fast = await startGateway({ ...settings, CACHE_TTL_SECONDS: 3600 }, { clock });
  plain = await startGateway({ ...settings, CACHE_TTL_SECONDS: 0 }, { clock });
});
afterAll(() => Promise.all([fast.close(), plain.close()]));

const CODE = 'SAND-BXUN-2222';
const BERLIN = '{kind: PRESENCE, postalCode: "10115", specialties: ["010"]}';
const PAGE = 'fragment Page on SlotConnection { nodes { id start } radiusKm pageInfo { hasNextPage endCursor } }';
const DOCUMENTS = [
  `query A($s: SlotSearch!) { slots(search: $s, first: 3) { ...Page } } ${PAGE}`,
  `query A($s: SlotSearch!, $on: Boolean!) {
     a: slots(search: $s, first: 2) { nodes { when: start ... on Slot @include(if: $on) { id } } }
     b: slots(search: ${BERLIN}, first: 1) @skip(if: $on) { practices { name } nodes { id } } }`,
  `query A($s: SlotSearch!) { slots(search: $s, first: 12) { ...Page } }
   query B { slots(search: ${BERLIN}, first: 4) { ...Page } } ${PAGE}`,
  `query A($s: SlotSearch!) { days(search: $s) { nodes { date earliest } truncated } }`,
  `query A($s: SlotSearch!) {
     offers(search: $s, first: 2, slotsEach: 2) { nodes { distanceKm hasMoreSlots practice { name } slots { id start } }
       pageInfo { hasNextPage endCursor } } }`,
  `query A($s: SlotSearch!) { ...Root } fragment Root on Query {
     slots(search: $s, first: 1) { nodes { id } } slots2: referral(referralCode: "${CODE}") { status } }`,
];
const SEARCHES = [
  { kind: 'PRESENCE', postalCode: '10115', specialties: ['010'] },
  { kind: 'PRESENCE', postalCode: '10115', specialties: ['001', '030'], sort: 'NEAREST', referralCode: CODE },
  { kind: 'PRESENCE', postalCode: '10115', specialties: ['010'], urgency: 'ACUTE' },
  { kind: 'VIDEO', postalCode: '14467', specialties: ['010'], until: '2027-01-08' },
];

const graphqlRequest = fc
  .record({
    query: fc.constantFrom(...DOCUMENTS),
    variables: fc.record({ s: fc.constantFrom(...SEARCHES), on: fc.boolean() }),
    operationName: fc.constantFrom('A', 'A', 'A', 'B', undefined),
  })
  .map((body) => (gateway) => request(gateway.url).post('/graphql').send(body));

const fhirRequest = fc
  .tuple(fc.constantFrom('praesenztermine', 'videosprechstundentermine'), fc.constantFrom('xml', 'json'))
  .map(([kind, format]) => (gateway) => {
    const parameter = [
      { name: 'vermittlungscode', valueString: 'SAND-BXFR-2222' },
      { name: 'plz', valueString: '10115' },
      { name: 'anzahl', valueInteger: 2 },
    ];
    const call = request(gateway.url).post(`/fhir/$${kind}_suchen`).accept(`application/fhir+${format}`);
    return call.buffer().parse(asText).send({ resourceType: 'Parameters', parameter });
  });

function asText(response, done) {
  response.text = '';
  response.setEncoding('utf8').on('data', (text) => (response.text += text));
  response.on('end', done);
}

const event = fc.oneof(
  fc.record({ book: fc.nat(5), kind: fc.constantFrom('PRESENCE', 'VIDEO'), withFixture: fc.boolean() }),
  fc.record({ cancel: fc.constant(true) }),
  fc.record({ minutes: fc.constantFrom(1, 15, 45, 200) }),
);

/** Bytes are kept from a request's second coming on. */
const START = {};

const booked = new Map<TestGateway, string[]>();

async function apply(gateway: TestGateway, { book, kind, withFixture, cancel }) {
  const codes = booked.get(gateway) ?? booked.set(gateway, []).get(gateway);
  if (cancel && codes.length > 0) await gateway.sandbox.practiceCancel({ referralCode: codes.pop() }).catch(() => null);
  if (book === undefined) return;
  const search = BERLIN.replace('PRESENCE', kind);
  const { nodes } = (await graphql(plain, `{ slots(search: ${search}) { nodes { id } } }`)).body.data.slots;
  const referralCode = withFixture ? CODE : (await gateway.sandbox.createReferral({ urgency: 'ROUTINE' })).code;
  const input = { referralCode, slotId: nodes[book].id, patient };
  const { body } = await graphql(gateway, 'mutation ($input: BookSlotInput!) { bookSlot(input: $input) { id } }', {
    input,
  });
  if (body.data.bookSlot) codes.push(referralCode);
}

/** A bundle's own id and timestamp tell when it was made. */
const comparable = ({ status, text, headers }) => [
  status,
  headers['content-type'],
  text
    .replace(/(timestamp"?( value=|:)"|lastUpdated"?( value=|:)")[^"]+/g, '')
    .replace(/[\da-f]{8}(?<!de30....)-[\da-f-]{27}/g, ''),
];

describe('finished bytes', () => {
  it('never differ from a plain answer, whatever is booked and however time passes', async () => {
    let resent = 0;
    const requests = fc.array(fc.oneof({ arbitrary: graphqlRequest, weight: 4 }, fhirRequest), {
      minLength: 3,
      maxLength: 5,
    });
    const alike = fc.asyncProperty(requests, fc.array(event, { minLength: 2, maxLength: 4 }), async (asks, events) => {
      for (const next of [START, ...events]) {
        await passTime(next.minutes ?? 0);
        // The plain gateway chooses the slot, so it books last.
        await apply(fast, next);
        await apply(plain, next);
        for (const ask of next === START ? [...asks, ...asks] : asks) {
          const answer = await ask(fast);
          if (wasResent()) resent++;
          expect(comparable(answer)).toEqual(comparable(await ask(plain)));
        }
      }
    });
    await fc.assert(alike, { seed: 7, numRuns: runs(7), endOnFailure: true });
    expect(resent).toBeGreaterThan(runs(10));
  });

  const slots = `slots(search: ${BERLIN}) { nodes { id } }`;
  it.each([
    [true, `{ ${slots} places(query: "Bonn") { name } }`],
    [false, `{ ${slots} referral(referralCode: "${CODE}") { status } }`],
    [false, `{ ${slots} ...F } fragment F on Query { x: booking(referralCode: "${CODE}") @skip(if: true) { id } }`],
    [false, `{ ${slots} other: slots(search: {kind: VIDEO, postalCode: "00000", specialties: ["010"]}) { asOf } }`],
  ])('are resent (%s) for %s', async (expected, query) => {
    await graphql(fast, query);
    await graphql(fast, query);
    expect(wasResent()).toBe(false);
    await graphql(fast, query);
    expect(wasResent()).toBe(expected);
  });
});
