import type { Place, Position } from '../domain/types.js';
import { fold } from '../text/fold.js';
import { remember } from '../text/remember.js';
import { coreOf, OTHER_NAMES, shortNameOf } from './place-words.js';

export interface PostalArea {
  postalCode: string;
  /** The places in the area, the main one first. */
  names: string[];
  position: Position;
}

/** More that is known about one of an area's places. */
export interface PlaceDetails {
  /** Such as BY. Near a border there may be two. */
  states: string[];
  longNames: string[];
  districts: string[];
  /** Its inhabitants in thousands; 0 for a village. */
  thousands: number;
}

export type DetailsOf = (postalCode: string, name: string) => PlaceDetails | undefined;

/** A folded name after a space, so that ` word` finds the start of any word: as it is written, and as `coreOf` has it. */
export interface Spelling {
  key: string;
  core: string;
}

/** One name of one place in one area. A district's begins with its town's. */
export interface Entry extends Spelling, Pick<PlaceDetails, 'states' | 'thousands'> {
  place: Place;
  /** The same for all of a place's areas. */
  identity: string;
  /** The core of the name without its river or region, or of a district's own name. */
  short: string;
  /** The number of postal codes that the place has. */
  size: number;
  /** The place's only code with these first two digits, such as that of Bremen's port in Bremerhaven. */
  isExclave: boolean;
  isDistrict: boolean;
}

export function entriesOf(areas: readonly PostalArea[], detailsOf: DetailsOf): Entry[] {
  // Namesakes in different postal zones are different places.
  const identityOf = (postalCode: string, name: string): string => postalCode.charAt(0) + name;
  const sizes = new Map<string, number>();
  for (const { postalCode, names } of areas) {
    const [main = ''] = names;
    for (const key of [identityOf(postalCode, main), postalCode.slice(0, 2) + main])
      sizes.set(key, (sizes.get(key) ?? 0) + 1);
  }
  const spelt = remember((text) => spellingOf(fold(text)));
  return areas.flatMap(({ postalCode, names, position }) =>
    (names.length > 0 ? names : [postalCode]).flatMap((name, index): Entry[] => {
      const { states = [], longNames = [], districts = [], thousands = 0 } = detailsOf(postalCode, name) ?? {};
      const place = { postalCode, name, position };
      const identity = identityOf(postalCode, name);
      const size = index === 0 ? (sizes.get(identity) ?? 0) : 0;
      const isExclave = size > 2 && sizes.get(postalCode.slice(0, 2) + name) === 1;
      const entry = ({ key, core }: Spelling, short: string, isDistrict: boolean): Entry => {
        return { key, core, short, place, identity, states, thousands, size, isExclave, isDistrict };
      };
      // In Lusatia a name has a German and a Sorbian half.
      const halves = name.includes(' - ') ? name.split(' - ') : [];
      const town = spelt(shortNameOf(name));
      return [
        ...[name, ...halves, ...longNames, ...(OTHER_NAMES[name] ?? [])].map((text) =>
          entry(spelt(text), spelt(shortNameOf(text)).core, false),
        ),
        ...districts
          .map(spelt)
          .map(({ key, core }) => entry({ key: town.key + key, core: town.core + core }, core, true)),
      ];
    }),
  );
}

export function spellingOf(phrase: string): Spelling {
  const key = ` ${phrase.replace(/\bsankt\b/g, 'st')}`;
  return { key, core: phrase.includes(' ') ? ` ${coreOf(phrase)}` : ` ${phrase}` };
}
