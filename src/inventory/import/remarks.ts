import { headerKey } from '../../text/csv.js';
import { remember } from '../../text/remember.js';
import { BOOKKEEPING, type ImportTable, type Titled, WEEKDAY_HEADER } from './columns.js';
import { isPlainOffer, isPlainRemark, saysFree, saysTaken } from './offer-words.js';
import type { RowCells } from './row-cells.js';

export type Verdict = 'free' | 'taken' | 'doubt';

interface RemarkColumn extends Titled {
  read: (cell: string, row: RowCells) => Verdict;
}

const FOR_REMARKS =
  /merk|notiz|komment|hinweis|info|beschreib|grund$|anlass|kategor|sonstig|titel$|text$|note|comment|remark|descri|reason|categor|title$|status|^$/;
const ABOUT_PATIENTS = /patient|kunde|versicherter?$|teilnehmer|attendee|geburt|birth/;
const ABOUT_OTHER_THINGS = /fax|mail|web|homepage|url|link|^(id|nr|lfdnr|kw)$|woche|week|erinner|remind|priorit|anrede/;
const NO = /^(|[-–0]|nein|no|n|false|falsch|aus|off|keine|none|normal)$/i;
const YES = /^(.|\d+|ja|yes|true|wahr|ein|on)$/iu;
const ACADEMIC_TITLE = /^((prof|dr|med|dipl|pd)\b\W*)+$/i;

/**
 * The unknown columns that may speak against a slot: those meant for remarks, those that say free or taken somewhere,
 * and those that only some of a doctor's slots fill. A column that every row fills, such as a room, describes.
 */
export function remarkColumns(table: ImportTable): RemarkColumn[] {
  const slots = table.rows.filter((row) => table.cell(row, 'date') || table.cell(row, 'time'));
  const isUnknown = (title: string): boolean => title === '' || table.unknownHeaders.includes(title);
  const filled = new Set<number>();
  for (const { cells } of table.header.cells.some(isUnknown) ? slots : []) {
    cells.forEach((cell, index) => cell && filled.add(index));
  }

  function isTelling(header: string, index: number): boolean {
    const key = headerKey(header);
    if (FOR_REMARKS.test(key) || ABOUT_PATIENTS.test(key) || saysFree(header) || saysTaken(header)) return true;
    if ([ABOUT_OTHER_THINGS, BOOKKEEPING, WEEKDAY_HEADER].some((harmless) => harmless.test(key))) return false;
    // A doctor has one name, so other names are patients'.
    const classOf = remember((cell) => (NO.test(cell) ? '' : key.endsWith('name') ? cell : 'filled'));
    const values = new Set<string>();
    const byDoctor = new Map<string, string>();
    for (const row of slots) {
      const cell = row.cells[index] ?? '';
      const doctor = table.cell(row, 'bsnr') + table.cell(row, 'anr') + table.cell(row, 'doctor');
      if ((byDoctor.get(doctor) ?? classOf(cell)) !== classOf(cell)) return true;
      byDoctor.set(doctor, classOf(cell));
      values.add(cell);
    }
    return [...values].some((cell) => isPlainOffer(cell, '') || saysTaken(cell));
  }

  return [...filled].flatMap((index) => {
    const header = table.header.cells[index] ?? '';
    if (!isUnknown(header) || !isTelling(header, index)) return [];
    const verdictOf = remember((cell): Verdict => {
      if (NO.test(cell)) return saysFree(header) ? 'taken' : 'free';
      // A cross, a yes or a number means what its header says.
      const text = YES.test(cell) || saysTaken(header) ? header : cell;
      if (ACADEMIC_TITLE.test(cell) || isPlainRemark(text)) return 'free';
      return saysTaken(text) ? 'taken' : 'doubt';
    });
    const read = (cell: string, row: RowCells): Verdict =>
      verdictOf(cell) === 'doubt' && !YES.test(cell) && isPlainRemark(cell, row.ownWords()) ? 'free' : verdictOf(cell);
    return { title: header.replace(/[\s\p{Cc}]+/gu, ' ') || `Column ${index + 1}`, index, read };
  });
}
