import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { generateReferralCode } from '../../../src/domain/referral-code.js';
import { parseSearch } from '../../../src/domain/search.js';
import type { AppointmentKind, Slot } from '../../../src/domain/types.js';
import { trueMatches } from '../../lib/model-truth.js';
import { pick, seeded, slotsOf, stepsOf, type Random } from '../../lib/model-world.js';
import type { Client } from '../client.js';
import { MODEL_CAP, startModelService } from '../model-service.js';
import { reportValue } from '../report.js';
import { tables, type Rig } from '../rig.js';
import { inGraphql, type Found } from '../searches.js';

const PLACES = 18;
/** The first at a place knows nothing of it. */
const VISITS_EACH = 2;
const PAGE_SIZE = 20;
const ROWS = [
  { name: 'under 500', least: 50, most: 499, exact: 100, bill: 1.2 },
  { name: '2,000 to 8,000', least: 2000, most: 8000, exact: 98, bill: 4.5 },
];
const QUERY = `query ($search: SlotSearch!, $after: String) {
  slots(search: $search, first: ${PAGE_SIZE}, after: $after) { nodes { id } pageInfo { hasNextPage endCursor } truncated }
}`;

type Page = Found & { truncated: boolean };

/** What visits of seven steps cost, and how many of their pages are exact. A wrong page fails this part. */
export async function visitBill(rig: Rig): Promise<void> {
  const service = await startModelService();
  rig.afterPart(() => service.close());
  const WIRE_PROFILE = join(rig.folder, 'earliest.json');
  writeFileSync(WIRE_PROFILE, JSON.stringify({ dritte: { search: { maxResults: MODEL_CAP, order: 'earliest' } } }));
  const gateway = await rig.gateway({ MODE: 'upstream', UPSTREAM_URL: service.url, WIRE_PROFILE });
  const places = tables.postalCodes.all().values();
  const random = seeded(1);

  for (const kind of ['PRESENCE', 'VIDEO'] as const) {
    for (const { name, least, most, exact, bill } of ROWS) {
      const before = service.searches();
      const pages: boolean[] = [];
      for (let number = 0; number < PLACES; number++) {
        const { postalCode, position: center } = places.next().value ?? assert.fail();
        const layout = (['even', 'town', 'city'] as const)[number % 3] ?? assert.fail();
        const size = { slots: Math.round(least + random() * (most - least)), slotsEach: pick(random, [8, 20, 60]) };
        const slots = slotsOf(
          { kind, layout, center, ...size, days: pick(random, [28, 35, 56, 84]), now: Date.now() },
          random,
        );
        service.offer(slots);
        for (let visit = 0; visit < VISITS_EACH; visit++) {
          pages.push(...(await makeVisit(gateway.client, { kind, postalCode }, slots, random)));
        }
      }
      const work = `A visit ${kind === 'VIDEO' ? 'by video' : 'in person'}, ${name} matches`;
      reportValue(`${work}: exact pages`, '%', [(100 * pages.filter(Boolean).length) / pages.length], {
        atLeast: exact,
      });
      reportValue('The same, billed', 'searches', [(service.searches() - before) / (PLACES * VISITS_EACH)], {
        atMost: bill,
      });
    }
  }
}

/** Gives for each step whether its page was exact. */
async function makeVisit(
  client: Client,
  place: { kind: AppointmentKind; postalCode: string },
  all: Slot[],
  random: Random,
): Promise<boolean[]> {
  const base = { ...place, referralCode: generateReferralCode() };
  const exact: boolean[] = [];
  let last: Page | undefined;
  for (const { name, search } of stepsOf(place.kind, Date.now(), random)) {
    // A visit that begins with the next page has no cursor yet, and gets the first.
    const before = name === 'next page' && last?.pageInfo.hasNextPage ? last : undefined;
    const variables = { search: { ...base, ...inGraphql(search) }, after: before?.pageInfo.endCursor };
    const { text } = await client.post({ path: '/graphql', body: JSON.stringify({ query: QUERY, variables }) });
    last = (JSON.parse(text) as { data?: { slots: Page } | null }).data?.slots;
    if (!last) assert.match(text, /SEARCH_INCOMPLETE/);

    const truth = trueMatches(all, parseSearch({ ...base, ...search }, tables.terminology)).slots.map(({ id }) => id);
    const skipped = truth.indexOf(before?.nodes.at(-1)?.id ?? '') + 1;
    const ids = last?.nodes.map(({ id }) => id);
    if (last?.truncated === false) assert.deepEqual(ids, truth.slice(skipped, skipped + PAGE_SIZE));
    exact.push(last?.truncated === false);
  }
  return exact;
}
