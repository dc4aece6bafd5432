import { type CsvRow, headerKey } from '../../text/csv.js';
import { remember } from '../../text/remember.js';
import { BOOKKEEPING, type ImportTable, type Titled, WEEKDAY_HEADER } from './columns.js';
import { isPlainOffer, isPlainRemark, isTakenStatus, saysTaken, warns } from './offer-words.js';
import type { RowCells } from './row-cells.js';

export type Verdict = 'free' | 'taken' | 'doubt';

interface RemarkReader {
  read: (cell: string, row: RowCells) => Verdict;
  ifEmpty: Verdict;
}

const FOR_REMARKS =
  /merk|notiz|komment|hinweis|info|beschreib|grund$|anlass|kategor|sonstig|titel$|text$|note|comment|remark|descri|reason|categor|title$|status|^(eintrag|bezeichnung|thema|termin|was|wer|)$/;
const ABOUT_PATIENTS = /patient|^pat(name)?$|kvnr|kunde|versichert|teilnehmer|attendee|geburt|birth/;
const ABOUT_OTHER_THINGS =
  /fax|mail|web|homepage|url|link|^(slot|termin)?(id|nr)$|^(lfdnr|kw|land)$|woche|week|erinner|remind|priorit|anrede|raum|zimmer|room|etage|standort|abteilung|anfahrt|adresszusatz|bundesland|kalender|calendar|schedule|terminplan|schwerpunkt|bearbeiter|que?lle|preis|^alter/;
/** Under these a yes offers the slot. */
const FOR_OFFERING =
  /^frei|buchbar|verfugbar|sichtbar|anbiet|angebot|offentlich|^(online|gultig|exportieren|sprechstunde|tss|116117)$|kapazit|platze|bookable|available|visible|publish|capacity/;
const NO = /^(|[-–0]|nein|no|n|false|falsch|aus|off|keine|none|normal)$/i;
const YES = /^(.|\d+|ja|yes|true|wahr|ein|on)$/iu;
const IDENTIFIER = /^\S*\d\S*$|^\P{L}*\d\P{L}*$/u;
const ACADEMIC_TITLE = /^((prof|dr|med|dipl|pd)\b\W*)+$/i;

/** The unknown columns, each with what its cells say about a slot. */
export function remarkColumns(table: ImportTable): (Titled & RemarkReader)[] {
  const slots = table.rows.filter((row) => table.cell(row, 'date') || table.cell(row, 'time'));
  const isUnknown = (title: string): boolean => title === '' || table.unknownHeaders.includes(title);
  const filled = new Set<number>();
  for (const { cells } of table.header.cells.some(isUnknown) ? slots : []) {
    cells.forEach((cell, index) => cell && filled.add(index));
  }
  return [...filled].flatMap((index) => {
    const header = table.header.cells[index] ?? '';
    if (!isUnknown(header)) return [];
    const title = header.replace(/[\s\p{Cc}]+/gu, ' ') || `Column ${index + 1}`;
    return { title, index, ...remarkReader(table, slots, header, index) };
  });
}

function remarkReader(table: ImportTable, slots: CsvRow[], header: string, index: number): RemarkReader {
  const key = headerKey(header);
  const counts = new Map<string, number>();
  const byPractice = new Map<string, string | null>();
  const byDoctor = new Map<string, string>();
  // A doctor has one name, so other names are patients'.
  const classOf = (cell: string): string => (NO.test(cell) ? '' : key.endsWith('name') ? cell : 'filled');
  let singlesOut = false;
  for (const row of slots) {
    const [cell = '', bsnr] = [row.cells[index], table.cell(row, 'bsnr')];
    const doctor = bsnr + table.cell(row, 'anr') + table.cell(row, 'doctor');
    counts.set(cell, (counts.get(cell) ?? 0) + 1);
    byPractice.set(bsnr, !byPractice.has(bsnr) || byPractice.get(bsnr) === cell ? cell : null);
    singlesOut ||= (byDoctor.get(doctor) ?? classOf(cell)) !== classOf(cell);
    byDoctor.set(doctor, classOf(cell));
  }
  const values = [...counts.keys()];
  /** What all of a practice's slots say is about the practice. */
  const isGeneral = (cell: string, row: RowCells): boolean =>
    byPractice.get(row.text('bsnr')) === cell && counts.get(cell) !== 1;

  const holdsFlags = values.every((cell) => NO.test(cell) || YES.test(cell));
  if (saysTaken(header) || (holdsFlags && (warns(header) || isTakenStatus(header)))) {
    return { read: (cell) => (NO.test(cell) ? 'free' : saysTaken(header) ? 'taken' : 'doubt'), ifEmpty: 'free' };
  }
  if (holdsFlags && FOR_OFFERING.test(key)) {
    return { read: (cell) => (NO.test(cell) ? 'doubt' : 'free'), ifEmpty: 'doubt' };
  }
  const isForRemarks = FOR_REMARKS.test(key) || ABOUT_PATIENTS.test(key);
  const describes = [ABOUT_OTHER_THINGS, BOOKKEEPING, WEEKDAY_HEADER].some((harmless) => harmless.test(key));
  const texts = values.filter((cell) => !IDENTIFIER.test(cell) && !NO.test(cell));
  const isTelling = (): boolean => singlesOut || texts.some((cell) => isPlainOffer(cell, '') || warns(cell));
  if (!isForRemarks && (describes || !isTelling())) {
    const warnings = new Set(texts.filter(warns));
    const read = (cell: string, row: RowCells): Verdict =>
      warnings.has(cell) && byPractice.get(row.text('bsnr')) !== cell ? 'doubt' : 'free';
    return { read, ifEmpty: 'free' };
  }

  const verdictOf = remember((cell): Verdict | 'unknown' => {
    // A cross, a number, a yes or a no means what its header says.
    if (YES.test(cell) && !NO.test(cell)) return isPlainRemark(header) ? 'free' : 'doubt';
    if (NO.test(cell)) return isForRemarks || isPlainRemark(header) ? 'free' : 'doubt';
    if (ACADEMIC_TITLE.test(cell) || isPlainRemark(cell, '', !counts.has(''))) return 'free';
    return saysTaken(cell) ? 'taken' : warns(cell) ? 'doubt' : 'unknown';
  });
  function read(cell: string, row: RowCells): Verdict {
    const verdict = verdictOf(cell);
    if (verdict !== 'unknown') return verdict;
    return isGeneral(cell, row) || isPlainRemark(cell, row.ownWords()) ? 'free' : 'doubt';
  }
  return { read, ifEmpty: 'free' };
}
