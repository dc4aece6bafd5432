import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { buildSchema, getNamedType, isObjectType } from 'graphql';
import request from 'supertest';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { PLAIN_RUNS } from '../../src/api/graphql/compiled-queries.js';
import { Documents } from '../../src/api/graphql/documents.js';
import { REUSABLE_OPERATIONS } from '../../src/api/graphql/endpoint.js';
import { typeDefs } from '../../src/api/graphql/type-defs.js';
import { graphql, startGateway, type TestGateway } from '../support/gateway.js';
import { testClock } from '../support/inventory.js';

const MB = 1024 * 1024;
const SEARCH = 'search: { kind: PRESENCE, postalCode: "10115", specialties: ["010"] }';
const UNKNOWN_PLACE = SEARCH.replace('10115', '99999');
const repeat = (count: number, text: (n: number) => string) =>
  Array.from({ length: count }, (_, n) => text(n)).join(' ');
const commented = (n: number) => `{ a${n}: __typename }${'\n# a comment'.repeat(1900)}`;

const clock = testClock();
let gateway: TestGateway;
beforeAll(async () => (gateway = await startGateway({ DEMO_PRACTICES: 1, UNKNOWN_CODES_PER_MINUTE: 0 }, { clock })));
afterAll(() => gateway.close());

describe('the heap', () => {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc');
  function used() {
    collect();
    // V8 frees buffers in the background, and only the next collection waits for that.
    collect();
    return process.memoryUsage().heapUsed + process.memoryUsage().external;
  }

  it.each<[string, number, (n: number) => object]>([
    ['comments', 150, (n) => ({ query: commented(n) })],
    ['escapes', 50, (n) => ({ query: `{ a${n}: places(query: "${'\\na'.repeat(16_000)}") { name } }` })],
    ['a padded body', 40, (n) => ({ query: `{ padded${n}: __typename }`, extensions: { a: 'x'.repeat(1_000_000) } })],
  ])('keeps no more than the store of documents allows, of documents with %s', async (_, count, body) => {
    const before = used();
    for (let n = 0; n < count; n++) await request(gateway.url).post('/graphql').send(body(n)).expect(200);
    expect(used() - before).toBeLessThan(32 * MB);
  });
});

it('refuses a further large document while slow requests hold many, but no small or shared one', async () => {
  const documents = new Documents();
  const run = (query: string, work: Promise<unknown> = Promise.resolve('ran')) =>
    documents.holding(documents.admit({ query, variables: {}, operationName: undefined }), () => work);
  let finish;
  const slow = new Promise((resolve) => (finish = resolve));
  const held = Promise.allSettled(Array.from({ length: 70 }, (_, n) => run(commented(n), slow)));

  await expect(run(commented(70))).rejects.toMatchObject({ code: 'UNAVAILABLE' });
  expect([await run(commented(0)), await run('{ now }')]).toEqual(['ran', 'ran']);
  finish();
  await held;
  expect(await run(commented(70))).toBe('ran');
});

describe('a repeated query', () => {
  async function theOnlyAnswer(query: string) {
    const texts = new Set<string>();
    for (let run = 0; run < PLAIN_RUNS + 3; run++) texts.add((await graphql(gateway, query)).text);
    expect([...texts]).toHaveLength(1);
    return JSON.parse([...texts][0]);
  }

  it('keeps apart an alias and a path that are spelt alike', async () => {
    const { data } = await theOnlyAnswer(`{ referral_booking: referral(referralCode: "SAND-BXFR-2222") { status }
      booking(referralCode: "SAND-BXBK-2222") { referral { status } } }`);
    expect(data).toEqual({ referral_booking: { status: 'FREE' }, booking: { referral: { status: 'BOOKED' } } });
  });

  const slowly = 'booking(referralCode: "SAND-BXFR-2222") { id }';
  const atOnce = 'referral(referralCode: "x") { id }';
  it.each([
    [`{ a: ${slowly} b: ${atOnce} }`, ['a', 'b']],
    [`{ a: ${slowly} b: places(query: "x", first: 0) { name } c: ${atOnce} }`, ['a', 'b']],
    [
      `{ ...F b: slots(${SEARCH}, first: 0) { asOf } } fragment F on Query { a: days(${UNKNOWN_PLACE}) { truncated } }`,
      ['a'],
    ],
  ])('always has the same errors: %s', async (query, paths) => {
    expect((await theOnlyAnswer(query)).errors.map(({ path }) => path[0])).toEqual(paths);
  });

  it('is not answered from finished bytes if it asks for the time', async () => {
    const now = async () => (await graphql(gateway, `{ now slots(${SEARCH}) { radiusKm } }`)).body.data.now;
    const [, , before] = [await now(), await now(), await now()];
    clock.set(clock.now() + 1000);
    expect(Date.parse(await now()) - Date.parse(before)).toBe(1000);
  });

  it('reaches nothing private from what finished bytes may hold', () => {
    const roots = buildSchema(typeDefs).getQueryType().getFields();
    const names = REUSABLE_OPERATIONS.flatMap((name) => (name === 'search' ? ['slots', 'offers', 'days'] : name));
    const types = new Set(names.map((name) => getNamedType(roots[name].type)));
    for (const type of types) {
      if (isObjectType(type)) for (const field of Object.values(type.getFields())) types.add(getNamedType(field.type));
    }
    const reached = [...types].map(({ name }) => name);
    expect(reached).toContain('Practice');
    expect(reached.filter((name) => ['Booking', 'Referral', 'Watch'].includes(name))).toEqual([]);
  });
});

describe('the cost of a count', () => {
  const offers = `offers(${SEARCH}, first: $n, slotsEach: $e) { nodes { slots { ${repeat(9, () => 'id start end')} } } }`;
  const codeOf = async (declared: string, variables = {}) =>
    (await graphql(gateway, `query (${declared}) { a: ${offers} b: ${offers} }`, variables)).body.errors?.[0].extensions
      .code;

  it.each(['$n: Int! = 5, $e: Int! = 3', '$n: Int, $e: Int'])('is that of its default: %s', async (declared) => {
    expect(await codeOf(declared)).toBeUndefined();
    expect(await codeOf(declared, { n: 50, e: 20 })).toBe('LIMIT_EXCEEDED');
  });

  it('grows with a long alias, which every row repeats', async () => {
    const query = `{ offers(${SEARCH}, first: 50, slotsEach: 20) { nodes { slots { ${repeat(10, (n) => `${'a'.repeat(127)}${n}: id`)} } } } }`;
    expect((await graphql(gateway, query)).body.errors[0].message).toContain('points of cost');
  });

  it('counts a large default too', async () => {
    expect(await codeOf('$n: Int = 50, $e: Int = 20')).toBe('LIMIT_EXCEEDED');
  });
});
