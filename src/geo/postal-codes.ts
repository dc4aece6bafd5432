import { readFileSync } from 'node:fs';
import type { PostalCodes } from '../domain/lookups.js';
import type { Place } from '../domain/types.js';
import { packageFile } from '../package-files.js';
import type { DetailsOf, PlaceDetails, PostalArea } from './place-entries.js';
import { type PlaceIndex, placeIndex } from './place-index.js';
import { readPostalFile } from './postal-file.js';

/** The shipped table, or the operator's file in its place. `all()` is in code order. */
export function loadPostalCodes(file?: string): PostalCodes {
  const areas = file === undefined ? readShippedTable() : readPostalFile(file);
  const places = areas.map(({ postalCode, names, position }): Place => ({
    postalCode,
    name: names[0] ?? postalCode,
    position,
  }));
  const byCode = new Map(places.map((place) => [place.postalCode, place]));
  let index: PlaceIndex | undefined;
  let detailsOf: DetailsOf | undefined;
  return {
    find: (postalCode) => byCode.get(postalCode),
    suggest: (query, limit) => (index ??= placeIndex(areas, readDetails()))(query, limit),
    all: () => places,
    statesOf: (code) => (detailsOf ??= readDetails())(code, byCode.get(code)?.name ?? '')?.states ?? [],
  };
}

function readShippedTable(): PostalArea[] {
  return linesOf('data/postal-codes.tsv').map((line) => {
    const cells = line.split('\t');
    const position = { latitude: Number(cells[1]), longitude: Number(cells[2]) };
    return { postalCode: line.slice(0, 5), names: cells.slice(3), position };
  });
}

/** They serve the operator's table too, where it has the same name for a code. */
function readDetails(): DetailsOf {
  const details = new Map<string, PlaceDetails>();
  for (const line of linesOf('data/place-details.tsv')) {
    const [postalCode, name, ...lists] = line.split('\t');
    const [states = [], longNames = [], districts = []] = lists.map((list) => (list ? list.split('|') : []));
    details.set(`${postalCode} ${name}`, { states, longNames, districts, thousands: Number(lists[3] ?? 0) });
  }
  return (postalCode, name) => details.get(`${postalCode} ${name}`);
}

function linesOf(path: string): string[] {
  return readFileSync(packageFile(path), 'utf8').trimEnd().split(/\r?\n/);
}
