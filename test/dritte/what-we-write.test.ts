import { afterAll, beforeAll, expect, it } from 'vitest';
import { createClient } from '../../src/client/index.js';
import { addClient } from '../../src/server/access/clients-file.js';
import { bearer, createAccess, fetchToken } from '../support/access.js';
import { startGateway, type TestGateway } from '../support/gateway.js';
import { codeParameters } from '../support/journey.js';
import { all, call, code, errorCode, integer, post, profileErrors, SEARCH, STATUS } from './requests.js';

const VIDEO = 'videosprechstundentermine_suchen';
const CODE = 'TSTAAAAA2222';
const practice = (postalCode: string, start: string, languages: string[]) => ({
  postalCode,
  slots: [{ start, kind: 'VIDEO' as const, schedule: { languages } }],
});
// Sylt, Oberstdorf and Görlitz: the country's ends.
const scenario = {
  now: '2030-01-07T08:00',
  practices: [
    practice('25992', '2030-01-10T09:00', ['en', '83']),
    practice('87561', '2030-01-08T09:00', ['tr']),
    practice('02826', '2030-01-09T09:00', []),
  ],
  referrals: [{ code: CODE, specialties: ['010'] }],
};

const access = createAccess();
let gateway: TestGateway;
beforeAll(
  async () => (gateway = await startGateway({ ...access.settings, AUTH: 'off', REHEARSAL: true }, { scenario })),
);
afterAll(async () => {
  await gateway.close();
  access.remove();
});

it('finds a language by its tag in a rehearsal, and gives it no KBV number', async () => {
  const search = { kind: 'VIDEO' as const, postalCode: '10115', referralCode: CODE, languages: ['en'] };
  const { nodes } = await createClient({ url: gateway.url }).slots(search);
  expect(nodes.map(({ schedule }) => schedule.languages.map(({ displayEn }) => displayEn).sort())).toEqual([
    ['English', 'Thai'],
  ]);
  expect(nodes[0].schedule.languages.map(({ token }) => token)).toContain('urn:ietf:bcp:47|en');
});

it('finds the earliest video slots anywhere without a postal code, and states no distance', async () => {
  const { resource, text } = await call(gateway.url, VIDEO, [code(CODE), integer('anzahl', 2)]);
  expect(all(resource, 'Slot').map(({ start }) => start.slice(0, 10))).toEqual(['2030-01-08', '2030-01-09']);
  expect(resource.total).toBe(3);
  expect(text).not.toMatch(/Distance|diagnostics/);
  expect(profileErrors(resource)).toEqual([]);
});

it.each([
  [VIDEO, [integer('suchradius', 50)], 'A radius needs a postal code'],
  [SEARCH, [], '"postleitzahl" is missing'],
])('still needs a postal code for %s with %j, and gives the error a display', async (operation, more, cause) => {
  const answer = await call(gateway.url, operation, [code(CODE), ...more]);
  expect(errorCode(answer)).toBe('BAD_USER_INPUT');
  expect(answer.issue.diagnostics).toContain(cause);
  expect(answer.issue.details.coding[0].display).toBe('Bad user input');
});

it.each([
  ['kven', 'terminefuerkven'],
  ['terminefuerkven', 'kven'],
  ['terminefuerkven', 'terminefuerkven'],
])('opens /kven to a client with %s that asks for %s, and nothing else', async (granted, scope) => {
  const name = `${granted}-${scope}`;
  const token = await fetchToken(gateway.url, name, await addClient(access.file, name, [granted]), { scope });
  const headers = { ...bearer(token), 'content-type': 'application/fhir+json' };
  const statusAt = async (base: string) =>
    (await post(gateway.url, `${base}/$${STATUS}`, JSON.stringify(codeParameters(CODE)), headers)).status;
  expect([await statusAt('/kven'), await statusAt('/fhir')]).toEqual([200, 403]);
});
