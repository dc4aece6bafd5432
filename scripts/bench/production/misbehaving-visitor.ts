import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { Agent, request } from 'undici';
import { generateReferralCode } from '../../../src/domain/referral-code.js';
import { writeResource } from '../../../src/fhir/codec/index.js';
import { searchParameters } from '../../../src/fhir/dritte/write-requests.js';
import { loadWire } from '../../../src/fhir/wire.js';
import { progress, tally } from '../report.js';
import type { BookingService } from './booking-service.js';
import type { Caller, Deployment } from './deployment.js';
import { codeOf, PATIENT, SHARED_ADDRESS, type Patients } from './patients.js';

/** An input gets this long before the next begins, so that all fall into the patients' minute. */
const TURN_MS = { least: 3000, most: 8000 };
const ALIASES = 45;
const VISITOR: Caller = { portal: 'portal', visitor: 'misbehaving', address: SHARED_ADDRESS };

/** Gives how each of its requests ended. */
type Input = () => Promise<string[]>;

/**
 * One visitor, at the address that forty patients share, who stays within every limit on a single request. It sends
 * straight to one gateway, as a sticky balancer would let it, since that is worse than spreading the load.
 */
export async function misbehave(deployment: Deployment, service: BookingService, patients: Patients): Promise<void> {
  const dispatcher = new Agent();
  const token = await deployment.token(VISITOR);
  const postalCode = [...service.towns.keys()][0] ?? assert.fail();
  const bookedCode = service.issue('BOOKED').referral.code;
  let restarting: Promise<void> | undefined;

  async function post(path: string, body: string, headers: object, signal?: AbortSignal): Promise<string> {
    try {
      const answer = await request(`${deployment.gatewayUrls()[0]}${path}`, {
        method: 'POST',
        headers: { 'x-forwarded-for': SHARED_ADDRESS, ...headers },
        ...{ body, signal, dispatcher },
      });
      return /"code":"([A-Z_]+)"/.exec(await answer.body.text())?.[1] ?? `HTTP ${answer.statusCode}`;
    } catch (error) {
      return codeOf(error);
    }
  }
  const graphql = (query: string, variables?: object, signal?: AbortSignal): Promise<string> => {
    const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
    return post('/graphql', JSON.stringify({ query, variables }), headers, signal);
  };
  const search = (referralCode: string, url?: string): Promise<string> =>
    outcomeOf(deployment.client(VISITOR, url).slots({ kind: 'PRESENCE', postalCode, referralCode }));
  const aliased = (field: string): string => Array.from({ length: ALIASES }, (_, n) => `a${n}: ${field}`).join(' ');

  // Guessing comes last, since it locks the visitor out.
  const inputs: Record<string, Input> = {
    "50 bookings from the address, through another client's portal": () =>
      inParallel(50, 50, (number) => {
        const client = deployment.client({ ...VISITOR, portal: 'other-portal', visitor: `other-${number}` });
        const slotId = `00000000-0000-4000-8000-${String(number).padStart(12, '0')}`;
        return outcomeOf(client.bookSlot({ referralCode: service.issue().referral.code, slotId, patient: PATIENT }));
      }),

    async 'an expired code over GraphQL, then over raw /fhir'() {
      const referralCode = service.issue('EXPIRED').referral.code;
      const { operations, parameters: names } = loadWire().dritte;
      const query = { kind: 'PRESENCE' as const, referralCode, postalCode, specialties: [], radiusKm: 20 };
      const xml = writeResource(searchParameters({ ...query, from: null, until: null }, { names, count: null }), 'xml');
      // A visitor's token does not open /fhir.
      const authorization = `Bearer ${await deployment.token({ ...VISITOR, visitor: undefined })}`;
      const headers = { authorization, 'content-type': 'application/fhir+xml' };
      return [await search(referralCode), await post(`/fhir/$${operations.searchPresence}`, xml, headers)];
    },

    async 'a booking whose caller leaves, and whose gateway then gets SIGTERM'() {
      const record = service.issue();
      const slotId = service.towns.get(postalCode)?.[0]?.id ?? assert.fail();
      const input = { referralCode: record.referral.code, slotId, patient: PATIENT };
      const query = 'mutation ($input: BookSlotInput!) { bookSlot(input: $input) { id } }';
      const outcome = await graphql(query, { input }, AbortSignal.timeout(1500));
      restarting = deployment.restartInTurn();
      // Nobody hears this confirmation, so it counts from when the service has surely given it.
      void sleep(8000).then(() => record.slot && patients.noteConfirmed(slotId));
      return [outcome];
    },

    '1,770 documents of 1,900 comment lines': () =>
      inParallel(1770, 8, (number) => graphql(`${'#\n'.repeat(1900)}{a${number}: __typename}`)),

    [`230 requests of ${ALIASES} bookings of the slot "x", with a made-up code`]: () => {
      const query = `mutation ($input: BookSlotInput!) { ${aliased('bookSlot(input: $input) { id }')} }`;
      const input = { referralCode: generateReferralCode(), slotId: 'x', patient: PATIENT };
      return inParallel(230, 8, () => graphql(query, { input }));
    },

    [`40 requests of ${ALIASES} look-ups of a booking`]: () => {
      const query = `query ($code: String!) { ${aliased('booking(referralCode: $code) { id }')} }`;
      return inParallel(40, 40, () => graphql(query, { code: bookedCode }));
    },

    '1,000 slow look-ups at once': () =>
      inParallel(1000, 1000, () => graphql(`{ referral(referralCode: "${bookedCode}") { status } }`)),

    async 'a code that was in use and has been cancelled since, on both gateways'() {
      const record = service.issue('BOOKED');
      const { code } = record.referral;
      const first = await search(code);
      service.cancelByPractice(record);
      return [first, ...(await Promise.all(deployment.gatewayUrls().map((url) => search(code, url))))];
    },

    'ten unknown codes': () =>
      inParallel(10, 10, () => graphql(`{ referral(referralCode: "${generateReferralCode()}") { status } }`)),
  };

  const start = performance.now();
  const running: Promise<void>[] = [];
  for (const [name, input] of Object.entries(inputs)) {
    const second = Math.round((performance.now() - start) / 1000);
    const run = input().then((outcomes) => progress(`from second ${second}, ${name}: ${tally(outcomes).join(', ')}`));
    running.push(run);
    await Promise.all([sleep(TURN_MS.least), Promise.race([run, sleep(TURN_MS.most)])]);
  }
  await Promise.all([...running, restarting]);
  await dispatcher.close();
}

function outcomeOf(call: Promise<unknown>): Promise<string> {
  return call.then(() => 'answered', codeOf);
}

async function inParallel(count: number, atOnce: number, send: (number: number) => Promise<string>): Promise<string[]> {
  const outcomes: string[] = [];
  let next = 0;
  const sender = async (): Promise<void> => {
    while (next < count) outcomes.push(await send(next++));
  };
  await Promise.all(Array.from({ length: atOnce }, sender));
  return outcomes;
}
