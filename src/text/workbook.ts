import { GatewayError, messageOf } from '../domain/errors.js';
import { badCsv, sizeCheck } from './csv.js';
import { quote } from './fold.js';
import { type Attributes, isTrue, WorkbookArchive } from './workbook-archive.js';
import { readStyles } from './workbook-styles.js';
import { type Book, readWorksheet, richTextReader, type SheetContent, type SheetRow } from './worksheet.js';

// Libraries that read workbooks either hide what is struck through and hidden, or build the whole sheet in memory.

export interface Worksheet extends SheetContent {
  name: string;
  hidden: boolean;
}

/** Reads an .xlsx workbook as text. Throws BAD_USER_INPUT. */
export function readWorkbook(bytes: Uint8Array): Worksheet[] {
  try {
    return readSheets(new WorkbookArchive(bytes));
  } catch (error) {
    if (error instanceof GatewayError) throw error;
    throw badCsv(`The workbook is damaged: ${quote(messageOf(error))}. Open it and save it again.`);
  }
}

/** Gives a merged cell's text to each of these rows that it spans, and to those of `columns` that it covers. */
export function unmerge({ merged }: Worksheet, rows: SheetRow[], columns: number[]): void {
  const indexOf = new Map(merged.length > 0 ? rows.map(({ line }, index) => [line, index]) : []);
  const checkSize = sizeCheck();
  for (const { top, bottom, left, right } of merged) {
    const first = indexOf.get(top) ?? rows.length;
    const text = rows[first]?.cells[left];
    if (!text) continue;
    const covered = [left, ...columns.filter((column) => column > left && column <= right)];
    for (let index = first, row = rows[index]; row && row.line <= bottom; row = rows[++index]) {
      checkSize(0, Math.max(1, left - row.cells.length));
      for (const column of covered) row.cells[column] = text;
    }
  }
}

function readSheets(archive: WorkbookArchive): Worksheet[] {
  const main = archive.relationships('').find(({ type }) => type === 'officeDocument')?.path ?? 'xl/workbook.xml';
  const sheets: Attributes[] = [];
  const book: Book = {
    archive,
    strings: [],
    styles: { cells: [], conditional: [] },
    countsFrom1904: false,
    zeroIsPlaceholder: false,
    checkSize: sizeCheck(),
  };
  if (archive.has(main)) {
    archive.read(main, {
      open(name, attributes) {
        if (name === 'sheet') sheets.push(attributes);
        if (name === 'workbookPr') book.countsFrom1904 ||= isTrue(attributes.date1904);
        if (name === 'calcPr') book.zeroIsPlaceholder = isTrue(attributes.fullCalcOnLoad);
      },
    });
  }
  if (sheets.length === 0) {
    const kind = archive.has('content.xml') ? 'an OpenDocument file' : 'an archive, but no .xlsx workbook';
    throw badCsv(`This is ${kind}. Save the sheet as .xlsx or as CSV.`);
  }
  const parts = archive.relationships(main);
  const pathOf = (type: string): string => parts.find((part) => part.type === type)?.path ?? `xl/${type}.xml`;
  if (archive.has(pathOf('styles'))) book.styles = readStyles(archive, pathOf('styles'));
  const strings = richTextReader((text) => book.strings.push(text));
  if (archive.has(pathOf('sharedStrings'))) archive.read(pathOf('sharedStrings'), strings);
  return sheets.map(({ name = '', state = 'visible', ...more }) => {
    const [, id] = Object.entries(more).find(([key]) => key.endsWith(':id')) ?? [];
    const path = parts.find((part) => part.id === id)?.path ?? name;
    return { name, hidden: state !== 'visible', ...readWorksheet(book, path) };
  });
}
