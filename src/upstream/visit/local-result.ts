import { GatewayError } from '../../domain/errors.js';
import { ENOUGH_VIDEO_SLOTS, MAX_RADIUS_KM, VIDEO_RADII_KM, type SlotSearch } from '../../domain/search.js';
import type { SearchAnswer } from '../../domain/service.js';
import type { Instant } from '../../domain/types.js';
import type { SearchRange } from './batch.js';
import { firstGap, type Coverage, type Need } from './coverage.js';
import { Planner } from './planner.js';
import { matchingRows, type Row } from './slot-table.js';
import type { Draft, View } from './views.js';
import { coveragesOf, reachKm, type Visit } from './visit.js';

export interface Sources {
  visit: Visit;
  /** The ids of slots that have been booked since they were fetched. */
  taken: ReadonlySet<string>;
  now: Instant;
}

export type LocalAnswer<Content> = Content & Pick<SearchAnswer, 'radiusKm' | 'validUntil' | 'truncated'>;

/** A request answered from a visit's slots alone: the page, whether it is exact, and which search would make it so. */
export class LocalResult<Content> {
  readonly #coverages: Coverage[];
  readonly #rows: Row[];
  readonly #radiusKm: number;
  /** What must be covered before a video search's radius is certain. */
  readonly #radiusNeeds: Need[] = [];
  readonly #draft: Draft<Content>;
  #planner: Planner | undefined;

  constructor(
    private readonly sources: Sources,
    private readonly search: SlotSearch,
    private readonly view: View<Content>,
  ) {
    const { visit, taken, now } = sources;
    this.#coverages = coveragesOf(visit);
    const rows = matchingRows(visit.table, search, now).filter(({ id }) => !taken.has(id));
    const radiusKm = search.radiusKm ?? VIDEO_RADII_KM.find((km) => km === view.after?.radiusKm) ?? this.#widen(rows);
    this.#radiusKm = radiusKm;
    this.#rows = rows.filter(({ venue }) => venue.withinKm <= radiusKm);
    this.#draft = view.draft({ rows: this.#rows, search, radiusKm, now });
  }

  get planner(): Planner {
    const { visit, now } = this.sources;
    return (this.#planner ??= new Planner(visit, this.search, now));
  }

  get isEmpty(): boolean {
    return this.#draft.isEmpty;
  }

  /** All that the page depends on and no search has covered, merged. */
  get unmetNeed(): Need | undefined {
    const { needs, nextPageNeed } = this.#draft;
    return this.#unmet([...this.#radiusNeeds, ...needs]) ?? this.#unmet(nextPageNeed ? [nextPageNeed] : []);
  }

  /** The search to pay for next, if one of the `searchesLeft` would help. */
  nextRange(searchesLeft: number): SearchRange | undefined {
    const need = this.unmetNeed;
    if (!need) return undefined;
    const { planner, view, isEmpty } = this;
    // A page by time may fill at any moment, while all days are known only when all slots are.
    const takesAll = view.wanted === Infinity && !this.#unmet(this.#radiusNeeds);
    if (takesAll && planner.searchesFor({ ...need, through: Infinity }) > searchesLeft) {
      return planner.rangeToSample(need, true) ?? (isEmpty ? planner.rangeToComplete(need, view.wanted) : undefined);
    }
    return this.#rangeToComplete(need) ?? (isEmpty ? planner.rangeToSample(need, false) : undefined);
  }

  /** Throws where an empty list would tell the patient that nothing is free, and that is not known. */
  answer(): LocalAnswer<Content> {
    const { visit } = this.sources;
    const { search } = this;
    const needs = [...this.#radiusNeeds, ...this.#draft.needs];
    const open = this.#unmet(needs);
    const sound = visit.batches.filter(({ damaged }) => !damaged);
    const exact = !open && (sound.length === visit.batches.length || !this.#unmet(needs, coveragesOf(visit, sound)));
    if (!exact && this.isEmpty) throw open ? incomplete() : unreadable();

    const farthestKm = reachKm(visit, search.kind);
    const content = this.#draft.content({
      exact,
      closableGap: open && this.#rangeToComplete(open) ? open.since : Infinity,
      mayHold: (need) => {
        const rest = this.#unmet([{ ...need, radiusKm: exact ? need.radiusKm : Math.min(need.radiusKm, farthestKm) }]);
        return (
          rest !== undefined &&
          (exact || (this.#rangeToComplete(rest) ?? this.planner.rangeToSample(rest, false)) !== undefined)
        );
      },
    });
    const isStated = search.radiusKm === null || visit.batches.some(({ radiusKm }) => radiusKm !== null);
    // A cursor keeps a video search's radius, which must stay one of its steps.
    const radiusKm = exact || search.radiusKm === null ? this.#radiusKm : Math.min(this.#radiusKm, farthestKm);
    return {
      ...content,
      radiusKm: isStated ? radiusKm : null,
      validUntil: this.#rows[0]?.start ?? Infinity,
      truncated: !exact,
    };
  }

  #rangeToComplete(need: Need): SearchRange | undefined {
    return this.planner.rangeToComplete(need, this.view.wanted);
  }

  /** Stops at a radius that may hold enough, since a page must not pass over nearer practices for farther ones. */
  #widen(rows: Row[]): number {
    for (const radiusKm of VIDEO_RADII_KM.slice(0, -1)) {
      if (rows.filter(({ venue }) => venue.withinKm <= radiusKm).length >= ENOUGH_VIDEO_SLOTS) return radiusKm;
      const need = { radiusKm, since: this.sources.now, through: Infinity };
      this.#radiusNeeds.push(need);
      if (this.#unmet([need])) return radiusKm;
    }
    return MAX_RADIUS_KM.VIDEO;
  }

  /** The needs that are not met, merged, from the first gap on. */
  #unmet(needs: Need[], coverages = this.#coverages): Need | undefined {
    let merged: Need | undefined;
    for (const need of needs) {
      const since = firstGap(coverages, need, this.search);
      if (since === Infinity) continue;
      merged = {
        radiusKm: Math.max(need.radiusKm, merged?.radiusKm ?? 0),
        since: Math.min(since, merged?.since ?? Infinity),
        through: Math.max(need.through, merged?.through ?? 0),
      };
    }
    return merged;
  }
}

function incomplete(): GatewayError {
  return new GatewayError(
    'SEARCH_INCOMPLETE',
    'The upstream service capped its answers before any match was reached. Slots may exist: narrow the radius or the days.',
  );
}

function unreadable(): GatewayError {
  const message = "No usable slot matches, and a part of the upstream service's answer could not be used.";
  return new GatewayError('UPSTREAM_INVALID_RESPONSE', message);
}
