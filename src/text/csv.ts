import { CsvError, type Options, parse } from 'csv-parse/sync';
import { GatewayError } from '../domain/errors.js';
import { cleanText } from '../domain/typed-text.js';
import { decodeText } from './decode.js';
import { fold } from './fold.js';
import { remember } from './remember.js';

export interface CsvRow {
  /** Where the row begins in the file, from 1. */
  line: number;
  /** Trimmed. */
  cells: string[];
}

/** For each column, the headers that it may have. */
export type Columns<Name extends string> = Record<Name, readonly string[]>;

export interface CsvTable<Name extends string> {
  header: CsvRow;
  /** The rows below the header that hold anything. */
  rows: CsvRow[];
  has(column: Name): boolean;
  /** The column's header as the file spells it. */
  title(column: Name): string;
  /** Empty if the column or the cell is missing. */
  cell(row: CsvRow, column: Name): string;
  /** Headers that name no known column. */
  unknownHeaders: string[];
}

const DELIMITERS = [';', ',', '\t', '|'];
export const HEADER_SEARCH_LINES = 50;
/** The text of a workbook's cell whose formula was saved without its result. */
export const UNCALCULATED = '#UNCALCULATED';
const LINE_BREAK = /\r\n|\r|\n/g;

// An import within these limits fits into a heap of 512 MB.
export const MAX_FILE_MB = 100;
const MAX_ROWS = 250_000;
const MAX_CELLS = 10_000_000;
const MAX_LINE_LENGTH = 1_000_000;

/** Is called for each row that holds anything, with the number of rows above it. */
export type SizeCheck = (rowsAbove: number, cells: number) => void;

/** Stops the reading of a file as soon as it is past a limit. */
export function sizeCheck(): SizeCheck {
  let total = 0;
  return (rowsAbove, cells) => {
    total += cells;
    if (rowsAbove <= MAX_ROWS && total <= MAX_CELLS) return;
    const [limit, unit] = total > MAX_CELLS ? [MAX_CELLS, 'cells'] : [MAX_ROWS, 'rows'];
    throw badCsv(`The file has more than the limit of ${limit.toLocaleString('en')} ${unit}. Split it.`);
  };
}

/** Decodes a file that should hold delimited text, and says so if it is a workbook instead. */
export function decodeCsv(bytes: Uint8Array): string {
  const magic = Buffer.from(bytes.subarray(0, 4)).toString('hex');
  if (magic === '504b0304' || magic === 'd0cf11e0') {
    throw badCsv('This is a workbook or an archive, not CSV. Save the sheet as CSV, or unpack the archive.');
  }
  return decodeText(bytes);
}

/**
 * Reads CSV as spreadsheets save it. The header is the line near the top that names the most columns, whatever the
 * delimiter, case and spelling of umlauts; lines above it are a title. Throws BAD_USER_INPUT with the cause.
 */
export function readTable<Name extends string>(
  text: string,
  columns: Columns<Name>,
  required: readonly NoInfer<Name>[],
): CsvTable<Name> {
  const [header, ...rows] = rowsFromHeader(text, columns, required);
  return tableOf(header, rows, columns, required);
}

/** The header and the rows below it. */
export function rowsFromHeader<Name extends string>(
  text: string,
  columns: Columns<Name>,
  required: readonly NoInfer<Name>[],
  checkSize?: SizeCheck,
): [CsvRow, ...CsvRow[]] {
  const start = findHeader(text, headerScorer(columns));
  const [header, ...rows] = start ? readRows(text.slice(start.offset), start.delimiter, start.line, checkSize) : [];
  if (header) return [header, ...rows];
  throw badCsv(`There is no header row. It must name the columns ${spell(columns, required)}.`);
}

/** Counts the columns that a row names. */
export function headerScorer<Name extends string>(columns: Columns<Name>): (cells: string[]) => number {
  const columnOf = columnFinder(columns);
  return (cells) => new Set(cells.flatMap((cell) => columnOf(cell) ?? [])).size;
}

export function tableOf<Name extends string>(
  header: CsvRow,
  rows: CsvRow[],
  columns: Columns<Name>,
  required: readonly NoInfer<Name>[],
): CsvTable<Name> {
  const columnOf = columnFinder(columns);
  const found = header.cells.map(columnOf);
  const missing = required.filter((name) => !found.includes(name));
  if (missing.length > 0) throw badCsv(`The header in line ${header.line} lacks ${spell(columns, missing)}.`);
  const twice = found.find((name, index) => name && found.indexOf(name) !== index);
  if (twice) throw badCsv(`The header in line ${header.line} has two columns for ${spell(columns, [twice])}.`);

  const indexes = new Map(found.map((name, index) => [name, index]));
  const titles = new Map(found.map((name, index) => [name, header.cells[index]?.replace(/[\s\p{Cc}]+/gu, ' ')]));
  const repeatsHeader = (row: CsvRow): boolean =>
    header.cells.every((cell, index) => (row.cells[index] ?? '') === cell);
  return {
    header,
    rows: rows.filter((row) => !repeatsHeader(row)),
    has: (column) => indexes.has(column),
    title: (column) => titles.get(column) ?? column,
    cell(row, column) {
      const index = indexes.get(column);
      return index === undefined ? '' : (row.cells[index] ?? '');
    },
    unknownHeaders: header.cells.filter((cell) => cell !== '' && !columnOf(cell)),
  };
}

/** The rows that hold anything. */
export function readRows(text: string, delimiter: string, firstLine = 1, checkSize?: SizeCheck): CsvRow[] {
  checkLineLength(text);
  const rows: CsvRow[] = [];
  let line = firstLine;
  const clean = remember(cleanCell);
  // Only a quoted cell can span lines.
  const hasQuotes = text.includes('"');
  const keep = (record: string[]): null => {
    const cells = record.map((cell) => clean(cell));
    if (cells.some((cell) => cell !== '')) {
      checkSize?.(rows.length, cells.length);
      rows.push({ line, cells });
    }
    line += 1 + ((hasQuotes && record.join(' ').match(LINE_BREAK)?.length) || 0);
    return null;
  };
  try {
    parse(text, { ...parserOptions(delimiter), on_record: keep });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw badCsv(`Line ${line} has a quotation mark that is not closed where its cell ends.`);
  }
  return rows;
}

/** Refuses a row that an unquoted delimiter has shifted, or in which a stray quotation mark has swallowed the next. */
export function checkWidth(row: CsvRow, header: CsvRow): void {
  const holdsRow = (cell: string): boolean =>
    /[\r\n]/.test(cell) && DELIMITERS.some((delimiter) => cell.split(delimiter).length >= header.cells.length);
  if (row.cells.some(holdsRow)) throw badCsv('A quotation mark is not closed, so that a cell runs into the next row.');
  if (row.cells.slice(header.cells.length).every((cell) => cell === '')) return;
  throw badCsv(
    `The row has ${row.cells.length} cells, the header ${header.cells.length}. Put quotes around a cell that holds the delimiter.`,
  );
}

/** Reads `52.52`, `52,52` and `5,252E+01`. */
export function parseDecimal(text: string): number | undefined {
  return /^[+-]?\d+([.,]\d+)?(e[+-]?\d{1,2})?$/i.test(text) ? Number(text.replace(',', '.')) : undefined;
}

/** The parser would build an endless line's cells before we could count them. */
function checkLineLength(text: string): void {
  for (let at = 0; at + MAX_LINE_LENGTH <= text.length; at += MAX_LINE_LENGTH) {
    if (!/[\r\n]/.test(text.slice(at, at + MAX_LINE_LENGTH)))
      throw badCsv('A line is longer than a million characters.');
  }
}

function parserOptions(delimiter: string): Options {
  return {
    delimiter,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
    ltrim: true,
  };
}

function findHeader(
  text: string,
  scoreOf: (cells: string[]) => number,
): { offset: number; line: number; delimiter: string } | undefined {
  const lines = [...text.slice(0, 100_000).matchAll(/[^\r\n]*(?:\r\n|\r|\n|$)/g)].slice(0, HEADER_SEARCH_LINES);
  const readings = lines.flatMap((match, index) =>
    DELIMITERS.map((delimiter) => ({
      offset: match.index,
      line: index + 1,
      delimiter,
      score: scoreOf(match[0].split(delimiter)),
    })),
  );
  return readings.filter(({ score }) => score > 0).sort((a, b) => b.score - a.score)[0];
}

function columnFinder<Name extends string>(columns: Columns<Name>): (header: string) => Name | undefined {
  const names = Object.keys(columns) as Name[];
  const byHeader = new Map(names.flatMap((name) => columns[name].map((header) => [headerKey(header), name])));
  return (header) => byHeader.get(headerKey(header));
}

function spell<Name extends string>(columns: Columns<Name>, names: readonly Name[]): string {
  return names.map((name) => columns[name].slice(0, 2).join('/')).join(', ');
}

export function headerKey(header: string): string {
  return fold(header).replaceAll(' ', '');
}

/** Also unwraps `="01067"` and `'01067`, the ways to make a spreadsheet keep leading zeros. */
export function cleanCell(cell: string): string {
  return cleanText(cell).replace(/^="(\d+)"$|^'(\d+)$/, '$1$2');
}

export function badCsv(message: string): GatewayError {
  return new GatewayError('BAD_USER_INPUT', message);
}
