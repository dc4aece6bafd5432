import request from 'supertest';
import { afterAll, beforeEach } from 'vitest';
import { graphql, startGateway } from '../support/gateway.js';
import { testClock } from '../support/inventory.js';

const PATIENT = { givenName: 'Testperson', familyName: 'Zwei', birthDate: '1975-05-06', email: 'zwei@example.org' };
const BOOK = 'mutation ($input: BookSlotInput!) { bookSlot(input: $input) { id start } }';

/** One gateway for the file, with the demo practice alone and a clock that stands still, reset before each test. */
export async function sandboxForEachTest() {
  const gateway = await startGateway({ DEMO_PRACTICES: 1 }, { clock: testClock() });
  beforeEach(() => gateway.sandbox.reset());
  afterAll(() => gateway.close());
  return gateway;
}

/** A partner's view of a running sandbox. */
export function clientOf(gateway: { url: string }) {
  const search = (wanted = 'specialties: ["010"]', kind = 'PRESENCE') =>
    graphql(gateway, `{ slots(search: {kind: ${kind}, postalCode: "10115", ${wanted}}) { nodes { id start } } }`);
  return {
    search,
    slots: async (wanted?: string) => (await search(wanted)).body.data.slots.nodes,
    book: (referralCode: string, slotId: string) =>
      graphql(gateway, BOOK, { input: { referralCode, slotId, patient: PATIENT } }),
    referral: async (code: string) =>
      (await graphql(gateway, `{ referral(referralCode: "${code}") { status urgency hasSpecialties cancelledBy } }`))
        .body.data.referral,
    control: (path: string, body?: object | string) => request(gateway.url).post(`/sandbox/${path}`).send(body),
    read: async (path: string) => (await request(gateway.url).get(`/sandbox/${path}`).expect(200)).body,
    fhir: (operation: string, values: Record<string, string>, base = '/fhir') =>
      request(gateway.url)
        .post(`${base}/$${operation}`)
        .send({
          resourceType: 'Parameters',
          parameter: Object.entries(values).map(([name, valueString]) => ({ name, valueString })),
        }),
  };
}

export const codeOf = (response) => response.body.errors?.[0].extensions.code;
