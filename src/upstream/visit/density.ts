import { DAY_MS, HOUR_MS } from '../../domain/berlin-time.js';
import type { Instant } from '../../domain/types.js';
import { periodOf, searchedKm, type Batch } from './batch.js';
import { mayBeCapped } from './coverage.js';
import { rowsOf } from './slot-table.js';
import type { Density, Visit } from './visit.js';

/** The radii worth asking for, where the service takes any. */
export const RADIUS_STEPS_KM = [
  1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 35, 40, 50, 60, 75, 100, 125, 150, 200, 250, 350, 500, 750, 1000,
];

/** The period of an urgent code, until the answers show better. */
const USUAL_HORIZON_MS = 35 * DAY_MS;
/** With fewer slots, the last of them says little about where the calendars end. */
const SLOTS_THAT_SHOW_THE_HORIZON = 30;
/** A service may stop counting at a multiple of this. */
const ROUND_TOTAL = 500;
/** An answer this small that is merely of a round size is more often whole than capped. */
const UNLIKELY_CAP = 100;
const LEAST_SHARE_OF_A_HINT = 0.25;

export function isCapOnlySuspected({ batches, table, traits }: Visit, { cap }: Density): boolean {
  return (
    cap < UNLIKELY_CAP &&
    table.ids.length === cap &&
    traits.maxResults === null &&
    batches.every(({ total, saysMore }) => total === null && !saysMore)
  );
}

export function expectedSlots(density: Density, radiusKm: number, from: Instant, to: Instant, now: Instant): number {
  const end = Math.min(openingHours(to), openingHours(now) + density.horizonHours);
  return rateWithin(density, radiusKm) * Math.max(0, end - openingHours(Math.max(from, now)));
}

export function rateWithin({ rates }: Density, radiusKm: number): number {
  return rates.at(RADIUS_STEPS_KM.findIndex((km) => km >= radiusKm)) ?? 0;
}

/** What the visit's answers show, and beyond their radii its hint. Undefined if nothing suggests a cap. */
export function densityOf(visit: Visit, now: Instant): Density | undefined {
  const { batches, traits, hint } = visit;
  const answered = batches.filter(({ refused }) => !refused);
  const capped = answered.filter((batch) => mayBeCapped(batch, batches, traits));
  const cap = capped.length > 0 ? Math.max(1, ...capped.map(({ sent }) => sent)) : hint?.cap;
  if (cap === undefined) return undefined;
  if (answered.length === 0) return hint;
  if (hint && capped.length === 0 && answered.every((batch) => fallsShortOf(hint, batch))) return undefined;

  const horizonHours = horizonOf(visit, capped, now);
  const samples = answered.map((batch) =>
    sampleOf(visit, batch, capped.includes(batch), openingHours(now) + horizonHours),
  );
  const rates: number[] = [];
  for (const [step, km] of RADIUS_STEPS_KM.entries()) {
    const best = samples
      .filter((sample) => sample.radiusKm >= km && sample.weight(km) > 0)
      .reduce<Sample | undefined>((a, b) => (a && a.weight(km) > b.weight(km) ? a : b), undefined);
    const inner = rates.at(-1) ?? 0;
    const growth = hint ? (hint.rates[step] ?? 0) / (hint.rates[step - 1] || Infinity) : 1.5;
    const unseen = inner > 0 ? inner * growth : (hint?.rates[step] ?? 0);
    rates.push(Math.max(inner, best ? best.rate(km) : unseen));
  }
  return { cap, rates, horizonHours };
}

/** A hint may come from a code for another specialty, which has many times the slots. */
function fallsShortOf(hint: Density, batch: Batch): boolean {
  const { from, to } = periodOf(batch.asked);
  return batch.sent < expectedSlots(hint, searchedKm(batch), from, to, batch.asOf) * LEAST_SHARE_OF_A_HINT;
}

interface Sample {
  radiusKm: number;
  rate(km: number): number;
  /** For how many opening hours it holds every slot within this radius. */
  weight(km: number): number;
}

/** A capped answer is taken to be complete up to its last start and farthest practice, then scaled to its total. */
function sampleOf({ table, traits }: Visit, batch: Batch, capped: boolean, horizon: number): Sample {
  const { sent, total, lastStart } = batch;
  const radiusKm = searchedKm(batch);
  const period = periodOf(batch.asked);
  const from = Math.max(period.from, batch.asOf);
  const to = capped && traits.order !== 'nearest' ? Math.min(period.to, lastStart + 1) : period.to;
  const hoursUpTo = (end: Instant): number => Math.max(0, Math.min(openingHours(end), horizon) - openingHours(from));
  const hours = hoursUpTo(to) && Math.max(hoursUpTo(to), 0.25);
  const distances = rowsOf(table, undefined, (start) => start >= from && start < to).map(({ venue }) => venue.withinKm);
  const seen = (km: number): number =>
    (distances.filter((distance) => distance <= km).length + (capped ? 0.5 : 0)) / hours;
  if (!capped) return { radiusKm, rate: seen, weight: () => hours };

  const explained = (sent / hours) * hoursUpTo(period.to);
  const farthestKm = Math.max(batch.farthestKm ?? radiusKm, 0.5);
  const keptTheNearest = traits.order === 'nearest' || (traits.order === 'unknown' && farthestKm < 0.7 * radiusKm);
  if (!keptTheNearest) {
    const scale = isTrueTotal(batch) ? (total ?? 0) / explained : Math.max(1, (total ?? 0) / explained);
    return { radiusKm, rate: (km) => seen(km) * scale, weight: () => hours };
  }
  const spread = Math.max(radiusKm / farthestKm, 1.01);
  const stated = Math.log(Math.max(1, (total ?? 0) / explained)) / Math.log(spread);
  const power = isTrueTotal(batch) ? stated : Math.max(stated, 1.2);
  return {
    radiusKm,
    rate: (km) => seen(km) * Math.max(1, km / farthestKm) ** power,
    weight: (km) => (km < farthestKm ? hours : hours && farthestKm / km / 1000),
  };
}

function horizonOf({ batches, table, traits, hint }: Visit, capped: Batch[], now: Instant): number {
  const hoursUpTo = (instant: Instant): number => openingHours(instant) - openingHours(now);
  const seen = Math.max(hoursUpTo(table.starts.at(-1) ?? now), 1);
  const endless = batches.filter(({ asked }) => asked.until === null);
  const reachesTheEnd = (batch: Batch): boolean => !capped.includes(batch) || traits.order === 'nearest';
  if (endless.some((batch) => reachesTheEnd(batch) && batch.sent >= SLOTS_THAT_SHOW_THE_HORIZON)) return seen;

  const counted =
    traits.order === 'earliest' ? endless.findLast((batch) => capped.includes(batch) && isTrueTotal(batch)) : undefined;
  if (!counted) return Math.max(seen, hint?.horizonHours ?? hoursUpTo(now + USUAL_HORIZON_MS));
  const begins = hoursUpTo(Math.max(periodOf(counted.asked).from, now));
  return Math.max(seen, begins + ((hoursUpTo(counted.lastStart) - begins) * (counted.total ?? 0)) / counted.sent);
}

function isTrueTotal({ total, sent }: Batch): boolean {
  return total !== null && total > sent && sent > 0 && total % ROUND_TOTAL !== 0;
}

/** Opening hours since the epoch: working days from 8 to 18 count in full, and other times a little, as few slots lie there. */
function openingHours(instant: Instant): number {
  if (!Number.isFinite(instant)) return instant;
  // The epoch's first Monday in Berlin's winter time; summer's hour does not matter to a guess.
  const hours = (instant - 4 * DAY_MS + HOUR_MS) / HOUR_MS;
  const weekday = Math.floor(hours / 24) % 7;
  const today = weekday < 5 ? Math.min(Math.max((hours % 24) - 8, 0), 10) : 0;
  return Math.floor(hours / 168) * 50 + Math.min(weekday, 5) * 10 + today + hours * 0.03;
}
