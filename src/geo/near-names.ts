import { isWithinEdits } from '../text/edits.js';

/** Shorter words are one slip away from too many names. */
const MIN_LENGTH = 3;

/** Names without their spaces, to find them when words are split or joined, or a finger has slipped. */
export class NearNames<Item> {
  private readonly items = new Map<string, Item[]>();
  /** One slip leaves the first or the last letter as it is, so names are listed under both, with their length. */
  private readonly byEnd = new Map<string, string[]>();

  add(name: string, item: Item): void {
    const letters = name.replaceAll(' ', '');
    if (!this.items.has(letters)) for (const end of endsOf(letters, letters.length)) append(this.byEnd, end, letters);
    append(this.items, letters, item);
  }

  joined(text: string): Item[] {
    return this.items.get(text.replaceAll(' ', '')) ?? [];
  }

  /** Those with one letter changed, added, dropped or swapped in any of the texts, each with the slip's likelihood. */
  slipped(texts: string[]): Map<Item, number> {
    const found = new Map<Item, number>();
    for (const typed of new Set(texts.map((text) => text.replaceAll(' ', '')))) {
      const ends = typed.length < MIN_LENGTH ? [] : [-1, 0, 1].flatMap((more) => endsOf(typed, typed.length + more));
      for (const name of ends.flatMap(
        (end) => this.byEnd.get(end)?.filter((one) => isWithinEdits(one, typed, 1)) ?? [],
      )) {
        // In a short name another first letter makes another town: Zürich is not Aurich.
        if (name.length < 8 && name !== typed && name.slice(1) === typed.slice(1)) continue;
        const likelihood = likelihoodOf(name, typed);
        for (const item of this.items.get(name) ?? []) found.set(item, Math.max(likelihood, found.get(item) ?? 0));
      }
    }
    return found;
  }
}

/** A letter can be dropped, doubled or swapped in one way each, but changed or added in many. */
function likelihoodOf(name: string, typed: string): number {
  const letters = (text: string): string => [...new Set(text)].sort().join('');
  return typed.length < name.length || letters(typed) === letters(name) ? 1 : 0.1;
}

function endsOf(letters: string, length: number): string[] {
  return [`${letters.charAt(0)}${length}`, `${length}${letters.slice(-1)}`];
}

function append<Value>(lists: Map<string, Value[]>, key: string, value: Value): void {
  if (!lists.get(key)?.push(value)) lists.set(key, [value]);
}
