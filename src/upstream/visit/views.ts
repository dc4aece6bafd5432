import { addDays, dayOf, endOfDay, instantAt } from '../../domain/berlin-time.js';
import type { SlotSearch } from '../../domain/search.js';
import { MAX_COUNTED_SLOTS, MAX_LISTED_DAYS } from '../../domain/service.js';
import type {
  FreeDays,
  OfferPage,
  OfferRequest,
  PagePosition,
  PageRequest,
  SearchAnswer,
  SlotPage,
} from '../../domain/service.js';
import { compareSlots, type SlotKey } from '../../domain/slot-order.js';
import type { Day, Instant } from '../../domain/types.js';
import type { Need } from './coverage.js';
import { slotOf, type Row } from './slot-table.js';

/** The known matches of a search, by start. */
export interface Matches {
  rows: Row[];
  search: SlotSearch;
  radiusKm: number;
  now: Instant;
}

/** How far a draft's needs are covered. */
export interface Completeness {
  exact: boolean;
  /** Where a gap begins that another request could close; else Infinity. */
  closableGap: Instant;
  /** Whether matches may be unknown there, and could be asked for. */
  mayHold: (need: Need) => boolean;
}

/** An answer from the known matches, and what must be covered for it to be the true one. */
export interface Draft<Content> {
  isEmpty: boolean;
  needs: Need[];
  /** Needed only to tell whether there is a next page. */
  nextPageNeed?: Need;
  content(completeness: Completeness): Content;
}

/** One way of showing a search's matches. */
export interface View<Content> {
  /** Equal for requests that ask for the same page. */
  identity: unknown;
  after: PagePosition | null;
  /** About how many matches it takes to fill. */
  wanted: number;
  draft(matches: Matches): Draft<Content>;
}

type ContentOf<Answer> = Omit<Answer, keyof SearchAnswer>;

export function slotsView(request: PageRequest): View<ContentOf<SlotPage>> {
  const { first, after, countTotal } = request;
  return {
    identity: request,
    after,
    wanted: first + 1,
    draft(matches) {
      const { rows, search, radiusKm, now } = matches;
      const byTime = search.sort === 'EARLIEST';
      const compare = compareSlots(search.sort);
      const remaining = rows.filter((row) => !after || compare(row, after) > 0);
      if (!byTime) remaining.sort(compare);
      const last = remaining[first - 1];
      const restAfter = (key: SlotKey | null): Need => ({
        radiusKm,
        since: byTime && key ? Math.max(now, key.start) : now,
        through: Infinity,
      });
      const since = after && (byTime || after.distanceKm === last?.distanceKm) ? Math.max(now, after.start) : now;
      return {
        isEmpty: remaining.length === 0,
        needs: last ? needsUpTo(last, since, matches, after) : [restAfter(after)],
        nextPageNeed: last && remaining.length === first ? restAfter(last) : undefined,
        content({ exact, closableGap, mayHold }) {
          // What lies beyond a gap that can be closed must wait, or the cursor would pass over the gap.
          const before = byTime ? remaining.filter(({ start }) => start < closableGap) : [];
          const shown = (before.length > 0 ? before : remaining).slice(0, first);
          const next = remaining[shown.length];
          const end = shown.at(-1);
          return {
            slots: shown.map(slotOf),
            nextSlotId: next?.id ?? null,
            mayContinue: !next && end !== undefined && (exact || byTime) && mayHold(restAfter(end)),
            total: countTotal ? Math.min(rows.length, MAX_COUNTED_SLOTS) : null,
          };
        },
      };
    },
  };
}

export function offersView(request: OfferRequest): View<ContentOf<OfferPage>> {
  const { first, slotsEach, after } = request;
  return {
    identity: request,
    after,
    wanted: (first + 1) * (slotsEach + 1),
    draft(matches) {
      const { rows, search, radiusKm, now } = matches;
      const byPractice = new Map<string, SlotKey & { rows: Row[] }>();
      for (const row of rows) {
        const id = row.venue.practiceId;
        const offer = byPractice.get(id) ?? { id, start: row.start, distanceKm: row.distanceKm, rows: [] };
        byPractice.set(id, offer);
        offer.rows.push(row);
      }
      const compare = compareSlots(search.sort);
      const remaining = [...byPractice.values()].filter((offer) => !after || compare(offer, after) > 0).sort(compare);
      const shown = remaining.slice(0, first);
      const last = remaining[first - 1];
      const everything = { radiusKm, since: now, through: Infinity };
      // A practice's place follows from its first slot, so a later page too needs everything from now on.
      const order = last ? needsUpTo(last, now, matches, null) : [everything];
      const calendars = shown.map((offer) => ({
        radiusKm: Math.min(radiusKm, (offer.distanceKm ?? Infinity) + 0.5),
        since: now,
        through: offer.rows.length > slotsEach ? (offer.rows[slotsEach - 1]?.start ?? now) : Infinity,
      }));
      return {
        isEmpty: shown.length === 0,
        needs: [...order, ...calendars],
        nextPageNeed: last && remaining.length === first ? everything : undefined,
        content: ({ exact, mayHold }) => ({
          offers: shown.flatMap(({ rows, distanceKm }) => {
            const slots = rows.slice(0, slotsEach).map(slotOf);
            const practice = slots[0]?.practice;
            return practice ? [{ practice, distanceKm, slots, hasMoreSlots: rows.length > slotsEach }] : [];
          }),
          hasNextPage: remaining.length > first || (exact && shown.length > 0 && mayHold(everything)),
        }),
      };
    },
  };
}

export const daysView: View<ContentOf<FreeDays> & { goesOn: boolean }> = {
  identity: 'days',
  after: null,
  wanted: Infinity,
  draft({ rows, search, radiusKm, now }) {
    const firstDay = search.from && search.from > dayOf(now) ? search.from : dayOf(now);
    const end = firstDay < '9999' ? endOfDay(addDays(firstDay, MAX_LISTED_DAYS - 1)) : Infinity;
    const earliest = new Map<Day, Instant>();
    for (const { start } of rows) if (start < end && !earliest.has(dayOf(start))) earliest.set(dayOf(start), start);
    const goesOn = (rows.at(-1)?.start ?? 0) >= end;

    // Once a day has a match, the rest of it does not matter.
    const needs: Need[] = [];
    let since = Math.max(now, instantAt(firstDay));
    for (const [day, through] of earliest) {
      needs.push({ radiusKm, since, through });
      since = endOfDay(day);
    }
    needs.push({ radiusKm, since, through: goesOn ? end : Infinity });
    const days = [...earliest].map(([date, earliest]) => ({ date, earliest }));
    return { isEmpty: days.length === 0 && !goesOn, needs, content: () => ({ days, goesOn }) };
  },
};

/** Everything that would sort between the cursor and `last`. */
function needsUpTo(last: SlotKey, since: Instant, { search, radiusKm, now }: Matches, after: SlotKey | null): Need[] {
  if (search.sort === 'EARLIEST') return [{ radiusKm, since, through: last.start }];
  const km = last.distanceKm;
  if (km === null) return [{ radiusKm, since: now, through: Infinity }];
  const asFar = { radiusKm: Math.min(radiusKm, km + 0.5), since, through: last.start };
  if (km === 0 || km === after?.distanceKm) return [asFar];
  return [{ radiusKm: Math.min(radiusKm, km - 0.5), since: now, through: Infinity }, asFar];
}
