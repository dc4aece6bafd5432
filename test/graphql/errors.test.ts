import fc from 'fast-check';
import { getIntrospectionQuery } from 'graphql';
import request from 'supertest';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { graphql, startGateway, type TestGateway } from '../support/gateway.js';
import { patient } from '../support/inventory.js';
import { runs } from '../support/runs.js';

const SLOTS = 'query ($s: SlotSearch!, $n: Int! = 5) { slots(search: $s, first: $n) { nodes { id } } }';
const BOOK = 'mutation ($i: BookSlotInput!) { bookSlot(input: $i) { id } }';
const SEARCH = { kind: 'PRESENCE', postalCode: '10115', specialties: ['010'] };
const CODE = 'XN6P-F4HP-Z5KX';

let gateway: TestGateway;
beforeAll(async () => (gateway = await startGateway({ DEMO_PRACTICES: 1, UNKNOWN_CODES_PER_MINUTE: 0 })));
afterAll(() => gateway.close());

const post = (body: string | Buffer, type = 'application/json') =>
  request(gateway.url)
    .post('/graphql')
    .type(type)
    .serialize((same) => same)
    .send(body);
const repeat = (count: number, text: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => text(index)).join(' ');

function expectRefusal({ status, body, text }, code: string, field?: string) {
  expect(body.errors[0].extensions).toMatchObject({ code, ...(field && { field }) });
  expect(status).toBeLessThan(500);
  expect(Object.values(body.data ?? {}).filter(Boolean)).toEqual([]);
  expect(text).not.toMatch(/XN6P|Testperson|stacktrace/i);
}

describe('a search', () => {
  it.each([
    [{ postalCode: '1097' }, 'BAD_USER_INPUT', 'postalCode'],
    [{ postalCode: 10115 }, 'BAD_USER_INPUT', 'postalCode'],
    [{ postalCode: undefined }, 'BAD_USER_INPUT', 'postalCode'],
    [{ postalCode: '00000' }, 'UNKNOWN_POSTAL_CODE', 'postalCode'],
    [{ kind: 'PHONE' }, 'BAD_USER_INPUT', 'kind'],
    [{ radiusKm: 151 }, 'BAD_USER_INPUT', 'radiusKm'],
    [{ kind: 'VIDEO', radiusKm: 0 }, 'BAD_USER_INPUT', 'radiusKm'],
    [{ raduis: 5, referralCode: CODE }, 'BAD_USER_INPUT', 'raduis'],
    [{ specialties: [] }, 'BAD_USER_INPUT', 'specialties'],
    [{ specialties: ['999'] }, 'BAD_USER_INPUT', 'specialties'],
    [{ specialties: ['urn:a|\0'] }, 'BAD_USER_INPUT', 'specialties'],
    [{ from: '2027-02-30', referralCode: CODE }, 'BAD_USER_INPUT', 'from'],
    [{ from: '2027-02-02', until: '2027-02-01' }, 'BAD_USER_INPUT', 'until'],
    [{ notBefore: '24:00' }, 'BAD_USER_INPUT', 'notBefore'],
    [{ notBefore: '12:00', notAfter: '11:00' }, 'BAD_USER_INPUT', 'notAfter'],
    [{ weekdays: ['MONTAG'] }, 'BAD_USER_INPUT', 'weekdays'],
    [{ sort: null }, 'BAD_USER_INPUT', 'sort'],
    [{ referralCode: 'A1B2-C3D4-E5F6' }, 'BAD_USER_INPUT', 'referralCode'],
    [{ referralCode: CODE }, 'REFERRAL_NOT_FOUND', 'referralCode'],
    [{ referralCode: 'SAND-BXXP-2222' }, 'REFERRAL_EXPIRED', 'referralCode'],
    [{ referralCode: 'SAND-BXBK-2222' }, 'REFERRAL_IN_USE', 'referralCode'],
  ])('with %j fails as %s at search.%s', async (changes, code, field) => {
    expectRefusal(await graphql(gateway, SLOTS, { s: { ...SEARCH, ...changes } }), code, `search.${field}`);
  });

  it.each([0, 101, 1.5, null])('refuses first: %j', async (n) => {
    expectRefusal(await graphql(gateway, SLOTS, { s: SEARCH, n }), 'BAD_USER_INPUT', 'first');
  });

  it('needs a code where the operator says so', async () => {
    const strict = await startGateway({ DEMO_PRACTICES: 1, REQUIRE_REFERRAL_CODE: true });
    const refused = await graphql(strict, SLOTS, { s: SEARCH });
    const allowed = await graphql(strict, SLOTS, { s: { ...SEARCH, referralCode: 'SAND-BXFR-2222' } });
    await strict.close();
    expectRefusal(refused, 'REFERRAL_REQUIRED', 'search.referralCode');
    expect(allowed.body.data.slots.nodes).toHaveLength(5);
  });
});

describe('an error names the argument and repeats no value', () => {
  const inline = (rest: string) => `{ slots(search: {kind: VIDEO, postalCode: "10115", ${rest}}) { asOf } }`;
  it.each([
    [inline(`referralCode: "${CODE}", from: "soon"`), {}, 'search.from'],
    [inline('referralCode: XN6PF4HPZ5KX'), {}, 'search.referralCode'],
    [`query ($day: Date) ${inline('until: $day')}`, { day: CODE }, 'search.until'],
    [`{ booking(referralCode: ["${CODE}"]) { id } }`, {}, 'referralCode'],
    ['{ booking { id } }', {}, 'referralCode'],
    [BOOK, { i: { referralCode: CODE, patient } }, 'input.slotId'],
    [BOOK, { i: { referralCode: CODE, slotId: 'x', patient: 'Testperson' } }, 'input.patient'],
    [
      BOOK,
      { i: { referralCode: CODE, slotId: 'x', patient: { ...patient, birthDate: 1 } } },
      'input.patient.birthDate',
    ],
    [BOOK, { i: { referralCode: CODE, slotId: 'x', patient: { ...patient, email: '' } } }, 'input.patient.phone'],
    [`{ booking(referralCode "${CODE}") { id } }`, {}, undefined],
    ['{ booking(referralCode "Testperson") { id } }', {}, undefined],
    ['{ booking(referralCode XN6PF4HPZ5KX) { id } }', {}, undefined],
    ['query ($unused: Int = "Testperson") { __typename }', {}, undefined],
  ])('in %s with %j', async (query, variables, field) => {
    expectRefusal(await graphql(gateway, query, variables), 'BAD_USER_INPUT', field);
  });
});

describe('a request', () => {
  it('that misspells a field is told where, and what was probably meant', async () => {
    const { status, body } = await graphql(gateway, '{\n  plaices(query: "x") { name } }');
    expect(status).toBe(400);
    expect(body.errors).toMatchObject([
      { message: expect.stringContaining(`Did you mean "places"`), locations: [{ line: 2, column: 3 }] },
    ]);
  });

  it.each(['', '{', '[]', 'null', '{}', '{"query":1}', '{"query":"{__typename}","variables":[]}'])(
    'with the body %j is refused',
    async (body) => expectRefusal(await post(body), 'BAD_USER_INPUT'),
  );

  it.each([
    [{ specialties: ['010', null] }, 'search.specialties cannot hold null.'],
    [{ radiusKm: 2 ** 31 }, 'search.radiusKm must be a whole number that fits in 32 bits.'],
  ])('with %j is told the true cause', async (given, message) => {
    expect((await graphql(gateway, SLOTS, { s: { ...SEARCH, ...given } })).body.errors).toMatchObject([{ message }]);
  });

  it('is read from UTF-16 with a byte-order mark', async () => {
    const text = `\ufeff${JSON.stringify({ query: '{ places(query: "Köln", first: 1) { name } }' })}`;
    expect((await post(Buffer.from(text, 'utf16le'))).body).toEqual({ data: { places: [{ name: 'Köln' }] } });
  });

  it('cannot change anything by GET or as a form', async () => {
    const query = 'mutation { cancelBooking(referralCode: "SAND-BXBK-2222") { status } }';
    expect((await request(gateway.url).get('/graphql').query({ query })).status).toBe(405);
    expect((await post(JSON.stringify({ query }), 'text/plain')).status).toBe(415);
    const { body } = await graphql(gateway, '{ referral(referralCode: "SAND-BXBK-2222") { status } }');
    expect(body.data.referral.status).toBe('BOOKED');
  });

  it('with any values at all gets data or an error of its own making', async () => {
    const names = ['postalCode', 'radiusKm', 'referralCode', 'specialties', 'from', 'until', 'notAfter', 'languages'];
    const text = fc.oneof(
      fc.string({ unit: 'binary' }),
      fc.constantFrom('9999-12-31', '1000-01-01', 'a|b', '\ud800|x'),
    );
    const value = fc.oneof(text, fc.array(text), fc.jsonValue({ maxDepth: 2 }));
    const clean = fc.asyncProperty(fc.constantFrom(...names), value, async (name, given) => {
      const { status, body } = await graphql(gateway, SLOTS, { s: { ...SEARCH, [name]: given } });
      expect(status).toBeLessThan(500);
      if (!body.data) expect(body.errors[0].extensions.code).toMatch(/^(BAD_USER_INPUT|UNKNOWN_POSTAL_CODE)$/);
    });
    await fc.assert(clean, { seed: 2, numRuns: runs(75) });
  });
});

describe('limits', () => {
  const page = 'slots(first: 100, search: {kind: VIDEO, postalCode: "10115"}) { nodes { id start end kind } }';
  it.each([
    ['characters', `{ __typename } #${'x'.repeat(50_000)}`, {}],
    ['lines', `${'\r\n'.repeat(2000)}{ __typename }`, {}],
    ['fragment spreads', `{ ${repeat(101, () => '...F')} } fragment F on Query { __typename }`, {}],
    ['characters in its variables', SLOTS, { s: { ...SEARCH, referralCode: 'a'.repeat(50_000) } }],
    ['characters in its variables', SLOTS, { s: { ['a'.repeat(50_001)]: 1 } }],
    ['tokens', `{ ${repeat(3000, (n) => `f${n}`)} }`, {}],
    ['levels of nesting', `{ __schema { types { ${'ofType { '.repeat(20)} name ${'}'.repeat(23)}`, {}],
    ['aliases', `{ ${repeat(51, (n) => `a${n}: __typename`)} }`, {}],
    ['characters in an alias', `{ ${'a'.repeat(129)}: __typename }`, {}],
    ['fields of one name', `{ ${repeat(51, () => '__typename')} }`, {}],
    ['spread out', `{ ...F0 } ${repeat(40, (n) => `fragment F${n} on Query { ...F${n + 1} ...F${n + 1} }`)}`, {}],
    ['spread out', '{ ...F } fragment F on Query { ...F }', {}],
    ['points of cost', `{ ${repeat(40, (n) => `a${n}: ${page}`)} }`, {}],
    ['values in a list', `mutation { requestReferralCode(specialties: [${repeat(101, () => '"010"')}]) { code } }`, {}],
    ['values in a list', SLOTS, { s: { ...SEARCH, languages: Array(101).fill('en') } }],
    ['values in its variables', SLOTS, { s: Array(100).fill(Array(100).fill(0)) }],
  ])('refuse too many: %s', async (what, query, variables) => {
    const response = await graphql(gateway, query, variables);
    expectRefusal(response, 'LIMIT_EXCEEDED');
    expect(response.body.errors[0].message).toContain(what);
  });

  it('refuse a flood of values before parsing it', async () => {
    expectRefusal(await post(`{"query":"{ __typename }","variables":{"a":[${'1,'.repeat(400_000)}`), 'LIMIT_EXCEEDED');
  });

  it('end validation after ten errors', async () => {
    const { body } = await graphql(gateway, `{ ${repeat(200, (n) => `f${n}`)} }`);
    expect(body.errors).toHaveLength(11);
  });

  it('let the usual introspection query through', async () => {
    const options = { specifiedByUrl: true, directiveIsRepeatable: true, inputValueDeprecation: true };
    const { body } = await graphql(gateway, getIntrospectionQuery(options));
    expect(body.data.__schema.queryType.name).toBe('Query');
  });
});
