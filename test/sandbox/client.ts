import request from 'supertest';
import { afterAll, beforeEach } from 'vitest';
import { graphql, startGateway } from '../support/gateway.js';
import { testClock } from '../support/inventory.js';

const PATIENT = { givenName: 'Testperson', familyName: 'Zwei', birthDate: '1975-05-06', email: 'zwei@example.org' };
const BOOK = 'mutation ($input: BookSlotInput!) { bookSlot(input: $input) { id start } }';

export const FREE = 'TSTA-AAAA-2222';
export const BOOKED = 'TSTB-BBBB-2222';

/** On the Monday of `testClock`: 30 slots in person on Tuesday, one by video, and two codes. */
export const SCENARIO = {
  practices: [
    {
      slots: [
        { start: '2027-01-05T08:00', count: 31 },
        { start: '2027-01-05T18:00', kind: 'VIDEO' },
      ],
    },
  ],
  referrals: [
    { code: FREE, specialties: ['010'] },
    { code: BOOKED, booking: { slot: 30 } },
  ],
};

/** One gateway for the file, with a clock that stands still, reset to the scenario before each test. */
export async function sandboxForEachTest() {
  const gateway = await startGateway({ DEMO_PRACTICES: 1 }, { clock: testClock(), scenario: SCENARIO });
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
