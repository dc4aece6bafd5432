import { type ImportTable, readCsvTable } from '../../src/inventory/import/columns.js';
import { readSheet } from '../../src/inventory/import/read-sheet.js';
import { postalCodes, terminology } from '../support/inventory.js';

export type Cells = Record<string, string>;

const ROW: Cells = {
  bsnr: '999100001',
  practice: 'Test-Praxis Eins',
  street: 'Teststraße 1',
  postal_code: '01097',
  city: 'Dresden',
  phone: '030 23125001',
  specialty: '010',
  kind: 'presence',
  date: '2027-02-01',
  time: '09:00',
  minutes: '15',
};

/** A file of these rows, each of them `ROW` with some cells replaced or added. */
export function csvOf(...rows: Cells[]) {
  const headers = Object.keys(Object.assign({}, ROW, ...rows));
  const lines = rows.map((row) =>
    headers.map((header) => `"${(row[header] ?? ROW[header] ?? '').replaceAll('"', '""')}"`),
  );
  return [headers, ...lines].map((cells) => cells.join(',')).join('\n');
}

const NOW = Date.parse('2027-01-04T08:00+01:00');

export const sheetFrom = (table: ImportTable) => readSheet(table, { postalCodes, terminology }, NOW);

export const read = (file: string | Buffer) => sheetFrom(readCsvTable(Buffer.from(file)));

export const sheetOf = (...rows: Cells[]) => read(csvOf(...rows));

export const slotsOf = (sheet: ReturnType<typeof read>) =>
  [...sheet.schedules.values()].flatMap(({ slots }) => [...slots.values()]);

/** The rows that are left out, each as its line and cause. */
export const doubtsOf = (sheet: ReturnType<typeof read>) =>
  [...sheet.leftOut, ...slotsOf(sheet).flatMap(({ line, doubt }) => (doubt ? { line, cause: doubt } : []))]
    .sort((a, b) => a.line - b.line)
    .map(({ line, cause }) => `${line} ${cause}`);
