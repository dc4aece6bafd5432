import fc from 'fast-check';
import { buildSchema, isObjectType } from 'graphql';
import { compileQuery, type CompiledQuery } from 'graphql-jit';
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { PLAIN_RUNS } from '../../src/api/graphql/compiled-queries.js';
import { typeDefs } from '../../src/api/graphql/type-defs.js';
import { graphql, startGateway, type TestGateway } from '../support/gateway.js';
import { testClock } from '../support/inventory.js';
import { runs } from '../support/runs.js';

vi.mock('graphql-jit', { spy: true });

const SLOT = `fragment Slot on Slot { __typename id kind start end distanceKm specialties { system code display token }
  schedule { id name patientNote languages { token } }
  practice { id name phone address { street city } position { latitude longitude } accessibility { code } accessibilityNotes } }`;
const INFO = 'pageInfo { hasNextPage hasPreviousPage startCursor endCursor } center { name } radiusKm asOf truncated';
const DOCUMENTS = [
  `query ($search: SlotSearch!, $first: Int! = 3, $after: String) {
    slots(search: $search, first: $first, after: $after) {
      nodes { when: start ...Slot practice { bsnr } } edges { cursor distanceKm node { id } } practices { id } ${INFO} } } ${SLOT}`,
  `query Page($search: SlotSearch!, $first: Int = 2) {
    offers(search: $search, first: $first, slotsEach: 2) { nodes { distanceKm hasMoreSlots slots { ...Slot } } ${INFO} }
    ... on Query { languages { code } } } ${SLOT}`,
  `query ($postalCode: String!, $specialties: [String!], $from: Date, $weekday: Weekday! = MONDAY) {
    days(search: {kind: PRESENCE, postalCode: $postalCode, radiusKm: 150, specialties: $specialties, from: $from,
      weekdays: [$weekday, FRIDAY]}) { nodes { date earliest } truncated } }`,
  `query ($referralCode: String!, $postalCode: String!) { places(query: $postalCode) { name } odd: places(query: "\\"+1+'\\\\") { name } placeAt(latitude: 52.5, longitude: 13) { name }
    booking(referralCode: $referralCode) { start ics referral { id status bookableUntil } } }`,
];

const mostly = (usual: unknown[], odd: unknown[]) => fc.constantFrom(...usual, ...usual, ...usual, ...usual, ...odd);
const parts = {
  postalCode: mostly(['10115', '14467', '50667'], ['00000', 10115, '"); throw 1; ("']),
  specialties: mostly([['010'], ['010', '341'], '030'], [[], null, [null]]),
  from: mostly([undefined, null, '2027-01-11', '12.01.2027'], ['2027-02-30', '2027-01']),
};
const variables = fc.record({
  ...parts,
  search: fc.record({
    ...parts,
    kind: mostly(['PRESENCE', 'VIDEO'], ['PHONE']),
    radiusKm: mostly([150, undefined], [0, 1.5]),
    sort: mostly([undefined, 'NEAREST'], [null]),
    notBefore: mostly([undefined, '00:00', '14:00'], ['24:00']),
    weekdays: mostly([undefined, 'MONDAY', ['TUESDAY', 'FRIDAY']], [[1]]),
  }),
  first: mostly([undefined, 1, 7], [null, 0, '3']),
  after: mostly([undefined, null], ['', 'nonsense']),
  weekday: mostly([undefined, 'TUESDAY'], [null]),
  referralCode: mostly(['SAND-BXBK-2222', 'SAND-BXFR-2222'], ['XN6P-F4HP-Z5KX', undefined]),
});

let gateway: TestGateway;
beforeAll(async () => {
  const unlimited = { RATE_LIMIT_PER_MINUTE: 0, UNKNOWN_CODES_PER_MINUTE: 0 };
  gateway = await startGateway({ DEMO_PRACTICES: 100, CACHE_TTL_SECONDS: 0, ...unlimited }, { clock: testClock() });
});
afterAll(() => gateway.close());

async function repeat(query: string) {
  vi.mocked(compileQuery).mockClear();
  for (let run = 0; run <= PLAIN_RUNS; run++) await graphql(gateway, query);
  return vi.mocked(compileQuery).mock.results.map(({ value }) => value as CompiledQuery);
}

it.each(DOCUMENTS.map((query, index) => [index, query] as const))(
  'gives the bytes of a plain run for document %i',
  async (seed, query) => {
    const compiledRuns = vi.spyOn((await repeat(query))[0], 'query');
    let failures = 0;

    for (const [index, given] of fc.sample(fc.noBias(variables), { seed, numRuns: runs(30) }).entries()) {
      const fast = await graphql(gateway, query, given);
      // The comment makes it a document that was never seen.
      const plain = await graphql(gateway, `${query} # ${index}`, given);
      expect([fast.status, fast.text], JSON.stringify(given)).toEqual([plain.status, plain.text]);
      if (fast.status === 200 && fast.body.errors) failures++;
    }

    expect(compiledRuns.mock.calls.length - failures).toBeGreaterThan(runs(3));
    expect(failures).toBeGreaterThan(0);
  },
);

it.each([
  '{ languages { code @skip(if: true) display } }',
  '{ __proto__: languages { code } }',
  '{ __schema { queryType { name } } }',
  'mutation { __typename }',
])('never compiles %s', async (query) => expect(await repeat(query)).toEqual([]));

it('may rely on root fields alone having arguments', () => {
  const types = Object.values(buildSchema(typeDefs).getTypeMap()).filter(isObjectType);
  const taking = types.filter((type) => Object.values(type.getFields()).some(({ args }) => args.length > 0));
  expect(taking.map(({ name }) => name).filter((name) => !name.startsWith('__'))).toEqual(['Query', 'Mutation']);
});
