import { createHash } from 'node:crypto';
import { ApolloClient, gql, HttpLink, InMemoryCache } from '@apollo/client';
import { PersistedQueryLink } from '@apollo/client/link/persisted-queries';
import { relayStylePagination } from '@apollo/client/utilities';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { fetchWithToken } from '../../src/client/index.js';
import { createAccess } from '../support/access.js';
import { startGateway, type TestGateway } from '../support/gateway.js';
import { testClock } from '../support/inventory.js';
import { BOOK, IN_BERLIN, PATIENT, REQUEST_CODE, SEARCH } from '../support/journey.js';
import { until } from '../support/until.js';
import { blockWith, createProject } from './manual.js';
import { startRelay } from './relay.js';

const REFERRAL = 'query ($code: String!) { referral(referralCode: $code) { id status } }';
const CANCEL = 'mutation ($code: String!) { cancelBooking(referralCode: $code) { id status } }';
const WIDE = { ...IN_BERLIN, radiusKm: 150 };

const access = createAccess();
const project = createProject('@apollo/client', '@urql/core');
let gateway: TestGateway;
let token: () => Promise<string>;

beforeAll(async () => {
  gateway = await startGateway({ ...access.settings, DEMO_PRACTICES: 60 }, { clock: testClock() });
  const tokenFor = await access.portal();
  token = () => tokenFor(gateway.url, 'visitor-1');
});
afterAll(async () => {
  await gateway.close();
  access.remove();
  project.remove();
});

/** Runs the manual's set-up for a library, with the `url` and `token` that it takes for granted. */
async function setUp(library: string, url = gateway.url, source = token) {
  const [imports, rest] = blockWith(`from '${library}'`).split('\n\n');
  const text = `${imports}\nexport default (url, token) => {\n${rest}\nreturn client;\n};`;
  return (await import(project.write(`${library.replace(/\W/g, '')}.mjs`, text))).default(url, source);
}

/** Each gives a document's data, or throws the first error's extensions. */
const SENDERS = {
  '@apollo/client': (client) => async (text: string, variables?: object) => {
    const document = gql(text);
    const result = text.startsWith('mutation')
      ? client.mutate({ mutation: document, variables })
      : client.query({ query: document, variables });
    return (await result.catch((error) => Promise.reject(error.errors?.[0].extensions ?? error))).data;
  },
  '@urql/core': (client) => async (text: string, variables?: object) => {
    const { data, error } = await client[text.startsWith('mutation') ? 'mutation' : 'query'](text, variables);
    if (error) throw error.graphQLErrors[0]?.extensions ?? error;
    return data;
  },
};

describe.each(Object.entries(SENDERS))('%s, set up as the manual says', (library, senderFor) => {
  it('finds, loses a slot, books and cancels, with a renewed token and no code in a URL', async () => {
    const { url, seen } = await startRelay(gateway.url);
    const send = senderFor(await setUp(library, url, vi.fn(token).mockResolvedValueOnce('out.of.date')));
    const { code } = (await send(REQUEST_CODE)).requestReferralCode;
    const search = async () =>
      (await send(SEARCH, { search: { ...IN_BERLIN, referralCode: code } })).slots.nodes.map(({ id }) => id);
    const book = (slotId: string, patient = PATIENT) => send(BOOK, { input: { referralCode: code, slotId, patient } });
    const status = async () => (await send(REFERRAL, { code })).referral.status;

    const [first, second] = await search();
    await expect(book(first, { ...PATIENT, birthDate: '31.02.1980' })).rejects.toMatchObject({
      code: 'BAD_USER_INPUT',
      field: 'input.patient.birthDate',
    });
    await gateway.sandbox.addFault({ operation: 'bookSlot', kind: 'rate-limit' });
    await expect(book(first)).rejects.toMatchObject({ code: 'RATE_LIMITED' });
    await gateway.sandbox.addFault({ operation: 'bookSlot', kind: 'slot-taken' });
    await expect(book(first)).rejects.toMatchObject({ code: 'SLOT_TAKEN' });
    expect((await search())[0]).toBe(second);

    await book(second);
    expect(await status()).toBe('BOOKED');
    await send(CANCEL, { code });
    expect(await status()).toBe('CANCELLED');
    expect(new Set(seen.map((request) => `${request.method} ${request.url}`))).toEqual(new Set(['POST /graphql']));
  });

  it("sees a practice's cancellation", async () => {
    const send = senderFor(await setUp(library));
    const { code } = await gateway.sandbox.createReferral({ status: 'BOOKED' });
    expect((await send(REFERRAL, { code })).referral.status).toBe('BOOKED');
    await gateway.sandbox.practiceCancel({ referralCode: code });
    expect((await send(REFERRAL, { code })).referral.status).toBe('CANCELLED');
  });
});

describe("Apollo Client's cache", () => {
  const link = () => new HttpLink({ uri: `${gateway.url}/graphql`, fetch: fetchWithToken(token) });
  const paged = (field: string, list: string) => gql`
    query ($search: SlotSearch!, $first: Int! = 1, $after: String) {
      page: ${field}(search: $search, first: $first, after: $after) {
        ${list} pageInfo { startCursor endCursor hasPreviousPage hasNextPage }
      }
    }`;

  /** Follows a query as a mounted component does. */
  async function mount(client, query, variables: object) {
    const observable = client.watchQuery({ query, variables });
    const subscription = observable.subscribe(() => undefined);
    onTestFinished(() => subscription.unsubscribe());
    const data = () => observable.getCurrentResult().data;
    await vi.waitUntil(data, { timeout: 30_000 });
    return { data, more: (after: string, size = {}) => observable.fetchMore({ variables: { after, ...size } }) };
  }

  it.each([
    ['nodes under our policies', 'nodes { id distanceKm }', () => setUp('@apollo/client')],
    [
      'edges without them',
      'edges { distanceKm node { id } }',
      () => new ApolloClient({ link: link(), cache: new InMemoryCache() }),
    ],
  ])("keeps each search's distances, for %s", async (_what, list, create) => {
    const client = await create();
    const query = paged('slots', list);
    const from = (postalCode: string) => ({ query, variables: { search: { ...WIDE, postalCode }, first: 5 } });
    const { data: near } = await client.query(from('10115'));
    const { data: far } = await client.query(from('14467'));
    const rows = ({ page }) => (page.nodes ?? page.edges).map((row) => [row.id ?? row.node.id, row.distanceKm]);
    const [id, distanceKm] = rows(near)[0];
    expect(new Map(rows(far)).get(id)).not.toBeOneOf([undefined, distanceKm]);
    expect(client.readQuery(from('10115'))).toEqual(near);
  });

  it.each([
    ['slots', 'nodes { id start } practices { id name }'],
    ['slots', 'edges { cursor node { id } }'],
    ['offers', 'nodes { practice { id } distanceKm slots { id } }'],
  ])('extends %s { %s } with fetchMore, once for a page fetched twice', async (field, list) => {
    const query = paged(field, list);
    const { data, more } = await mount(await setUp('@apollo/client'), query, { search: WIDE });
    const { endCursor } = data().page.pageInfo;
    const whole = await (await setUp('@apollo/client')).query({ query, variables: { search: WIDE, first: 2 } });
    for (let times = 0; times < 2; times++) {
      await more(endCursor);
      await until(() => expect(data()).toEqual(whole.data));
    }
  });

  it.each([
    ['slots', 'nodes { id }'],
    ['offers', 'nodes { practice { id } }'],
  ])(
    'keeps a long and a short list of the same %s apart, and extends one by a page of any size',
    async (field, list) => {
      const client = await setUp('@apollo/client');
      const query = paged(field, list);
      const long = await mount(client, query, { search: WIDE, first: 2 });
      const short = await mount(client, query, { search: WIDE, first: 1 });
      const sizes = () => [long, short].map(({ data }) => data().page.nodes.length);
      expect(client.readQuery({ query, variables: { search: WIDE, first: 2 } }).page.nodes).toHaveLength(2);
      await long.more(long.data().page.pageInfo.endCursor, { first: 1 });
      await until(() => expect(sizes()).toEqual([3, 1]));
    },
  );

  it.each(['practices { id position { latitude } }', 'nodes { practice { id position { latitude } } }'])(
    'extends a list whose search a map shares, which asks for %s',
    async (pins) => {
      const client = await setUp('@apollo/client');
      const variables = { search: WIDE, first: 2 };
      const list = await mount(client, paged('slots', 'nodes { id start }'), variables);
      const map = await mount(client, paged('slots', pins), variables);
      const shown = map.data();
      for (const length of [4, 6]) {
        await list.more(list.data().page.pageInfo.endCursor);
        await until(() => expect(list.data().page.nodes).toHaveLength(length));
      }
      expect(map.data()).toEqual(shown);
      await map.more(shown.page.pageInfo.endCursor);
      await until(() => expect(map.data().page.pageInfo.endCursor).not.toBe(shown.page.pageInfo.endCursor));
      expect(list.data().page.nodes).toHaveLength(6);
    },
  );

  it('extends a list that two fragments of one query ask for', async () => {
    const field = 'page: slots(search: $search, first: 2, after: $after)';
    const query = gql`query ($search: SlotSearch!, $after: String) { ...List ...Map }
      fragment List on Query { ${field} { nodes { id } pageInfo { endCursor } } }
      fragment Map on Query { ${field} { practices { id } } }`;
    const { data, more } = await mount(await setUp('@apollo/client'), query, { search: WIDE });
    await more(data().page.pageInfo.endCursor);
    await until(() => expect(data().page.nodes).toHaveLength(4));
  });

  it("extends a list under Apollo's own relayStylePagination", async () => {
    const cache = new InMemoryCache({
      typePolicies: { Query: { fields: { slots: relayStylePagination(['search']) } } },
    });
    const query = paged('slots', 'edges { cursor node { id } }');
    const { data, more } = await mount(new ApolloClient({ link: link(), cache }), query, { search: WIDE });
    await more(data().page.pageInfo.endCursor);
    await until(() => expect(new Set(data().page.edges.map(({ node }) => node.id)).size).toBe(2));
  });

  it('shows a cancellation in a view that is already open', async () => {
    const client = await setUp('@apollo/client');
    const variables = { code: (await gateway.sandbox.createReferral({ status: 'BOOKED' })).code };
    const { data } = await mount(client, gql(REFERRAL), variables);
    expect(data().referral.status).toBe('BOOKED');
    await client.mutate({ mutation: gql(CANCEL), variables });
    await until(() => expect(data().referral.status).toBe('CANCELLED'));
  });

  it('is filled through the persisted-query link too', async () => {
    const sha256 = (text: string) => createHash('sha256').update(text).digest('hex');
    const client = await setUp('@apollo/client');
    client.setLink(new PersistedQueryLink({ sha256 }).concat(client.link));
    for (const first of [1, 2]) {
      const { data } = await client.query({ query: gql(SEARCH), variables: { search: WIDE, first } });
      expect(data.slots.nodes).toHaveLength(first);
    }
  });
});
