import { hasCode, type GatewayError } from '../../domain/errors.js';
import { badCsv, type CsvRow, HEADER_SEARCH_LINES, headerScorer, MAX_FILE_MB } from '../../text/csv.js';
import { fold, quote } from '../../text/fold.js';
import type { Worksheet } from '../../text/workbook.js';
import { COLUMNS, importTable, type ImportTable, markColumns, readCsvTable, REQUIRED } from './columns.js';

interface Candidate {
  name: string;
  sheet: Worksheet;
  /** The row that names the most columns, and those below it. */
  header: CsvRow;
  rows: CsvRow[];
  score: number;
}

/** Reads CSV or one sheet of a workbook, whatever the file is called. Throws BAD_USER_INPUT with the cause. */
export async function readImportFile(bytes: Uint8Array, sheetName?: string): Promise<ImportTable> {
  if (bytes.length > MAX_FILE_MB * 1e6)
    throw badCsv(`The file has more than the limit of ${MAX_FILE_MB} MB. Split it.`);
  const start = Buffer.from(bytes.subarray(0, 32)).toString('latin1');
  if (start.startsWith('\xd0\xcf\x11\xe0')) {
    throw badCsv('This is an old .xls workbook, or one with a password. Save it as .xlsx without one, or as CSV.');
  }
  if (start.includes('BEGIN:VCALENDAR')) throw badCsv('This is an iCalendar file. Export the calendar as CSV.');
  if (!start.startsWith('PK\x03\x04')) {
    if (sheetName !== undefined) throw badCsv('This is no workbook, so --sheet has nothing to choose.');
    return readCsvTable(bytes);
  }
  const { readWorkbook, unmerge } = await import('../../text/workbook.js');
  const sheets = readWorkbook(bytes);
  const { name, sheet, header, rows } = sheetName === undefined ? onlyLikely(sheets) : named(sheets, sheetName);
  const others = sheets.filter((other) => other !== sheet && other.rows.length > 0);
  const notes = others.length > 0 ? [`The sheet ${quote(name)} is read, and not ${namesOf(others)}.`] : [];
  try {
    // In a workbook, a cell beyond the header is a column without a name and no sign of a shifted row.
    const width = rows.reduce((most, { cells }) => Math.max(most, cells.length), 0);
    while (header.cells.length < width) header.cells.push('');
    const marks = markColumns(header).map(({ index }) => index);
    unmerge(sheet, rows, marks);
    const table = importTable(header, rows);
    return { ...table, notes: [...notes, ...checkRules(sheet, table)] };
  } catch (error) {
    throw hasCode(error, 'BAD_USER_INPUT') ? badCsv(`Sheet ${quote(name)}: ${error.message}`) : error;
  }
}

/** We do not calculate conditional formats. Beside a status they most likely show that; alone they may say anything. */
function checkRules({ markedByRule: [range] }: Worksheet, table: ImportTable): string[] {
  if (!range || !(table.has('date') || table.has('time'))) return [];
  const finding = `A conditional format may strike through or redden ${quote(range)}`;
  if (table.marks.length > 0) return [`${finding}. Only what the cells say counts.`];
  throw badCsv(`${finding}. Say in a column Status which slots are taken, or remove the rule.`);
}

function named(sheets: Worksheet[], name: string): Candidate {
  const sheet = sheets.find((one) => one.name === name) ?? sheets.find((one) => fold(one.name) === fold(name));
  if (!sheet) throw badCsv(`The workbook has no sheet ${quote(name)}, only ${namesOf(sheets)}.`);
  const [candidate] = candidateOf(sheet);
  if (candidate) return candidate;
  throw noHeader([sheet]);
}

/** Hidden sheets, empty forms and lists of other things are not meant. */
function onlyLikely(sheets: Worksheet[]): Candidate {
  const candidates = sheets.filter(({ hidden }) => !hidden).flatMap(candidateOf);
  const likely = candidates.filter(({ header, rows }) => {
    const names = (column: keyof typeof COLUMNS): boolean =>
      headerScorer({ column: COLUMNS[column] })(header.cells) > 0;
    return rows.length > 0 && (REQUIRED.every(names) || (names('date') && names('time')));
  });
  if (likely.length > 1) throw badCsv(`Several sheets could be meant: ${namesOf(likely)}. Choose one with --sheet.`);
  const [best] = [...likely, ...candidates.sort((a, b) => b.score - a.score)];
  if (best) return best;
  throw noHeader(sheets);
}

function candidateOf(sheet: Worksheet): Candidate[] {
  const { name, rows } = sheet;
  const scoreOf = headerScorer(COLUMNS);
  const scores = rows.slice(0, HEADER_SEARCH_LINES).map(({ cells }) => scoreOf(cells));
  const score = Math.max(1, ...scores);
  const index = scores.indexOf(score);
  const header = rows[index];
  return header ? [{ name, sheet, header, rows: rows.slice(index + 1), score }] : [];
}

function noHeader(sheets: Worksheet[]): GatewayError {
  return badCsv(`There is no header row in ${namesOf(sheets)}. It must name the columns BSNR, Praxis and PLZ.`);
}

function namesOf(sheets: { name: string; hidden?: boolean }[]): string {
  return sheets.map(({ name, hidden }) => `${quote(name)}${hidden ? ' (hidden)' : ''}`).join(', ');
}
