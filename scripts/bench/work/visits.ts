import assert from 'node:assert/strict';
import { runAtOnce } from '../../../src/async/steps.js';
import type { Settings } from '../../../src/config.js';
import { generateReferralCode } from '../../../src/domain/referral-code.js';
import { XmlParser } from '../../../src/fhir/codec/xml-parser.js';
import { seeded, slotsOf, stepsOf } from '../../lib/model-world.js';
import type { Client } from '../client.js';
import { MODEL_CAP, searchAnswer, startModelService, type ModelService } from '../model-service.js';
import { SECOND_RELEASE } from '../released.js';
import { alternate, figure, reportRatio } from '../report.js';
import { tables, type Rig } from '../rig.js';
import { BERLIN, foundIn, graphqlSearch, inGraphql, type Found } from '../searches.js';

const PAGE_SIZE = 20;
const PATIENTS_AT_ONCE = 8;
/** V8 needs about this many visits to compile their code. */
const WARM_UP_VISITS = 600;
const COMPARED_VISITS = 14;
/** As in the sandbox's own answers for Berlin. */
const SLOTS_A_SCHEDULE = 12;

export interface VisitRates {
  perSecond: number;
  /** For each second of the gateway's processor time, which is what one core can serve. */
  perCoreSecond: number;
}

/** Whole visits: each has a new code, pays for one search of 500 slots, reads the answer and shows seven pages. */
export async function wholeVisits(rig: Rig): Promise<void> {
  const { service, settings, xml } = await serviceForVisits(rig);
  const [ours, released] = [await rig.gateway(settings), await rig.released(settings, SECOND_RELEASE)];
  for (let number = 0; number < COMPARED_VISITS; number++) {
    assert.deepEqual(await makeVisit(ours.client, number), await makeVisit(released.client, number));
  }

  const { rounds, seconds } = rig.options;
  const contenders = {
    released: await visitLoad(released.client, service, seconds),
    ours: await visitLoad(ours.client, service, seconds),
    tokeniser: () => tokenising(xml),
  };
  const results = await alternate(rounds, contenders, 0);
  const rates = (name: keyof typeof results, rate: keyof VisitRates): number[] => results[name].map((one) => one[rate]);
  const compare = (work: string, other: keyof typeof results, rate: keyof VisitRates, atLeast?: number): void =>
    reportRatio(work, 'a second', rates('ours', rate), rates(other, rate), { atLeast });
  const work = `Whole visits of ${MODEL_CAP} slots (${figure(xml.length / 1000)} kB)`;
  compare(`${work}, over ${SECOND_RELEASE}`, 'released', 'perSecond', 1.5);
  compare('The same, by processor time', 'released', 'perCoreSecond', 1.5);
  compare('The same, over tokenising the answer alone', 'tokeniser', 'perCoreSecond');
}

/** A service whose widest search has 500 matches, the settings of a gateway in front of it, and that answer. */
export async function serviceForVisits(rig: Rig): Promise<{ service: ModelService; settings: Settings; xml: Buffer }> {
  const service = await startModelService();
  rig.afterPart(() => service.close());
  const center = tables.postalCodes.find(BERLIN.postalCode)?.position ?? assert.fail();
  const size = { slots: MODEL_CAP, slotsEach: SLOTS_A_SCHEDULE, days: 35 };
  const slots = slotsOf({ ...size, kind: 'PRESENCE', layout: 'city', center, now: Date.now() }, seeded(1));
  service.offer(slots);
  return {
    service,
    settings: { MODE: 'upstream', UPSTREAM_URL: service.url },
    xml: searchAnswer(slots, MODEL_CAP, 150),
  };
}

/** Warms the gateway up, and gives a function that measures one round. */
export async function visitLoad(
  client: Client,
  service: ModelService,
  seconds: number,
): Promise<() => Promise<VisitRates>> {
  const visitWhile = async (goesOn: (visits: number) => boolean): Promise<VisitRates | undefined> => {
    const [searches, processorSeconds, start] = [
      service.searches(),
      await client.processorSeconds(),
      performance.now(),
    ];
    let visits = 0;
    const patient = async (): Promise<void> => {
      while (goesOn(visits)) await makeVisit(client, visits++);
    };
    await Promise.all(Array.from({ length: PATIENTS_AT_ONCE }, patient));
    const perSecond = (visits * 1000) / (performance.now() - start);
    if (service.searches() - searches !== visits) return undefined;
    return { perSecond, perCoreSecond: visits / ((await client.processorSeconds()) - processorSeconds) };
  };
  await visitWhile((visits) => visits < WARM_UP_VISITS);
  const round = (): Promise<VisitRates | undefined> => {
    const end = performance.now() + seconds * 1000;
    return visitWhile(() => performance.now() < end);
  };
  // A gateway that took Redis to be away has read more answers than the others, so its round is repeated.
  return async () => (await round()) ?? (await round()) ?? assert.fail('Visits paid for more than one search each.');
}

/** Gives the slots of each page. */
async function makeVisit(client: Client, number: number): Promise<Found['nodes'][]> {
  const base = { ...BERLIN, referralCode: generateReferralCode() };
  const pages: Found[] = [];
  for (const { name, search } of stepsOf('PRESENCE', Date.now(), seeded(number))) {
    const after = name === 'next page' ? pages.at(-1)?.pageInfo.endCursor : undefined;
    const page = foundIn(await client.post(graphqlSearch({ ...base, ...inGraphql(search) }, PAGE_SIZE, after)));
    assert.ok(page.nodes.length > 0, `The step "${name}" found nothing.`);
    pages.push(page);
  }
  return pages.map(({ nodes }) => nodes);
}

/** The XML tokeniser alone, with nothing built from its events. */
function tokenising(xml: Buffer): VisitRates {
  const [start, used] = [performance.now(), process.cpuUsage()];
  const ignoring = { open() {}, text() {}, close() {} };
  let count = 0;
  for (; performance.now() - start < 1000; count++) runAtOnce(new XmlParser(xml.toString()).parse(ignoring));
  const { user, system } = process.cpuUsage(used);
  return { perSecond: (count * 1000) / (performance.now() - start), perCoreSecond: (count * 1e6) / (user + system) };
}
