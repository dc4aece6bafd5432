import { addDays, dayOf, endOfDay } from '../../domain/berlin-time.js';
import { closestRadius } from '../../domain/search-traits.js';
import { MAX_RADIUS_KM, type SlotSearch } from '../../domain/search.js';
import type { Instant } from '../../domain/types.js';
import { periodOf, type SearchRange } from './batch.js';
import { ANY_TIME, firstGap, type Coverage, type Need, type Times } from './coverage.js';
import { densityOf, expectedSlots, isCapOnlySuspected, RADIUS_STEPS_KM, rateWithin } from './density.js';
import { matchingRows, rowsOf } from './slot-table.js';
import { coveragesOf, reachKm, type Density, type Visit } from './visit.js';

/** How full an answer is planned to be. What is left allows for a wrong guess. */
const FILL = 0.75;
/** Lower, because a capped answer then proves little or nothing. */
const FILL_OF_A_PERIOD = 0.6;
/** How many times the matches of a page an answer is planned to hold. */
const MARGIN = 3;
const LONGEST_PERIOD_DAYS = 100;

/** Chooses the next search to pay for. It may guess wrong, but never asks what it knows to be of no use. */
export class Planner {
  readonly density: Density | undefined;
  readonly #coverages: Coverage[];
  readonly #widestKm: number;
  /** The radii that may be asked for, ascending; undefined if any may. */
  readonly #allowedKm: number[] | undefined;
  readonly #takesDates: boolean;
  readonly #measured: boolean;

  constructor(
    private readonly visit: Visit,
    private readonly search: SlotSearch,
    private readonly now: Instant,
  ) {
    const { batches, traits } = visit;
    const { kind } = search;
    this.density = densityOf(visit, now);
    this.#coverages = coveragesOf(visit);
    this.#allowedKm = traits.radii[kind];
    this.#widestKm = Math.min(closestRadius(this.#allowedKm, MAX_RADIUS_KM[kind]), reachKm(visit, kind));
    this.#measured = batches.every(({ farthestKm }) => farthestKm !== null);
    // The traits may be wrong, and a service that has refused or ignored dates would do so again.
    this.#takesDates =
      (kind === 'VIDEO' || traits.presenceDates) &&
      !batches.some(({ asked, refused, ignoredDates }) => ignoredDates || (refused && (asked.from ?? asked.until)));
  }

  get widest(): SearchRange {
    return { radiusKm: closestRadius(this.#allowedKm, MAX_RADIUS_KM[this.search.kind]), from: null, until: null };
  }

  /** The search itself, for a caller who may pay only once. */
  rangeAsAsked(need: Need): SearchRange {
    return this.#range(this.#radiusFor(need), this.#gap(need), this.search.until);
  }

  /** A search that brings the page closer to being exact, for a page that `wanted` matches fill. */
  rangeToComplete(need: Need, wanted: number): SearchRange | undefined {
    const radiusKm = this.#firstRadius(need, wanted);
    const needKm = Math.min(radiusKm, need.radiusKm);
    const gap = this.#gap({ ...need, radiusKm: needKm });
    if (gap === Infinity) return undefined;
    const candidates = [...this.#openEndedRanges(radiusKm, gap), ...this.#boundedRanges(radiusKm, gap, wanted)];
    return candidates.find((range) => this.#isUseful(range, needKm, gap));
  }

  /** About how many answers the need would fill. */
  searchesFor(need: Need): number {
    return this.#fillShare(this.#radiusFor(need), this.#gap(need), Math.min(need.through, this.#end));
  }

  /** Where no search can make the page exact, one that finds some of its matches: nearer by, or on the next day. */
  rangeToSample(need: Need, wholePeriod: boolean): SearchRange | undefined {
    const gap = this.#gap(need);
    if (gap === Infinity) return undefined;
    const until = wholePeriod || !this.#takesDates ? this.#end : endOfDay(dayOf(gap));
    const nearer = this.#radiiUpTo(need.radiusKm)
      .filter((km) => km < need.radiusKm && this.#fillShare(km, gap, until) <= FILL)
      .slice(-1)
      .filter((km) => this.visit.table.venues.some(({ withinKm }) => withinKm <= km));
    const tomorrow = this.#takesDates && !wholePeriod ? endOfDay(dayOf(gap)) : Infinity;
    const needs = [...nearer.map((radiusKm) => ({ ...need, radiusKm })), { ...need, since: tomorrow }];
    for (const part of needs) {
      const [radiusKm, partGap] = [this.#radiusFor(part), this.#gap(part)];
      if (partGap === Infinity || (part.since === tomorrow && this.#hasAskedSince(radiusKm, tomorrow))) continue;
      const range = this.#boundedRanges(radiusKm, partGap, Infinity).find((one) =>
        this.#isUseful(one, radiusKm, partGap),
      );
      if (range) return range;
    }
    return undefined;
  }

  /** By distance, the known slots only bound the page from outside: it may well fill within a smaller radius. */
  #firstRadius(need: Need, wanted: number): number {
    const outerKm = this.#radiusFor(need);
    if (this.search.sort !== 'NEAREST' || wanted === Infinity || !this.#measured) return outerKm;
    const matching = this.#matchingShare();
    const open = this.#radiiUpTo(outerKm)
      .map((radiusKm) => ({ radiusKm, gap: this.#gap({ ...need, radiusKm: Math.min(radiusKm, need.radiusKm) }) }))
      .filter(({ gap }) => gap !== Infinity)
      .map(({ radiusKm, gap }) => ({ radiusKm, share: this.#fillShare(radiusKm, gap, this.#end) }));
    const fitting = open.findLast(({ share }) => share <= FILL);
    const filling = open.find(({ share }) => share * (this.density?.cap ?? 0) * matching >= wanted);
    return Math.max(fitting?.radiusKm ?? 0, filling?.radiusKm ?? outerKm);
  }

  /** Searches without a last day that should not be capped, at the widest radius that allows it, so that later steps are free. */
  #openEndedRanges(radiusKm: number, gap: Instant): SearchRange[] {
    if (!this.#measured || this.visit.batches.some(({ refused }) => refused)) return [];
    const wider = this.#radiiUpTo(this.#widestKm).filter((km) => km > radiusKm);
    const anyGap = (km: number): Instant => this.#gap({ radiusKm: km, since: this.now, through: Infinity }, ANY_TIME);
    return [anyGap, () => gap].flatMap((gapAt) => {
      const fitting = [radiusKm, ...wider].findLast((km) => this.#fillShare(km, gapAt(km), Infinity) <= FILL);
      if (fitting === undefined || gapAt(fitting) > gap) return [];
      return [this.#range(this.visit.traits.order === 'nearest' ? this.#widestKm : fitting, gapAt(fitting), null)];
    });
  }

  /** Searches that get as far beyond the gap as one answer can, best first. */
  #boundedRanges(radiusKm: number, gap: Instant, wanted: number): SearchRange[] {
    const { order } = this.visit.traits;
    if (order === 'earliest' || !this.#takesDates) {
      const radii = order === 'earliest' ? [this.#affordableKm(radiusKm, wanted), radiusKm] : [radiusKm];
      return radii.map((km) => this.#range(km, gap, null));
    }
    const first = dayOf(gap);
    // Without a total or a shorter period to go by, the estimate is only extrapolated from the nearest practices.
    const isReliable = this.visit.batches.some(({ total, asked }) => total !== null || asked.until !== null);
    if (isReliable && this.#fillShare(radiusKm, gap, endOfDay(first)) > MARGIN) return [];
    let days = 1;
    while (
      days < LONGEST_PERIOD_DAYS &&
      this.#fillShare(radiusKm, gap, endOfDay(addDays(first, days))) <= FILL_OF_A_PERIOD
    )
      days++;
    const periods = [];
    for (; days >= 1; days = Math.floor(days / 2)) {
      const last = days === LONGEST_PERIOD_DAYS || first >= '9999' ? null : addDays(first, days - 1);
      periods.push(last && last < (this.search.until ?? '9999') ? last : this.search.until);
    }
    // A service that keeps the nearest slots loses nothing by a wider radius.
    const radii = order === 'nearest' && this.#measured ? [this.#widestKm, radiusKm] : [radiusKm];
    return periods.flatMap((until) => radii.map((km) => this.#range(km, gap, until)));
  }

  /** The widest radius whose earliest slots should still fill a page by time, with room to spare. */
  #affordableKm(radiusKm: number, wanted: number): number {
    const { density, search, visit } = this;
    if (!density || !this.#measured || search.sort !== 'EARLIEST' || visit.batches.length > 0) return radiusKm;
    const matches = density.cap * rateWithin(density, radiusKm) * this.#matchingShare();
    return (
      this.#radiiUpTo(this.#widestKm).findLast(
        (km) => km > radiusKm && matches / rateWithin(density, km) >= MARGIN * wanted,
      ) ?? radiusKm
    );
  }

  #isUseful(range: SearchRange, needKm: number, gap: Instant): boolean {
    const { batches, traits } = this.visit;
    const { radiusKm, from, until } = range;
    if (batches.some(({ asked }) => asked.radiusKm === radiusKm && asked.from === from && asked.until === until))
      return false;
    // The known slots alone may fill the answer before it reaches the gap.
    const period = periodOf(range);
    const to = traits.order === 'earliest' ? gap + 1 : period.to;
    const ahead = this.#knownSlots(traits.order === 'nearest' ? needKm : radiusKm, period.from, to);
    return ahead < (this.density?.cap ?? Infinity);
  }

  #hasAskedSince(radiusKm: number, since: Instant): boolean {
    return this.visit.batches.some(({ asked }) => asked.radiusKm === radiusKm && periodOf(asked).from === since);
  }

  /** The share of one answer that a search from the gap's day on is expected to fill. */
  #fillShare(radiusKm: number, gap: Instant, to: Instant): number {
    const { density, visit, now } = this;
    if (!density || gap === Infinity) return 0;
    const from = periodOf(this.#range(radiusKm, gap, null)).from;
    const end = this.#takesDates ? to : Infinity;
    const known = this.#knownSlots(radiusKm, from, end);
    return (
      Math.max(known, isCapOnlySuspected(visit, density) ? 0 : expectedSlots(density, radiusKm, from, end, now)) /
      density.cap
    );
  }

  /** A guess at the share of slots that pass the filters which the service cannot apply. */
  #matchingShare(): number {
    const { visit, search, now } = this;
    const { weekdays, notBefore, notAfter, languages, accessibility, practiceId } = search;
    const isFiltered = (notBefore ?? notAfter ?? practiceId ?? languages[0] ?? accessibility[0]) !== undefined;
    const passing = matchingRows(visit.table, { ...search, from: null, until: null, weekdays: [] }, now).length;
    const share = isFiltered ? (passing + 0.1) / (visit.table.ids.length + 1) : 1;
    return share * Math.min(1, (weekdays.length || 5) / 5);
  }

  #knownSlots(radiusKm: number, from: Instant, to: Instant): number {
    const isIn = (start: Instant): boolean => start > this.now && start >= from && start < to;
    return rowsOf(this.visit.table, ({ withinKm }) => withinKm <= radiusKm, isIn).length;
  }

  #range(radiusKm: number, gap: Instant, until: SearchRange['until']): SearchRange {
    const askedKm = radiusKm === this.#widestKm ? this.widest.radiusKm : radiusKm;
    if (!this.#takesDates) return { radiusKm: askedKm, from: null, until: null };
    return { radiusKm: askedKm, from: gap !== Infinity && dayOf(gap) > dayOf(this.now) ? dayOf(gap) : null, until };
  }

  #gap(need: Need, times: Times = this.search): Instant {
    return firstGap(this.#coverages, { ...need, radiusKm: Math.min(need.radiusKm, this.#widestKm) }, times);
  }

  get #end(): Instant {
    return this.search.until ? endOfDay(this.search.until) : Infinity;
  }

  #radiusFor({ radiusKm }: Need): number {
    return Math.min(closestRadius(this.#allowedKm, Math.ceil(radiusKm)), this.#widestKm);
  }

  #radiiUpTo(radiusKm: number): number[] {
    const last = Math.min(closestRadius(this.#allowedKm, Math.ceil(radiusKm)), this.#widestKm);
    return [...(this.#allowedKm ?? RADIUS_STEPS_KM).filter((km) => km < last), last];
  }
}
