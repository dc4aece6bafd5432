import { decodeJwt } from 'jose';
import request from 'supertest';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { addClient } from '../../src/server/access/clients-file.js';
import { bearer, createAccess } from '../support/access.js';
import { frameForTest } from '../support/frame.js';
import { startGateway, type TestGateway } from '../support/gateway.js';
import { graphqlClient, IN_BERLIN, REQUEST_CODE, SEARCH } from '../support/journey.js';
import { ROUTES } from './route-table.js';

const access = createAccess();
const secrets: Record<string, string> = {};
const log: string[] = [];
let gateway: TestGateway;

beforeAll(async () => {
  secrets.portal = await addClient(access.file, 'portal', ['terminefuerdritte', 'metrics', 'tvs'], ['999999901']);
  secrets.monitor = await addClient(access.file, 'monitor', ['metrics']);
  const settings = { ...access.settings, VISITOR_CODES_PER_HOUR: 1, CORS_ORIGINS: 'https://portal.example' };
  gateway = await startGateway(settings, { logStream: { write: (line) => void log.push(line) } });
});
afterAll(async () => {
  await gateway.close();
  access.remove();
});

const askForToken = (form: string, client = 'portal') =>
  request(gateway.url).post('/oauth/token').auth(client, secrets[client]).send(`grant_type=client_credentials&${form}`);
/** In upstream mode, which starts without a database. */
const startInFront = (settings: object, options = {}) =>
  startGateway({ ...access.settings, MODE: 'upstream', UPSTREAM_URL: `${gateway.url}/fhir`, ...settings }, options);
const tokenOf = async (visitor: string) => (await askForToken(`scope=visitor&visitor=${visitor}`)).body.access_token;

describe("a visitor's token", () => {
  it("opens /graphql, and shows the visitor's id to neither the page nor the log", async () => {
    const { body } = await askForToken('scope=visitor&visitor=session-4711').expect(200);
    const { data } = await graphqlClient(gateway.url, bearer(body.access_token))(SEARCH, { search: IN_BERLIN });

    expect(body).toMatchObject({ scope: 'visitor', expires_in: 300 });
    expect(data.slots.nodes).not.toEqual([]);
    expect(JSON.stringify([decodeJwt(body.access_token), log])).not.toContain('session-4711');
  });

  it("has a minute's requests of its own, which a new token does not renew", async () => {
    const limited = await startInFront({ RATE_LIMIT_PER_MINUTE: 3 });
    onTestFinished(() => limited.close());
    const ask = async (token: string) => (await graphqlClient(limited.url, bearer(token))('{ __typename }')).status;
    const statuses = [];
    for (const visitor of ['busy', 'busy', 'busy', 'busy', 'calm']) statuses.push(await ask(await tokenOf(visitor)));

    expect(statuses).toEqual([200, 200, 200, 429, 200]);
    expect(await ask((await askForToken('')).body.access_token)).toBe(200);
  });

  it.each([
    [undefined, 1],
    ['10.0.0.0/8', 1],
    ['loopback', 0],
  ])('through a proxy, with TRUSTED_PROXIES=%s, gives %i warning', async (TRUSTED_PROXIES, count) => {
    const lines: string[] = [];
    const logStream = { write: (line: string) => void lines.push(line) };
    const proxied = await startInFront({ TRUSTED_PROXIES, LOG_LEVEL: 'warn' }, { logStream });
    onTestFinished(() => proxied.close());
    const ask = graphqlClient(proxied.url, { ...bearer(await tokenOf('one')), 'x-forwarded-for': '192.0.2.1' });
    await Promise.all([ask('{ __typename }'), ask('{ __typename }')]);

    expect(lines.filter((line) => line.includes('TRUSTED_PROXIES'))).toHaveLength(count);
  });

  it('opens nothing else', async () => {
    const token = await tokenOf('one');
    const closed = ROUTES.filter(
      ({ scope, modes, route }) => scope && modes.includes('sandbox') && !route.endsWith('/graphql'),
    );
    expect(closed.length).toBeGreaterThan(40);
    for (const { route } of closed) {
      const [method, path] = route.split(' ');
      const { status } = await request(gateway.url)[method.toLowerCase()](path).set(bearer(token));
      expect([route, status]).toEqual([route, 403]);
    }
  });

  it.each([
    ['scope=visitor', 'portal', 'invalid_request', 'visitor=<id>'],
    ['scope=visitor&visitor=undefined', 'portal', 'invalid_request', 'visitor=<id>'],
    [`scope=visitor&visitor=${'x'.repeat(257)}`, 'portal', 'invalid_request', '256 characters'],
    ['scope=visitor&visitor=a&visitor=b', 'portal', 'invalid_request', 'only once'],
    ['visitor=a', 'portal', 'invalid_request', 'scope=visitor'],
    ['scope=visitor+terminefuerdritte&visitor=a', 'portal', 'invalid_scope', 'no other'],
    ['scope=visitor&visitor=a', 'monitor', 'invalid_scope', 'terminefuerdritte'],
  ])('is refused, with the cause, in case %#', async (form, client, error, words) => {
    const { body } = await askForToken(form, client).expect(400);
    expect(body).toEqual({ error, error_description: expect.stringContaining(words) });
  });

  it('lets a page of another origin read when to try again', async () => {
    const ask = graphqlClient(gateway.url, { ...bearer(await tokenOf('two')), origin: 'https://portal.example' });
    await ask(REQUEST_CODE);
    const { status, headers } = await ask(REQUEST_CODE);

    expect(status).toBe(429);
    expect(Number(headers.get('retry-after'))).toBeGreaterThan(3000);
    expect(headers.get('access-control-allow-origin')).toBe('https://portal.example');
    expect(headers.get('access-control-expose-headers')).toContain('Retry-After');
  });
});

describe('discovery', () => {
  const PATH = '/.well-known/oauth-authorization-server';

  it('leads a client that knows only the base URL to a token', async () => {
    const { body } = await request(gateway.url).get(PATH).expect(200);
    expect(body).toMatchObject({ issuer: gateway.url, grant_types_supported: ['client_credentials'] });
    await request(body.token_endpoint)
      .post('')
      .auth('portal', secrets.portal)
      .send('grant_type=client_credentials')
      .expect(200);
  });

  it("names the proxy's address only if the proxy is trusted", async () => {
    const forwarded = { 'x-forwarded-proto': 'https', 'x-forwarded-host': 'termine.example' };
    const { url } = await frameForTest({ ...access.settings, TRUSTED_PROXIES: 'loopback' });
    expect((await request(url).get(PATH).set(forwarded)).body.token_endpoint).toBe(
      'https://termine.example/oauth/token',
    );
    expect((await request(gateway.url).get(PATH).set(forwarded)).body.issuer).toBe(gateway.url);
  });

  it('says why a gateway without clients has nothing to tell', async () => {
    const { body } = await request((await frameForTest()).url)
      .get(PATH)
      .expect(404);
    expect(body.error.message).toContain('CLIENTS_FILE');
  });
});

it('TOKEN_SECRET changes in three roll-outs, in each of which old and new gateways take both their tokens', async () => {
  const [old, next] = ['the old secret, with a comma', 'the new secret of the gateways'];
  const stages = [[old], [old, next], [next, old], [next]];
  const frames = await Promise.all(
    stages.map(([TOKEN_SECRET, TOKEN_SECRET_FALLBACK]) =>
      frameForTest({ ...access.settings, TOKEN_SECRET, TOKEN_SECRET_FALLBACK }),
    ),
  );
  const tokenAt = await access.portal();
  const statusOf = async (issuer: number, checker: number) =>
    (
      await request(frames[checker].url)
        .get('/echo')
        .set(bearer(await tokenAt(frames[issuer].url)))
    ).status;

  for (const stage of [0, 1, 2]) {
    expect([await statusOf(stage, stage + 1), await statusOf(stage + 1, stage)]).toEqual([200, 200]);
  }
  expect(await statusOf(0, 3)).toBe(401);
});
