import { createHash } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { GatewayError, hasCode } from '../../domain/errors.js';
import type { Terminology } from '../../domain/lookups.js';
import { searchIdentity, VIDEO_RADII_KM, type SlotSearch } from '../../domain/search.js';
import type { Call } from '../../domain/service.js';
import type { SlotSource } from '../../domain/slot-source.js';
import type { Clock } from '../../domain/types.js';
import { batchOf, NOTHING_FOUND, type SearchRange } from './batch.js';
import type { DensityMemory } from './density-memory.js';
import { LocalResult } from './local-result.js';
import type { View } from './views.js';
import type { CachedVisit, VisitQuery, VisitStore } from './visit-store.js';
import { emptyVisit, withBatch, type Visit } from './visit.js';

const MAX_SEARCHES_A_REQUEST = 3;
/** A visit may make one search for each different step that needs any, and this many more. */
const SPARE_SEARCHES = 3;
/** Bounds a visit's size. Only paging far through a dense place gets here, and starts afresh. */
const MAX_BATCHES = 16;

export interface FetcherParts {
  source: SlotSource;
  visits: VisitStore;
  densities: DensityMemory;
  terminology: Terminology;
  clock: Clock;
}

/** One request for a page. */
export interface Step<Content> {
  query: VisitQuery;
  search: SlotSearch;
  view: View<Content>;
  call: Call;
}

export interface Fetched<Content> {
  cached: CachedVisit;
  result: LocalResult<Content>;
  paid: boolean;
}

/** Makes the billed searches that a step's page needs to be exact, within what a request and a visit may cost. */
export class Fetcher {
  /** The searches of each request so far, by visit, so that aliases share the request's allowance. */
  readonly #spent = new WeakMap<Call, Map<string, number>>();

  constructor(private readonly parts: FetcherParts) {}

  async fetchFor<Content>(step: Step<Content>): Promise<Fetched<Content>> {
    const { source, visits, densities, clock } = this.parts;
    const { query, search, view, call } = step;
    const resultOf = (visit: Visit, taken: ReadonlySet<string> = new Set()): LocalResult<Content> =>
      new LocalResult({ visit, taken, now: clock.now() }, search, view);
    let cached = await visits.load(query);
    let paid = false;
    for (;;) {
      const visit = cached?.visit ?? { ...emptyVisit(await source.searchTraits(call)), hint: densities.recall(query) };
      const result = resultOf(visit, cached?.taken);
      const asked = hasAnswer(visit) ? this.#next(step, visit, result) : this.#first(step, visit, result);
      if (!asked) return { cached: cached as CachedVisit, result, paid };

      const make = (): Promise<Visit> => {
        paid = true;
        this.#spend(step, 1);
        return this.#search(step, visit, asked, result.planner.widest);
      };
      try {
        cached = await visits.extend(query, cached, { identity: JSON.stringify([asked, call.background]), make });
      } catch (error) {
        if (!cached || !(error instanceof GatewayError)) throw error;
        const isAboutCode = error.code.startsWith('REFERRAL_');
        if (isAboutCode) await visits.record({ codes: [query.referralCode], slotIds: [] });
        if (isAboutCode || result.isEmpty) throw error;
        // The known slots still make a page, marked as truncated. Some may have been booked during the wait.
        cached = (await visits.load(query)) ?? cached;
        return { cached, result: resultOf(cached.visit, cached.taken), paid };
      }
    }
  }

  /** The widest search serves every later step, unless it is known to be capped too soon. */
  #first<Content>({ call, search }: Step<Content>, visit: Visit, result: LocalResult<Content>): SearchRange {
    const { planner, unmetNeed } = result;
    if (call.background && unmetNeed && search.radiusKm !== null) return planner.rangeAsAsked(unmetNeed);
    if (visit.batches.some(({ asked }) => isDeepStrictEqual(asked, planner.widest))) return ownRadiusOf(search);
    const isHinted = visit.hint !== undefined && visit.batches.length === 0;
    return (isHinted ? result.nextRange(MAX_SEARCHES_A_REQUEST) : undefined) ?? planner.widest;
  }

  #next<Content>(step: Step<Content>, { batches }: Visit, result: LocalResult<Content>): SearchRange | undefined {
    if (!result.unmetNeed) return undefined;
    const steps = new Set([...batches.map((batch) => batch.step), hashOf(step)]);
    const left = Math.min(
      (step.call.background ? 1 : MAX_SEARCHES_A_REQUEST) - this.#spend(step, 0),
      steps.size + SPARE_SEARCHES - batches.length,
    );
    return left > 0 ? result.nextRange(left) : undefined;
  }

  async #search(step: Step<unknown>, visit: Visit, asked: SearchRange, widest: SearchRange): Promise<Visit> {
    const { source, densities, terminology, clock } = this.parts;
    const { query, call } = step;
    const traits = await source.searchTraits(call);
    const asOf = clock.now();
    const found = await source.findSlots({ ...query, ...asked }, call).catch((error: unknown) => {
      if (!hasCode(error, 'BAD_USER_INPUT', 'UPSTREAM_REJECTED') || !canGoOn(step, visit, asked, widest, error))
        throw error;
    });
    const goesOn = visit.batches.length < MAX_BATCHES && isDeepStrictEqual(traits, visit.traits);
    const batch = batchOf(found ?? NOTHING_FOUND, { asked, asOf, step: hashOf(step), refused: !found });
    const base = goesOn ? visit : { ...visit, ...emptyVisit(traits) };
    // With thousands of slots, merging and storing each take long enough to let other requests in before them.
    await nextTurn();
    const grown = withBatch(base, batch, found ?? NOTHING_FOUND, terminology);
    await nextTurn();
    densities.learn(query, grown, asOf);
    return grown;
  }

  /** Gives the request's searches for this visit so far. */
  #spend({ call, query }: Step<unknown>, searches: number): number {
    const counts = this.#spent.get(call) ?? new Map<string, number>();
    const visit = JSON.stringify(query);
    const count = (counts.get(visit) ?? 0) + searches;
    this.#spent.set(call, counts.set(visit, count));
    return count;
  }
}

function hasAnswer({ batches }: Visit): boolean {
  return batches.some(({ refused }) => !refused);
}

/**
 * Whether a request can go on after a refused search, or must fail. A new visit tries the range that the density
 * suggests, then the widest, then the portal's own radius.
 */
function canGoOn(
  { call, search }: Step<unknown>,
  visit: Visit,
  asked: SearchRange,
  widest: SearchRange,
  { details }: GatewayError,
): boolean {
  if (hasAnswer(visit)) return true;
  if (call.background) return false;
  if (!isDeepStrictEqual(asked, widest)) return visit.batches.length === 0;
  const blamesRadius = details.field === 'search.radiusKm' || /radius|umkreis/i.test(details.upstream?.text ?? '');
  return blamesRadius && ownRadiusOf(search).radiusKm < widest.radiusKm;
}

function ownRadiusOf({ radiusKm }: SlotSearch): SearchRange {
  return { radiusKm: radiusKm ?? VIDEO_RADII_KM[0], from: null, until: null };
}

function hashOf({ search, view }: Step<unknown>): string {
  const identity = searchIdentity({ ...search, referralCode: null }) + JSON.stringify(view.identity);
  return createHash('sha256').update(identity).digest('base64url').slice(0, 8);
}
