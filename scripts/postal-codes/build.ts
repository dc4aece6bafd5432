// Builds data/postal-codes.tsv; see docs/postal-codes.md.
import { writeFileSync } from 'node:fs';
import { packageFile } from '../../src/package-files.js';
import { buildGazetteer } from './gazetteer.js';
import { locate } from './locate.js';
import { readMunicipalities, readStations, readStops, readTowns } from './sources.js';

const codes = locate(readMunicipalities(), buildGazetteer(await readStops(), readTowns()), readStations());
const lines = codes.map(({ postalCode, position, names }) =>
  [postalCode, position.latitude.toFixed(4), position.longitude.toFixed(4), ...names].join('\t'),
);
const file = packageFile('data/postal-codes.tsv');
writeFileSync(file, `${lines.join('\n')}\n`);
console.log(`Wrote ${codes.length} postal codes to ${file}`);
