import { cleanCell, type CsvRow, type SizeCheck, UNCALCULATED } from './csv.js';
import { remember } from './remember.js';
import { type Attributes, isTrue, type WorkbookArchive, type XmlVisitor } from './workbook-archive.js';
import { type CellStyle, type Marking, markingOf, spellNumber, type Styles } from './workbook-styles.js';

export interface SheetRow extends CsvRow {
  marking?: Marking;
}

/** Rows count from 1 and columns from 0. */
export interface Area {
  top: number;
  bottom: number;
  left: number;
  right: number;
}

export interface SheetContent {
  /** The rows that hold anything, each up to its last filled cell. */
  rows: SheetRow[];
  merged: Area[];
  /** The cells that a conditional format may strike through or colour red, such as `A2:K99`. */
  markedByRule: string[];
}

/** What all sheets of a workbook share. */
export interface Book {
  archive: WorkbookArchive;
  strings: RichText[];
  styles: Styles;
  countsFrom1904: boolean;
  /** Programs that calculate nothing save 0 as a formula's result, and ask for a calculation on opening. */
  zeroIsPlaceholder: boolean;
  checkSize: SizeCheck;
}

export interface RichText {
  text: string;
  marking?: Marking;
}

const MAX_COLUMNS = 16_384;
const PLAIN: CellStyle = {};
/** `+49-351-1234567`, which a spreadsheet takes for a sum. */
const TYPED_PHONE = /^(?=(\D*\d){7})[+0(][\d() ]*([-/][\d() ]+)+$/;
const STRENGTH: (Marking | undefined)[] = [undefined, 'red', 'commented', 'struck', 'hidden'];

/** Collects the runs of each shared or inline string, without their phonetic readings. */
export function richTextReader(found: (text: RichText) => void): Required<XmlVisitor> {
  let current: RichText = { text: '' };
  let isPhonetic = false;
  return {
    open(name, attributes) {
      if (name === 'si' || name === 'is') current = { text: '' };
      else if (name === 'rPh') isPhonetic = true;
      else if (name === 'strike' || name === 'color') mark(current, markingOf(name, attributes));
    },
    close(name, text) {
      if (name === 't' && !isPhonetic) current.text += text;
      else if (name === 'rPh') isPhonetic = false;
      else if (name === 'si' || name === 'is') found(current);
    },
  };
}

export function readWorksheet(book: Book, path: string): SheetContent {
  const content: SheetContent = { rows: [], merged: [], markedByRule: [] };
  const textOf = remember((text) => cleanCell(unescape(text)));
  const numberOf = remember((style: CellStyle) =>
    remember((value: number) => spellNumber(value, style, book.countsFrom1904)),
  );
  let row: SheetRow = { line: 0, cells: [] };
  let column = -1;
  let cell: { type: string; style: CellStyle; value?: string; formula?: string; rich?: RichText };
  let rule: { range?: string; marks?: boolean } = {};
  const inline = richTextReader((rich) => (cell.rich = rich));

  function cellText(): string {
    const { type, style, value = '', formula } = cell;
    if (type === 's' && value !== '') {
      cell.rich = book.strings[Number(value)];
      if (!cell.rich) throw new Error(`A text of row ${row.line} is missing`);
    }
    if (cell.rich) return textOf(cell.rich.text);
    if (formula !== undefined && cell.value === undefined) return UNCALCULATED;
    if (type === 'b') return value && String(isTrue(value));
    if (type !== 'n') return textOf(value);
    if (formula !== undefined) {
      if (value === '' || (value === '0' && book.zeroIsPlaceholder)) return UNCALCULATED;
      if (TYPED_PHONE.test(formula)) return `=${formula}`;
      // A look-up of an empty cell is not midnight.
      if (value === '0' && style.numbers === 'clock' && !/MOD\(|TIME\(/i.test(formula)) return '';
    }
    return value && numberOf(style)(Number(value));
  }

  function closeCell(): void {
    const text = cellText();
    if (text === '') return;
    while (row.cells.length < column) row.cells.push('');
    row.cells[column] = text;
    mark(row, cell.style.marking);
    mark(row, cell.rich?.marking);
  }

  function open(name: string, attributes: Attributes): void {
    if (name === 'c') {
      const { r, s = 0, t: type = 'n' } = attributes;
      column = r ? columnOf(r) : column + 1;
      if (column < 0 || column >= MAX_COLUMNS) throw new Error(`Row ${row.line} has a cell outside the sheet`);
      cell = { type, style: book.styles.cells[Number(s)] ?? PLAIN };
    } else if (name === 'row') {
      const { r, hidden, ht } = attributes;
      row = { line: Number(r) || row.line + 1, cells: [] };
      column = -1;
      // A row may also be dragged shut.
      if (isTrue(hidden) || Number(ht || NaN) < 3) row.marking = 'hidden';
    } else if (name === 'mergeCell') content.merged.push(areaOf(attributes.ref));
    else if (name === 'conditionalFormatting') rule = { range: attributes.sqref };
    else if (name === 'cfRule') rule.marks = book.styles.conditional[Number(attributes.dxfId)] !== undefined;
    else inline.open(name, attributes);
  }

  function close(name: string, text: string): void {
    if (name === 'v') cell.value = text.trim();
    else if (name === 'c') closeCell();
    else if (name === 'f' && cell) cell.formula = text;
    else if (name === 'row' && row.cells.length > 0) {
      book.checkSize(content.rows.length, row.cells.length);
      // A copy has no spare capacity.
      content.rows.push({ ...row, cells: row.cells.slice() });
    } else if (name === 'formula' && rule.marks && rule.range) {
      // Rules about days that have passed say nothing new.
      if (!/TODAY\(|NOW\(|WEEKDAY\(/i.test(text)) content.markedByRule.push(rule.range);
    } else inline.close(name, text);
  }

  book.archive.read(path, { open, close });
  const commented = commentedLines(book.archive, path);
  for (const one of content.rows) if (commented.has(one.line)) mark(one, 'commented');
  return content;
}

function commentedLines(archive: WorkbookArchive, path: string): Set<number> {
  const lines = new Set<number>();
  for (const part of archive.relationships(path).filter(({ type }) => /comments?$/i.test(type))) {
    archive.read(part.path, { open: (name, { ref }) => void (/comment$/i.test(name) && lines.add(areaOf(ref).top)) });
  }
  return lines;
}

function mark(target: { marking?: Marking }, marking: Marking | undefined): void {
  if (marking && STRENGTH.indexOf(marking) > STRENGTH.indexOf(target.marking)) target.marking = marking;
}

/** `_x000D_` stands for a character that XML would lose. */
function unescape(text: string): string {
  return text.replace(/_x([\dA-F]{4})_/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}

function areaOf(reference = ''): Area {
  const [first = '', last = first] = reference.replaceAll('$', '').split(':');
  const lineOf = (cell: string): number => Number(cell.replace(/^\D+/, ''));
  return { top: lineOf(first), bottom: lineOf(last), left: columnOf(first), right: columnOf(last) };
}

function columnOf(reference: string): number {
  let number = 0;
  for (let at = 0; reference.charCodeAt(at) > 64; at++) number = number * 26 + (reference.charCodeAt(at) & 31);
  return number - 1;
}
