import assert from 'node:assert/strict';
import { generateReferralCode } from '../../../src/domain/referral-code.js';
import type { FhirFormat } from '../../../src/fhir/codec/index.js';
import { seeded, slotsOf } from '../../lib/model-world.js';
import type { Client, Post } from '../client.js';
import { searchAnswer, startModelService } from '../model-service.js';
import { alternate, figure, millisecondsOf, reportValue } from '../report.js';
import { tables, type Rig } from '../rig.js';
import { BERLIN, fhirSearch, foundIn, graphqlSearch } from '../searches.js';

const LARGEST_BYTES = 8 * 2 ** 20;
const OTHER_REQUEST: Post = { path: '/graphql', body: JSON.stringify({ query: '{ __typename }' }) };

/** How long other requests wait while a gateway reads the largest answer that it allows, on each way of reading one. */
export async function largestAnswer(rig: Rig): Promise<void> {
  const service = await startModelService();
  rig.afterPart(() => service.close());
  const settings = { MODE: 'upstream', UPSTREAM_URL: service.url, UNKNOWN_CODES_PER_MINUTE: 0 };
  const { client } = await (rig.options.commit ? rig.released(settings, rig.options.commit) : rig.gateway(settings));
  const [xml, json] = [largest('xml'), largest('json')];

  const graphql = async (): Promise<void> => {
    const search = graphqlSearch({ ...BERLIN, referralCode: generateReferralCode() }, 20);
    assert.equal(foundIn(await client.post(search)).nodes.length, 20);
  };
  const raw = async (format: FhirFormat, status: number): Promise<void> => {
    const search = fhirSearch(500);
    const answer = await client.postAndDiscard({ ...search, path: `${search.path}?_format=${format}` });
    assert.ok(answer.status === status && answer.bytes > LARGEST_BYTES / 2, JSON.stringify(answer));
  };
  const ways: [name: string, answer: Buffer, status: number, ask: () => Promise<void>][] = [
    [`${figure(xml.slots)} slots for GraphQL`, xml.body, 200, graphql],
    [`${figure(json.slots)} slots, sent as JSON, for GraphQL`, json.body, 200, graphql],
    ['raw, as it is', xml.body, 200, () => raw('xml', 200)],
    ['raw, turned into JSON', xml.body, 200, () => raw('json', 200)],
    ['raw, as a refusal', xml.body, 400, () => raw('xml', 400)],
  ];
  for (const [name, answer, status, ask] of ways) {
    service.answerWith(answer, status);
    const { waits } = await alternate(rig.options.rounds, { waits: () => longestWaitDuring(ask(), client) });
    reportValue(`The longest wait beside an answer of 8 MiB: ${name}`, 'ms', waits, { atMost: 100 });
  }
}

/** Sends one small request after the other until the work is done. */
async function longestWaitDuring(work: Promise<void>, client: Client): Promise<number> {
  let isDone = false;
  let longest = 0;
  const asking = async (): Promise<void> => {
    while (!isDone) longest = Math.max(longest, await millisecondsOf(() => client.post(OTHER_REQUEST)));
  };
  await Promise.all([asking(), work.finally(() => (isDone = true))]);
  return longest;
}

/** As many slots as fit, within a hundredth. */
function largest(format: FhirFormat): { body: Buffer; slots: number } {
  const center = tables.postalCodes.find(BERLIN.postalCode)?.position ?? assert.fail();
  const world = { kind: 'PRESENCE', slotsEach: 12, days: 84, layout: 'city', center, now: Date.now() } as const;
  const answerOf = (slots: number): Buffer => searchAnswer(slotsOf({ ...world, slots }, seeded(1)), slots, 150, format);
  const slots = Math.floor((0.995 * LARGEST_BYTES) / (answerOf(1200).length / 1200));
  const body = answerOf(slots);
  assert.ok(body.length > 0.99 * LARGEST_BYTES && body.length <= LARGEST_BYTES, `The answer has ${body.length} bytes.`);
  return { body, slots };
}
