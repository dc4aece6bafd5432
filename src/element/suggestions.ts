import type { Client, Place } from '../client/index.js';
import type { Choice } from './combobox.js';
import type { Finder } from './context.js';
import { groupBy } from './format.js';

const SHOWN_PLACES = 8;
const COMPARED_PLACES = 100;
/** In degrees of latitude: about 35 km, which the largest city's postal codes stay within. */
const ONE_TOWN = 0.32;

/** The 116117 does not arrange these. */
export function asksForDentist(text: string): boolean {
  return /zahn|zähn|kieferorth|\bdent|orthodont|\bt(oo|ee)th/i.test(text);
}

export async function specialtyChoices({ journey, format, t }: Finder, text: string): Promise<Choice[]> {
  if (asksForDentist(text)) return [];
  const found = await journey.client.specialties(text);
  // The gateway lists a specialty once for each code system that has it.
  return groupBy(found, ({ coding }) => format.name(coding)).map(([{ coding, referralRequired }]) => ({
    value: coding.token,
    label: format.name(coding),
    note: referralRequired ? t('withReferral') : '',
  }));
}

export const placeLabel = ({ postalCode, name }: Place): string => `${postalCode} ${name}`;

/** For a name that several towns have, one postal code of each. */
export async function placeChoices(client: Client, text: string): Promise<Choice[]> {
  if (!text.trim()) return [];
  const places = await client.places(text, { first: COMPARED_PLACES });
  const towns = /\d/.test(text) ? [] : townsAmong(places);
  const shown = towns.length > 1 ? towns : places;
  return shown
    .slice(0, towns.length > 1 ? undefined : SHOWN_PLACES)
    .map((place) => ({ value: place.postalCode, label: placeLabel(place) }));
}

/** The towns that the patient may mean. A whole word beats a beginning: München is not Münchenbernsdorf. */
export async function townsNamed(client: Client, text: string): Promise<Place[]> {
  const places = text.trim() ? await client.places(text, { first: COMPARED_PLACES }) : [];
  const words = (name: string): string =>
    `${name
      .toLowerCase()
      .normalize('NFD')
      .replaceAll('\u0308', 'e')
      .replace(/\P{L}+/gu, ' ')
      .trim()} `;
  const named = (start: string): Place[] => places.filter(({ name }) => words(name).startsWith(words(start)));
  const whole = named(text);
  return townsAmong(whole.length > 0 ? whole : places);
}

function townsAmong(places: Place[]): Place[] {
  const isNear = ({ position: a }: Place, { position: b }: Place): boolean =>
    Math.hypot(a.latitude - b.latitude, 0.63 * (a.longitude - b.longitude)) < ONE_TOWN;
  return places.filter(
    (place, index) => !places.slice(0, index).some((other) => other.name === place.name && isNear(other, place)),
  );
}
