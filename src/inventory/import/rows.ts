import type { AppointmentKind, Coding, Instant, Position } from '../../domain/types.js';
import { MINUTE_MS } from '../../domain/berlin-time.js';
import { parsePosition } from '../../geo/coordinates.js';
import { checkWidth } from '../../text/csv.js';
import type { Marking } from '../../text/workbook-styles.js';
import type { SheetRow } from '../../text/worksheet.js';
import type { Inventory } from '../inventory.js';
import { remember } from '../../text/remember.js';
import * as cells from './cells.js';
import {
  type Access,
  findSpecialty,
  parseAccessibilityCell,
  parseLanguagesCell,
  parseSpecialtyCell,
} from './code-cells.js';
import type { ImportTable } from './columns.js';
import { addressReader } from './row-address.js';
import { RowCells } from './row-cells.js';
import { statusReader } from './row-status.js';
import { timeReader, type Times } from './row-times.js';
import { LONGEST_PLAIN_MINUTES } from './time-cells.js';

export type Lookups = Pick<Inventory, 'terminology' | 'postalCodes'>;

/** Undefined stands for an empty cell, which keeps what is stored; null for a dash, which erases it. */
export interface PracticeCells {
  practice: string;
  postalCode: string;
  street?: string | null;
  city?: string | null;
  phone?: string | null;
  mainBsnr?: string | null;
  position?: Position;
  accessibility?: Access | null;
  /** From a row without a date: whether the practice as a whole admits third parties. */
  thirdParties?: boolean;
}

export interface SlotCells {
  specialty: Coding;
  kind: AppointmentKind;
  start: Instant;
  end: Instant;
  offered: boolean;
  /** The file says that it is not free. Without that, a slot that is not offered merely raises a doubt. */
  taken: boolean;
  /** Why the row is listed as left out. */
  doubt: string | undefined;
  line: number;
  /** Undefined if the file has no such column. */
  thirdParties?: boolean;
}

export interface Row {
  bsnr: string;
  practice: PracticeCells;
  anr: string | null;
  doctor?: string | null;
  languages?: Coding[] | null;
  slot?: SlotCells;
  /** A time in which the doctor, or without one the practice, has other things to do. */
  absence?: Times;
  /** Why a row without a slot is listed as left out. */
  doubt?: string;
  /** From a row without a date: a specialty that the doctor has or, with `inactive`, has lost. */
  specialty?: Coding;
  inactive: boolean;
  notes: string[];
}

const TOO_LONG = 'It lasts over three hours, which only Dauer outside a calendar may say of one appointment';

export const MARKING_DOUBTS: Record<Marking, string> = {
  hidden: 'The row is hidden or filtered out',
  struck: 'The row is struck through',
  red: 'The row is marked in red',
  commented: 'A cell of the row has a comment',
};

/** Reads rows, and gives every cause for a bad one. */
export function rowReader(table: ImportTable, lookups: Lookups, now: Instant): (row: SheetRow) => Row | string[] {
  const { terminology, postalCodes } = lookups;
  const specialtyOf = remember((cell) => parseSpecialtyCell(cell, terminology));
  const knownSpecialty = remember((cell) => findSpecialty(cell, terminology));
  const languagesOf = remember((cell) => parseLanguagesCell(cell, terminology));
  const accessOf = remember((cell) => parseAccessibilityCell(cell, terminology));
  const kindOf = remember(cells.parseKind);
  const bsnrOf = remember(cells.parseBsnr);
  const anrOf = remember(cells.parseAnr);
  const nameOf = remember(cells.parseName);
  const phoneOf = remember(cells.parsePhone);
  const addressOf = addressReader(table, postalCodes);
  const statusOf = statusReader(table);
  const clock = timeReader(table, now);
  // Red that every slot has is the sheet's design.
  const slotRows = table.rows.filter((row) => table.cell(row, 'kind') !== '');
  const isAllRed = slotRows.length > 1 && slotRows.every(({ marking }) => marking !== undefined);

  let timesByPractice: Map<string, Set<string>> | undefined;

  /** Among a practice's other times, a time without a date is a slot whose date is missing or stands above. */
  function isAmongSlots(row: RowCells): boolean {
    if (!timesByPractice) {
      timesByPractice = new Map();
      for (const other of table.rows) {
        const [bsnr, time] = [table.cell(other, 'bsnr'), table.cell(other, 'time')];
        if (/\d/.test(time)) timesByPractice.set(bsnr, (timesByPractice.get(bsnr) ?? new Set<string>()).add(time));
      }
    }
    return row.text('kind') !== '' && (timesByPractice.get(row.text('bsnr'))?.size ?? 0) > 1;
  }

  function readDated(row: RowCells, { line, marking, cells: all }: SheetRow): Pick<Row, 'slot' | 'absence' | 'doubt'> {
    const status = statusOf(row);
    const isOffer = !status.taken && !status.doubt;
    if (row.optional('allDay', cells.parseYesNo)) {
      const days = clock.days(row);
      const isAbsence = !isOffer && !all.some((cell) => /geburtstag|birthday/i.test(cell));
      return { absence: isAbsence ? days : undefined, doubt: 'An all-day event is no slot' };
    }
    const specialty = row.required('specialty', specialtyOf);
    const kind = row.required('kind', kindOf);
    const times = clock.times(row, isOffer);
    const thirdParties = table.has('thirdParties')
      ? (row.optional('thirdParties', cells.parseYesNo) ?? true)
      : undefined;
    if (!specialty || !kind || !times) return {};
    const { start, end } = times;
    const isLong = end - start > LONGEST_PLAIN_MINUTES * MINUTE_MS;
    let { doubt } = status;
    if (!status.taken) {
      if (marking && !(marking === 'red' && isAllRed)) doubt = MARKING_DOUBTS[marking];
      if (isLong && (table.isCalendar || !row.text('minutes'))) doubt ??= TOO_LONG;
    }
    const { taken } = status;
    return {
      slot: { specialty, kind, start, end, offered: !taken && !doubt, taken, doubt, line, thirdParties },
      absence: status.occupies || (isLong && !isOffer) ? times : undefined,
    };
  }

  function phoneIn(row: RowCells): string | null | undefined {
    const phone = row.erasable('phone', phoneOf);
    if (phone === undefined && /[1-9]/.test(row.text('phone'))) {
      row.notes.push(`${table.title('phone')} holds no phone number, and is not stored. Format the column as text`);
    }
    return phone;
  }

  function readUndated(row: RowCells, anr: string | null, inactive: boolean): Pick<Row, 'specialty'> {
    if (inactive) return { specialty: row.erasable('specialty', specialtyOf) ?? undefined };
    if (row.text('kind') !== '' && row.text('time') === '' && (row.text('end') || row.text('endDate'))) {
      row.refuse('time', 'The row has an end but no start.');
    } else if (row.optional('time', (cell) => /\d/.test(cell))) {
      if (!isAmongSlots(row)) row.notes.push('A row with a time but no date adds no slot');
      else row.refuse('date', 'The row has a time but no date. Give the date, or clear the time if it is no slot.');
    }
    return { specialty: anr ? knownSpecialty(row.text('specialty')) : undefined };
  }

  return (csvRow) => {
    const row = new RowCells(table, csvRow, knownSpecialty);
    row.attempt('', () => checkWidth(csvRow, table.header));
    if (row.causes.length > 0) return row.causes;
    const dated = clock.isDated(row);
    const bsnr = row.required('bsnr', bsnrOf);
    const practice = row.required('practice', nameOf);
    const { postalCode, street, city } = addressOf(row);
    const [latitude, longitude] = [row.text('latitude'), row.text('longitude')];
    const details = {
      street,
      city,
      phone: phoneIn(row),
      mainBsnr: row.erasable('mainBsnr', bsnrOf),
      position: latitude || longitude ? row.attempt('', () => parsePosition(latitude, longitude)) : undefined,
      accessibility: row.erasable('accessibility', accessOf),
      thirdParties: dated ? undefined : row.optional('thirdParties', cells.parseYesNo),
    };
    const anr = row.erasable('anr', anrOf) ?? null;
    const doctor = row.erasable('doctor', nameOf);
    const languages = row.erasable('languages', languagesOf);
    const inactive = row.optional('active', cells.parseYesNo) === false;
    if (inactive && dated) {
      row.refuse('active', 'A no belongs in a row without a date. To take one slot away, give it the Status belegt.');
    } else if (inactive && anr === null) row.refuse('active', 'A no is about a doctor, so the row needs an ANR.');
    const rest = dated ? readDated(row, csvRow) : readUndated(row, anr, inactive);
    if (!bsnr || !practice || !postalCode || row.causes.length > 0) return row.causes;
    if (details.mainBsnr === bsnr) details.mainBsnr = null;
    const { notes } = row;
    return { bsnr, practice: { practice, postalCode, ...details }, anr, doctor, languages, inactive, notes, ...rest };
  };
}
