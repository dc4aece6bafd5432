import { readFileSync } from 'node:fs';
import type { PostalCodes } from '../domain/lookups.js';
import type { Place } from '../domain/types.js';
import { packageFile } from '../package-files.js';
import { type PlaceIndex, placeIndex, type PostalArea } from './place-index.js';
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
  return {
    find: (postalCode) => byCode.get(postalCode),
    suggest: (query, limit) => (index ??= placeIndex(areas))(query, limit),
    all: () => places,
  };
}

function readShippedTable(): PostalArea[] {
  const lines = readFileSync(packageFile('data/postal-codes.tsv'), 'utf8').trimEnd().split(/\r?\n/);
  return lines.map((line) => {
    const cells = line.split('\t');
    const position = { latitude: Number(cells[1]), longitude: Number(cells[2]) };
    return { postalCode: line.slice(0, 5), names: cells.slice(3), position };
  });
}
