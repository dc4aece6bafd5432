import type { Instant } from '../../domain/types.js';

interface Period {
  start: Instant;
  end: Instant;
}

/** Each slot that begins before an earlier one has ended, behind that one. */
export function overlapping<Slot extends Period>(slots: readonly Slot[]): [Slot, Slot][] {
  const pairs: [Slot, Slot][] = [];
  let longest: Slot | undefined;
  for (const slot of slots.toSorted((a, b) => a.start - b.start)) {
    if (longest && slot.start < longest.end) pairs.push([longest, slot]);
    if (!longest || slot.end > longest.end) longest = slot;
  }
  return pairs;
}

/** Finds a period that overlaps a slot, among those of its owners, in logarithmic time. */
export function overlapFinder<Busy extends Period>(
  periods: readonly Busy[],
  ownersOf: (period: Busy) => string[],
): (slot: Period, owners: string[]) => Busy | undefined {
  // In the order of their starts, each with the one so far that ends last.
  const byOwner = new Map<string, { start: Instant; last: Busy }[]>();
  for (const period of periods.toSorted((a, b) => a.start - b.start)) {
    for (const owner of ownersOf(period)) {
      const list = byOwner.get(owner) ?? [];
      const { last = period } = list.at(-1) ?? {};
      list.push({ start: period.start, last: last.end > period.end ? last : period });
      byOwner.set(owner, list);
    }
  }
  return ({ start, end }, owners) => {
    for (const owner of owners) {
      const list = byOwner.get(owner) ?? [];
      let [low, high] = [0, list.length];
      while (low < high) {
        const middle = (low + high) >> 1;
        if ((list[middle]?.start ?? end) < end) low = middle + 1;
        else high = middle;
      }
      const last = list[low - 1]?.last;
      if (last && last.end > start) return last;
    }
    return undefined;
  };
}
