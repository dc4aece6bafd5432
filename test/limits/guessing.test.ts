import request from 'supertest';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { generateReferralCode } from '../../src/domain/referral-code.js';
import { bearer, createAccess } from '../support/access.js';
import { startGateway, type TestGateway } from '../support/gateway.js';
import { BOOK, BOOKING, CANCEL, codeParameters, graphqlClient, IN_BERLIN } from '../support/journey.js';
import { PATIENT, REFERRAL, SEARCH } from '../support/journey.js';

const GOOD_CODE = 'SAND-BXFR-2222';
const access = createAccess();
const settings = { ...access.settings, TRUSTED_PROXIES: 'loopback', DEMO_PRACTICES: 1 };
const gateways: Record<string, TestGateway> = {};
let source: TestGateway;

beforeAll(async () => {
  gateways.sandbox = await startGateway(settings);
  source = await startGateway({ DEMO_PRACTICES: 1, UNKNOWN_CODES_PER_MINUTE: 0 });
  gateways.upstream = await startGateway({ ...settings, MODE: 'upstream', UPSTREAM_URL: `${source.url}/fhir` });
});
afterAll(async () => {
  for (const gateway of [...Object.values(gateways), source]) await gateway.close();
  access.remove();
});

/** A new client; the function that it returns makes a visitor of it. */
async function newPortal(url: string) {
  const token = await access.token(url, ['terminefuerdritte']);
  return (address = '203.0.113.7') => {
    const headers = { ...bearer(token), 'x-forwarded-for': address };
    const fhir = (operation: string, body: object) => request(url).post(`/fhir/$${operation}`).set(headers).send(body);
    const ask = graphqlClient(url, headers);
    const guess = (times: number) =>
      Promise.all(Array.from({ length: times }, () => ask(REFERRAL, { code: generateReferralCode() })));
    return { ask, fhir, guess };
  };
}

const searchWith = (referralCode: string) => ({ search: { kind: 'PRESENCE', postalCode: '10115', referralCode } });

describe.each(['sandbox', 'upstream'])('guessing referral codes in %s mode', (mode) => {
  it('counts every call that takes a code, over GraphQL and FHIR together', async () => {
    const { ask, fhir } = (await newPortal(gateways[mode].url))();
    const slotId = (await ask(SEARCH, searchWith(GOOD_CODE))).data.slots.nodes[0].id;
    const code = generateReferralCode();
    for (const [query, variables] of [
      [REFERRAL, { code }],
      [BOOKING, { code }],
      [CANCEL, { code }],
      [SEARCH, searchWith(code)],
      [BOOK, { input: { referralCode: code, slotId, patient: PATIENT } }],
    ] as const) {
      expect((await ask(query, variables)).error).toBe('REFERRAL_NOT_FOUND');
      await fhir('vermittlungscodestatus_abrufen', codeParameters(code)).expect(400);
    }
    const { status, error, headers } = await ask(REFERRAL, { code: GOOD_CODE });
    expect({ status, error }).toEqual({ status: 429, error: 'RATE_LIMITED' });
    expect(headers.get('retry-after')).toMatch(/^\d+$/);
    await fhir('termin_absagen', codeParameters(code)).expect(429).expect('Retry-After', /^\d+$/);
  });

  it('counts every alias', async () => {
    const { ask } = (await newPortal(gateways[mode].url))();
    const codes = Array.from({ length: 30 }, generateReferralCode);
    await ask(`{ ${codes.map((code, index) => `a${index}: referral(referralCode: "${code}") { status }`).join(' ')} }`);
    expect((await ask(REFERRAL, { code: GOOD_CODE })).error).toBe('RATE_LIMITED');
  });

  it("locks out one visitor's network, and neither the portal nor another client there", async () => {
    const [portal, otherPortal] = [await newPortal(gateways[mode].url), await newPortal(gateways[mode].url)];
    await portal('2001:db8:0:1::1').guess(10);
    const statusFor = async ({ ask }) => (await ask(REFERRAL, { code: GOOD_CODE })).status;
    expect(await statusFor(portal('2001:db8:0:1::2'))).toBe(429);
    expect(await statusFor(portal('2001:db8:0:2::1'))).toBe(200);
    expect(await statusFor(otherPortal('2001:db8:0:1::1'))).toBe(200);
  });

  it('keeps cached answers from a locked-out caller', async () => {
    const { ask, guess } = (await newPortal(gateways[mode].url))();
    await expect.poll(async () => (await ask(SEARCH, searchWith(GOOD_CODE))).headers.get('x-cache')).toBe('hit');
    await guess(10);
    expect((await ask(SEARCH, searchWith(GOOD_CODE))).error).toBe('RATE_LIMITED');
  });
});

it('lets a locked-out caller browse without a code', async () => {
  const { ask, guess } = (await newPortal(gateways.sandbox.url))();
  await guess(11);
  expect((await ask(SEARCH, { search: IN_BERLIN })).data.slots.nodes).toHaveLength(20);
});
