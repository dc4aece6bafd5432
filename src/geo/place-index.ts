import type { Place, Position } from '../domain/types.js';
import { fold } from '../text/fold.js';

export interface PostalArea {
  postalCode: string;
  /** The places in the area, the main one first. */
  names: string[];
  position: Position;
}

export type PlaceIndex = (query: string, limit: number) => Place[];

interface Entry {
  place: Place;
  /** The folded name after a space, so that ` word` finds the start of any word. */
  key: string;
  /** The number of postal codes that the place has. */
  size: number;
}

const MAX_QUERY_LENGTH = 100;

/** Finds places by leading digits, by name, or by both: `803`, `Muenchen`, `80331 München`. */
export function placeIndex(areas: readonly PostalArea[]): PlaceIndex {
  const entries = entriesOf(areas);
  const bigFirst = entries.toSorted((a, b) => b.size - a.size);

  return (query, limit) => {
    if (query.length > MAX_QUERY_LENGTH) return [];
    const words = keyOf(query.replace(/^\s*DE?\s*\p{Pd}?\s*(?=\d)/iu, '')).split(' ');
    const digits = words.find((word) => /^\d+$/.test(word)) ?? '';
    const name = words.filter((word) => word !== digits && word !== '');
    if (digits === '' && name.length === 0) return [];

    const inRange = (name.length > 0 ? bigFirst : entries).filter(({ place }) => place.postalCode.startsWith(digits));
    const found = new Map<string, Place>();
    for (const matches of matchersFor(name)) {
      for (const entry of inRange) {
        if (found.size >= limit) return [...found.values()];
        if (matches(entry) && !found.has(entry.place.postalCode)) found.set(entry.place.postalCode, entry.place);
      }
    }
    return [...found.values()];
  };
}

/** From the best kind of match to the worst. */
function matchersFor(words: string[]): ((entry: Entry) => boolean)[] {
  if (words.length === 0) return [() => true];
  const phrase = ` ${words.join(' ')}`;
  const starts = words.map((word) => ` ${word}`);
  return [
    // Few letters are more likely the start of a city than all of a village.
    ({ key }) => phrase.length > 4 && (key === phrase || key.startsWith(`${phrase} `)),
    ({ key }) => key.startsWith(phrase),
    ({ key }) => starts.every((start) => key.includes(start)),
    ({ key }) => key.includes(phrase.slice(1)),
  ];
}

function entriesOf(areas: readonly PostalArea[]): Entry[] {
  // Namesakes in different postal zones are different places.
  const identity = (postalCode: string, name: string): string => postalCode.charAt(0) + name;
  const sizes = new Map<string, number>();
  for (const { postalCode, names } of areas) {
    const main = identity(postalCode, names[0] ?? '');
    sizes.set(main, (sizes.get(main) ?? 0) + 1);
  }
  return areas.flatMap(({ postalCode, names, position }) =>
    (names.length > 0 ? names : [postalCode]).map((name, index) => ({
      place: { postalCode, name, position },
      key: ` ${keyOf(name)}`,
      size: index === 0 ? (sizes.get(identity(postalCode, name)) ?? 0) : 0,
    })),
  );
}

function keyOf(name: string): string {
  return fold(name).replace(/\bsankt\b/g, 'st');
}
