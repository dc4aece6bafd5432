import { Redis } from 'ioredis';
import request from 'supertest';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startRedis } from '../../scripts/lib/servers.js';
import { generateReferralCode } from '../../src/domain/referral-code.js';
import { addClient } from '../../src/server/access/clients-file.js';
import { bearer, createAccess, fetchToken } from '../support/access.js';
import { canStartRedis } from '../support/environment.js';
import { startGateway } from '../support/gateway.js';
import { BOOK, BOOKING, CANCEL, codeParameters, graphqlClient } from '../support/journey.js';
import { REFERRAL, REQUEST_CODE, SEARCH } from '../support/journey.js';

const patient = {
  givenName: 'Testvorname',
  familyName: 'Testnachname',
  birthDate: '1971-03-17',
  insuranceNumber: 'X110411675',
  phone: '+49 30 23125999',
  email: 'testgeheim@example.org',
  address: { street: 'Teststrasse 17', postalCode: '10115', city: 'Teststadt' },
};
const PATIENT_DATA = [
  'Testvorname',
  'Testnachname',
  '1971-03-17',
  'X110411675',
  '23125999',
  'testgeheim',
  'Teststrasse',
  '52.5163271',
  '13.3777041',
];

/** A sandbox, or a gateway in front of one. Everything that any of them logs or tells Redis is kept. */
async function startObserved(mode: string) {
  const access = createAccess();
  const redis = await startRedis();
  const observer = new Redis(redis.url);
  const monitor = await observer.monitor();
  const [log, commands]: string[][] = [[], []];
  monitor.on('monitor', (_time, args: string[]) => commands.push(args.join(' ')));

  const secret = await addClient(access.file, 'portal', ['terminefuerdritte', 'metrics']);
  const settings = {
    ...access.settings,
    REDIS_URL: redis.url,
    REDIS_TIMEOUT_MS: 30_000,
    LOG_LEVEL: 'debug',
    DEMO_PRACTICES: 1,
  };
  const options = { logStream: { write: (line: string) => void log.push(line) } };
  const gateways = [await startGateway(settings, options)];
  if (mode === 'upstream') {
    const upstream = {
      MODE: 'upstream',
      CACHE_SECRET: 'a cache secret for tests only',
      UPSTREAM_URL: `${gateways[0].url}/fhir`,
      UPSTREAM_TOKEN_URL: `${gateways[0].url}/oauth/token`,
      UPSTREAM_CLIENT_ID: 'portal',
      UPSTREAM_CLIENT_SECRET: secret,
      UPSTREAM_DAILY_BUDGET: 1000,
    };
    gateways.unshift(await startGateway({ ...settings, ...upstream }, options));
  }
  onTestFinished(async () => {
    for (const gateway of gateways) await gateway.close();
    for (const client of [monitor, observer]) client.disconnect();
    await redis.remove();
    access.remove();
  });

  async function traces(token: string) {
    const metrics = await Promise.all(gateways.map(({ url }) => request(url).get('/metrics').set(bearer(token))));
    await observer.echo('the end');
    await expect.poll(() => commands).toContain('echo the end');
    return { log: log.join(''), metrics: metrics.map(({ text }) => text).join(''), redis: commands.join('\n') };
  }
  return { url: gateways[0].url, sandbox: gateways.at(-1)!.sandbox, secret, traces };
}

describe.skipIf(!canStartRedis).each(['sandbox', 'upstream'])('a journey with failures in %s mode', (mode) => {
  it('leaves no code, token, secret or patient data in the log, the metrics or Redis', async () => {
    const { url, sandbox, secret, traces } = await startObserved(mode);
    const token = await fetchToken(url, 'portal', secret);
    const ask = graphqlClient(url, bearer(token));
    const fhir = (operation: string) => request(url).post(`/fhir/$${operation}`).set(bearer(token));

    const code: string = (await ask(REQUEST_CODE)).data.requestReferralCode.code;
    const unknown = generateReferralCode();
    const search = { search: { kind: 'PRESENCE', postalCode: '10115', referralCode: code } };
    await ask(SEARCH, search);
    const slots = (await ask(SEARCH, search)).data.slots.nodes.slice(-2);
    await fhir('praesenztermine_suchen')
      .send(codeParameters(code, { name: 'plz', valueString: '10115' }))
      .expect(200);
    const book = (slot: number, changed = {}) =>
      ask(BOOK, { input: { referralCode: code, slotId: slots[slot].id, patient: { ...patient, ...changed } } });

    expect((await book(0, { email: 'testgeheim at home' })).error).toBe('BAD_USER_INPUT');
    expect((await book(0, { familyName: 'Testnachname\u0000' })).error).toBe('BAD_USER_INPUT');
    for (const kind of ['error', 'slot-taken'] as const) {
      await sandbox.addFault({ operation: 'bookSlot', kind });
      expect((await book(0)).error).toBeDefined();
    }
    expect((await book(1)).error).toBeUndefined();
    expect((await ask(SEARCH, search)).error).toBe('REFERRAL_IN_USE');
    expect((await ask(BOOKING, { code })).data.booking.start).toBe(slots[1].start);
    expect((await ask(REFERRAL, { code: unknown })).error).toBe('REFERRAL_NOT_FOUND');
    expect((await ask(`{ referral(referralCode: "${code}" { status } }`)).error).toBe('BAD_USER_INPUT');
    const placeAt = (latitude: string) => `{ placeAt(latitude: ${latitude}, longitude: 13.3777041) { name } }`;
    expect((await ask(placeAt('52.5163271'))).data.placeAt.name).toBe('Berlin');
    expect((await ask(placeAt('152.5163271'))).error).toBe('BAD_USER_INPUT');
    await request(url)
      .get('/graphql')
      .query({ query: placeAt('52.5163271') })
      .set(bearer(token))
      .expect(200);
    await fhir('termin_buchen').type('xml').send(`<Parameters><Testnachname value="${code}"></Parameters>`).expect(400);
    await fhir('termin_buchen').type('json').send(`{"${code}": Testvorname}`).expect(400);
    await request(url).get(`/${code}?token=${token}`).set({ 'X-Request-Id': code, 'User-Agent': code }).expect(404);
    await request(url)
      .get('/graphql')
      .query({ query: `{referral(referralCode:"${code}"){status}}` })
      .expect(401);
    await request(url)
      .post('/graphql')
      .set(bearer(`${token}x`))
      .expect(401);
    await expect(fetchToken(url, secret, 'portal')).rejects.toThrow('invalid_client');
    expect((await ask(CANCEL, { code })).data.cancelBooking.status).toBe('CANCELLED');

    const found = await traces(token);
    expect(found.log).toMatch(/REFERRAL_NOT_FOUND/);
    expect(found.metrics).toMatch(mode === 'upstream' ? /billed_calls_total{.*} [1-9]/ : /termin_errors_total{/);
    expect(found.redis).toContain(slots[1].id);
    // Every token begins alike, so this also finds those that one gateway fetched from the other.
    const secrets = [code, code.replaceAll('-', ''), unknown, secret, ...token.split('.'), ...PATIENT_DATA];
    for (const [place, text] of Object.entries(found)) {
      const leaked = secrets.filter((value) => text.toLowerCase().includes(value.toLowerCase()));
      expect(leaked, `in the ${place}`).toEqual([]);
    }
  });
});
