import { randomUUID } from 'node:crypto';
import { decodeJwt, SignJWT } from 'jose';
import request from 'supertest';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { freePort } from '../../scripts/lib/servers.js';
import { SCOPES } from '../../src/server/access/caller.js';
import { createApp } from '../../src/server/app.js';
import { matchesOf } from '../practice/resources.js';
import { bearer, createAccess } from '../support/access.js';
import { startGateway, type TestGateway } from '../support/gateway.js';
import { codeParameters, IN_BERLIN, SEARCH } from '../support/journey.js';
import { until } from '../support/until.js';
import { ROUTES, type Records, type Row } from './route-table.js';

vi.mock('../../src/server/app.js', { spy: true });

const DEMO_BSNR = '999999901';
const access = createAccess();
afterAll(access.remove);

/** The routes of the app that was built last, read from its routers. `*` stands for any pattern but plain text. */
function discoverRoutes() {
  const { calls, results } = vi.mocked(createApp).mock;
  const routesOf = (base: string, router): string[] =>
    (router.stack ?? []).flatMap(({ route, handle }) => {
      if (!route) return routesOf(`${base}/*`, handle);
      const methods = Object.keys(route.methods).filter((method) => method !== '_all' && route.methods[method]);
      const paths = [route.path].flat().map((path) => (typeof path === 'string' ? path.replace('%24', '$') : '/*'));
      return methods.flatMap((method) => paths.map((path) => `${method.toUpperCase()} ${base}${path}`));
    });
  const mounted = calls.at(-1)![0].endpoints.flatMap(({ path, router }) => {
    const routes = routesOf(path.replace(/\/$/, ''), router);
    return routes.length > 0 ? routes : [`GET ${path.replace(/\/$/, '')}/*`];
  });
  const all = [...mounted, ...routesOf('', results.at(-1)!.value.router)];
  return [...new Set(all.map((route) => route.replace(/(?<! )\/$/, '')))].sort();
}

function resign(token: string, secret: string, changed: object = {}) {
  return new SignJWT({ ...decodeJwt(token), ...changed })
    .setProtectedHeader({ alg: 'HS256' })
    .sign(Buffer.from(secret));
}

describe.each(['sandbox', 'inventory', 'upstream'])('in %s mode', (MODE) => {
  const rows = ROUTES.filter(({ modes }) => modes.includes(MODE));
  const tokens: Record<string, string> = {};
  let gateway: TestGateway;
  let discovered: string[];

  beforeAll(async () => {
    const UPSTREAM_URL = MODE === 'upstream' ? `http://127.0.0.1:${await freePort()}/fhir` : undefined;
    gateway = await startGateway({ ...access.settings, MODE, UPSTREAM_URL, DEMO_PRACTICES: 1, LOG_LEVEL: 'silent' });
    discovered = discoverRoutes();
    const { TOKEN_SECRET } = access.settings;
    const issue = (scopes: string[], bsnr = DEMO_BSNR) => access.token(gateway.url, scopes, [bsnr]);
    for (const scope of SCOPES) {
      tokens[scope] = await issue([scope]);
      tokens[`all but ${scope}`] = await issue(SCOPES.filter((other) => other !== scope));
    }
    tokens.stranger = await issue([...SCOPES], '123456789');
    tokens.full = await issue([...SCOPES]);
    tokens.expired = await resign(tokens.full, TOKEN_SECRET, { exp: Math.floor(Date.now() / 1000) - 1 });
    tokens.forged = await resign(tokens.full, 'a guess at the secret');
    tokens.resigned = await resign(tokens.full, TOKEN_SECRET);
  });
  afterAll(() => gateway.close());

  function send(
    route: Row['route'],
    token?: string,
    { id = randomUUID(), body }: { id?: string; body?: unknown } = {},
  ) {
    const [method, path] = route.split(' ');
    const call = request(gateway.url)[method.toLowerCase()](path.replace(':id', id).replace('*', '$anything'));
    if (token) call.set(bearer(token));
    if (body) call.type(typeof body === 'string' ? 'form' : 'json').send(body);
    if (path.includes(':id')) call.set('If-Match', '1');
    return call.accept('application/json') as request.Test;
  }

  it('the table has every route that exists, and no other', () => {
    expect(discovered).toEqual([...new Set(rows.map(({ route }) => route))].sort());
  });

  it('a token that is signed anew with the right secret passes, so the bad ones fail for their flaw', async () => {
    await send('GET /metrics', tokens.resigned).expect(200);
  });

  it.each(rows.filter(({ scope }) => scope === null))('$route needs no token', async ({ route }) => {
    const { status } = await send(route).accept('html');
    expect(status).toBe(route === 'POST /oauth/token' ? 400 : 200);
  });

  it("the editor's page lets no query past", async () => {
    await send('GET /graphql').accept('html').query({ query: '{ __typename }' }).expect(401);
  });

  it("a page's file refuses a range or a condition that it cannot meet", async () => {
    await request(gateway.url).get('/assets/icon.svg').set('Range', 'bytes=9999999-').expect(416);
    await request(gateway.url)
      .get('/assets/icon.svg')
      .set('If-Match', '"other"')
      .expect(412)
      .expect('Content-Type', /json/);
  });

  it.each(rows.filter(({ scope }) => scope !== null))(
    '$route needs a good token for $scope',
    async ({ route, scope }) => {
      for (const spelling of new Set([route, route.replace('$', '%24')])) {
        await send(spelling)
          .expect(401)
          .expect('WWW-Authenticate', /^Bearer/);
        await send(spelling, tokens.expired).expect(401);
        await send(spelling, tokens.forged).expect(401);
        await send(spelling, tokens[`all but ${scope}`]).expect(403);
      }
      expect([401, 403, 500]).not.toContain((await send(route, tokens[scope!])).status);
    },
  );

  if (MODE !== 'sandbox') {
    it('/sandbox does not exist', async () => {
      for (const { route } of ROUTES.filter(({ route }) => route.includes(' /sandbox/'))) {
        await send(route).expect(404);
        await send(route, tokens.full).expect(404);
      }
    });
    return;
  }

  describe("another practice's BSNR", () => {
    const own = async (type: string, body = '_count=100') =>
      (await send(`POST /tvs/${type}/_search`, tokens.full, { body }).expect(200)).body;
    const changes = async () => (await own('Provenance')).total;
    let records: Records;

    beforeAll(async () => {
      const [slot, schedule, appointment] = await Promise.all([
        own('Slot', 'status=free'),
        own('Schedule'),
        own('Appointment'),
      ]).then((bundles) => bundles.map((bundle) => matchesOf(bundle)[0].id));
      records = { bsnr: DEMO_BSNR, slot, schedule, appointment };
    });

    const practiceSide = rows.filter(({ route }) => /^\w+ \/(tvs|abrechnung|vca)\/(?!metadata|Bundle)/.test(route));
    it.each(practiceSide)('gets nothing from $route and changes nothing', async ({ route, aimedAt }) => {
      const { refusal, ...aimed } = aimedAt!(records);
      const before = await changes();
      const { text } = await send(route, tokens.stranger, aimed).expect(refusal);
      expect(text).toMatch(/not one of this client's sites|has no/);
      expect(await changes()).toBe(before);
    });
  });

  it.each([
    ['POST /graphql', { query: SEARCH, variables: { search: IN_BERLIN } }],
    ['POST /fhir/$praesenztermine_suchen', codeParameters('SAND-BXFR-2222', { name: 'plz', valueString: '10115' })],
  ])('a cached answer of %s is authorised like any other', async (route, body) => {
    await until(() => send(route, tokens.full, { body }).expect(200).expect('X-Cache', 'hit'));
    await send(route, undefined, { body }).expect(401);
    await send(route, tokens.expired, { body }).expect(401);
    await send(route, tokens.kven, { body }).expect(403);
  });
});
