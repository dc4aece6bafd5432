import assert from 'node:assert/strict';
import { WEEKDAYS } from '../../src/api/graphql/searches.js';
import { addDays, dayOf, formatTime } from '../../src/domain/berlin-time.js';
import { loadWire } from '../../src/fhir/wire.js';
import { writeResource } from '../../src/fhir/codec/index.js';
import { chance, pick } from '../../src/sandbox/demo/chance.js';
import { sitesOf } from '../../src/sandbox/demo/sites.js';
import type { Step } from '../lib/model-world.js';
import type { Answer, Post } from './client.js';
import { tables } from './rig.js';

/** A `SlotSearch` of the GraphQL schema. */
export interface Search {
  kind: 'PRESENCE' | 'VIDEO';
  referralCode?: string;
  postalCode: string;
  specialties: string[];
  radiusKm: number;
  sort?: 'EARLIEST' | 'NEAREST';
  from?: string;
  until?: string;
  weekdays?: string[];
  notBefore?: string;
  notAfter?: string;
  languages?: string[];
  accessibility?: string[];
}

export interface Found {
  nodes: { id: string }[];
  pageInfo: { endCursor: string; hasNextPage: boolean };
}

const SLOT = 'id kind start end distanceKm specialties { code display } schedule { name }';
const PRACTICE = 'practice { id name phone address { street postalCode city } position { latitude longitude } }';
const QUERY = `query ($search: SlotSearch!, $first: Int!, $after: String) {
  slots(search: $search, first: $first, after: $after) {
    nodes { ${SLOT} ${PRACTICE} }
    pageInfo { hasNextPage endCursor }
  }
}`;
export const OFFERS = `query ($search: SlotSearch!) {
  offers(search: $search, first: 10, slotsEach: 5) {
    nodes { distanceKm hasMoreSlots slots { ${SLOT} } ${PRACTICE} }
    pageInfo { hasNextPage endCursor }
  }
}`;
export const DAYS = 'query ($search: SlotSearch!) { days(search: $search) { nodes { date earliest } truncated } }';

export const BERLIN: Search = { kind: 'PRESENCE', postalCode: '10115', specialties: ['010'], radiusKm: 20 };

const COMMON = ['010', '010', '010', '050', '341', '030'];
const RARE = ['314', '522', '526', '528', '535', '102'];
const sites = sitesOf(tables.postalCodes);

export function graphqlSearch(search: Search, first: number, after?: string): Post {
  return { path: '/graphql', body: JSON.stringify({ query: QUERY, variables: { search, first, after } }) };
}

export function foundIn({ text }: Answer): Found {
  const { data } = JSON.parse(text) as { data?: { slots: Found } | null };
  return data?.slots ?? assert.fail(text);
}

export function fhirSearch(count: number): Post {
  const { operations, parameters } = loadWire().dritte;
  const parameter = [
    { name: parameters.referralCode, valueString: 'SAND-BXFR-2222' },
    { name: parameters.postalCode, valueString: BERLIN.postalCode },
    { name: parameters.count, valueInteger: count },
  ];
  const body = writeResource({ resourceType: 'Parameters', parameter }, 'xml');
  return { path: `/fhir/$${operations.searchPresence}`, type: 'application/fhir+xml', body };
}

/** Cities and countryside, common and rare specialties, 5 to 150 km, both sorts, and a filter on half of them. */
export function mixedSearch(number: number): Search {
  const draw = <T>(topic: string, choices: readonly T[]): T => pick(choices, chance(topic, number));
  const inDays = (days: number): string => addDays(dayOf(Date.now()), days);
  const filters: Partial<Search>[] = [
    { weekdays: ['TUESDAY', 'FRIDAY'] },
    { notBefore: '16:00' },
    { weekdays: ['MONDAY'], notAfter: '09:00' },
    { from: inDays(28), until: inDays(42) },
    { languages: ['tr'] },
    { accessibility: ['02', '08'] },
  ];
  // Most postal codes are rural, so drawing them evenly gives the countryside.
  const place = draw('where', [sites.populated(chance('city', number)), draw('village', tables.postalCodes.all())]);
  return {
    kind: draw('kind', ['PRESENCE', 'PRESENCE', 'PRESENCE', 'VIDEO']),
    postalCode: place.postalCode,
    specialties: [draw('specialty', draw('how common', [COMMON, RARE]))],
    radiusKm: draw('radius', [5, 10, 20, 50, 100, 150]),
    sort: draw('sort', ['EARLIEST', 'NEAREST']),
    ...draw('filtered', [{}, draw('filter', filters)]),
  };
}

/** What a portal's visitors ask first: a common specialty, at the default radius, from where people live. */
export function visitorSearch(number: number): Search {
  const { postalCode } = sites.populated(chance('visitor', number));
  return { ...BERLIN, postalCode, specialties: [pick(COMMON, chance('need', number))] };
}

/** Asks twice before it fails, because a slot may begin between two answers. */
export async function assertSameAnswer<T>(ours: () => Promise<T>, theirs: () => Promise<T>): Promise<void> {
  try {
    assert.deepEqual(await ours(), await theirs());
  } catch {
    assert.deepEqual(await ours(), await theirs());
  }
}

/** A step of a visit, as the schema spells it. */
export function inGraphql({ weekdays, notBefore, notAfter, ...rest }: Step['search']): Partial<Search> {
  const time = (minutes: number | null | undefined): string | undefined =>
    minutes == null ? undefined : formatTime(minutes);
  return {
    ...(rest as Partial<Search>),
    weekdays: weekdays?.map((day) => WEEKDAYS[day - 1] ?? assert.fail()),
    notBefore: time(notBefore),
    notAfter: time(notAfter),
  };
}
