// Builds data/postal-codes.tsv and data/place-details.tsv; see docs/postal-codes.md.
import { writeFileSync } from 'node:fs';
import { packageFile } from '../../src/package-files.js';
import { detail } from './details.js';
import { buildGazetteer } from './gazetteer.js';
import { locate } from './locate.js';
import { readMunicipalities, readSettlements, readStations, readStops, readTowns } from './sources.js';

function save(path: string, rows: string[][]): void {
  writeFileSync(packageFile(path), rows.map((cells) => `${cells.join('\t').trimEnd()}\n`).join(''));
  console.log(`Wrote ${rows.length} lines to ${path}`);
}

const [stops, towns, stations] = [await readStops(), readTowns(), readStations()];
const codes = locate(readMunicipalities(), buildGazetteer(stops, towns), stations, towns);
save(
  'data/postal-codes.tsv',
  codes.map(({ postalCode, position, names }) => [
    postalCode,
    position.latitude.toFixed(4),
    position.longitude.toFixed(4),
    ...names,
  ]),
);
save(
  'data/place-details.tsv',
  detail(codes, stops, towns, stations, readSettlements()).map(
    ({ postalCode, name, states, longNames, districts, thousands }) => [
      postalCode,
      name,
      ...[states, longNames, districts].map((list) => list.join('|')),
      thousands > 0 ? String(thousands) : '',
    ],
  ),
);
