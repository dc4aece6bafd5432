import { readFileSync } from 'node:fs';
import { messageOf, SetupError } from '../domain/errors.js';
import type { Position } from '../domain/types.js';
import { checkWidth, decodeCsv, readRows, readTable, tableOf } from '../text/csv.js';
import { parsePosition, parsePostalCodeCell } from './coordinates.js';
import type { PostalArea } from './place-entries.js';

const COLUMNS = {
  code: ['plz', 'postal_code', 'postleitzahl', 'postcode', 'zipcode', 'zip'],
  latitude: ['lat', 'latitude', 'breitengrad', 'breite'],
  longitude: ['lon', 'longitude', 'lng', 'long', 'längengrad', 'länge'],
  name: ['place', 'ort', 'places', 'place_name', 'ortsname', 'city', 'stadt', 'name'],
  country: ['country_code'],
};

/** GeoNames' own export has no header: country, code, place, six administrative fields, latitude, longitude. */
const GEONAMES_START = /^[\s"]*[A-Z]{2}[ "]*([\t;,])[ "]*[\w -]*\d/;
const GEONAMES_HEADER = ['country_code', 'plz', 'place', ...Array<string>(6).fill(''), 'lat', 'lon', 'accuracy'];

interface Entry {
  name: string;
  position: Position;
}

/** Reads POSTAL_CODES_FILE. Throws a SetupError that names the line and the cause. */
export function readPostalFile(file: string): PostalArea[] {
  try {
    return parsePostalFile(readFileSync(file));
  } catch (error) {
    throw new SetupError(`POSTAL_CODES_FILE: cannot read ${file}: ${messageOf(error)}`);
  }
}

/** The areas in code order. Several rows for one code give its names, and their median is its position. */
export function parsePostalFile(bytes: Uint8Array): PostalArea[] {
  const text = decodeCsv(bytes);
  const [, geoNamesDelimiter] = GEONAMES_START.exec(text) ?? [];
  const table = geoNamesDelimiter
    ? tableOf({ line: 0, cells: GEONAMES_HEADER }, readRows(text, geoNamesDelimiter), COLUMNS, [])
    : readTable(text, COLUMNS, ['code', 'latitude', 'longitude']);
  const entries = new Map<string, Entry[]>();
  for (const row of table.rows) {
    if (!/^(DE|D|DEU)?$/i.test(table.cell(row, 'country'))) continue;
    try {
      checkWidth(row, table.header);
      const code = parsePostalCodeCell(table.cell(row, 'code'));
      const position = parsePosition(table.cell(row, 'latitude'), table.cell(row, 'longitude'));
      const ofCode = entries.get(code) ?? [];
      ofCode.push({ name: table.cell(row, 'name').replace(/[\s\p{Cc}]+/gu, ' '), position });
      entries.set(code, ofCode);
    } catch (error) {
      throw new SetupError(`line ${row.line}: ${messageOf(error)}`);
    }
  }
  if (entries.size === 0) throw new SetupError('It holds no German postal code.');
  return [...entries].sort(([a], [b]) => (a < b ? -1 : 1)).map(([code, rows]) => areaOf(code, rows));
}

function areaOf(postalCode: string, entries: Entry[]): PostalArea {
  return {
    postalCode,
    names: [...new Set(entries.flatMap(({ name }) => name.split('|')).map((name) => name.trim()))].filter(Boolean),
    position: {
      latitude: median(entries.map(({ position }) => position.latitude)),
      longitude: median(entries.map(({ position }) => position.longitude)),
    },
  };
}

function median(numbers: number[]): number {
  const sorted = numbers.toSorted((a, b) => a - b);
  const middle = sorted.slice(Math.floor((sorted.length - 1) / 2), Math.floor(sorted.length / 2) + 1);
  return Number((middle.reduce((total, number) => total + number) / middle.length).toFixed(7));
}
