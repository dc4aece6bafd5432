import { MINUTE_MS } from '../../domain/berlin-time.js';
import { hasCode } from '../../domain/errors.js';
import type { AppointmentKind, Coding, Instant, Position } from '../../domain/types.js';
import { parsePosition, parsePostalCodeCell } from '../../geo/coordinates.js';
import { checkWidth, type CsvRow, type CsvTable, decodeCsv, readTable, tableOf } from '../../text/csv.js';
import type { Inventory } from '../inventory.js';
import * as cells from './cells.js';
import { type Access, parseAccessibilityCell, parseLanguagesCell, parseSpecialtyCell } from './code-cells.js';

const COLUMNS = {
  bsnr: ['bsnr', 'Betriebsstättennummer'],
  practice: ['practice', 'Praxis', 'Praxisname'],
  street: ['street', 'Straße', 'Str.', 'Straße und Hausnummer'],
  postalCode: ['postal_code', 'PLZ', 'Postleitzahl'],
  city: ['city', 'Ort', 'Stadt'],
  phone: ['phone', 'Telefon', 'Telefonnummer', 'Tel.'],
  specialty: ['specialty', 'Fachgebiet', 'speciality', 'Fachrichtung'],
  kind: ['kind', 'Art', 'Terminart'],
  date: ['date', 'Datum'],
  time: ['time', 'Uhrzeit', 'Zeit', 'Beginn'],
  minutes: ['minutes', 'Dauer', 'Minuten', 'Dauer (Min.)', 'Dauer (Minuten)', 'Dauer in Minuten'],
  latitude: ['latitude', 'Breitengrad', 'Breite', 'lat'],
  longitude: ['longitude', 'Längengrad', 'Länge', 'lon', 'lng'],
  anr: ['anr', 'LANR', 'Arztnummer'],
  doctor: ['doctor', 'Arzt', 'Ärztin', 'Arzt/Ärztin'],
  mainBsnr: ['main_bsnr', 'Haupt-BSNR', 'Hauptbetriebsstätte'],
  accessibility: ['accessibility', 'Barrierefreiheit'],
  languages: ['languages', 'Sprachen', 'Fremdsprachen'],
  thirdParties: ['third_parties', 'Dritte', 'Drittanbieter'],
};

export type Column = keyof typeof COLUMNS;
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
}

export function readImportTable(bytes: Uint8Array): CsvTable<Column> {
  const table = readTable(decodeCsv(bytes), COLUMNS, ['bsnr', 'practice', 'postalCode']);
  // A misspelt header must not turn a file of slots into one of practices.
  const holdsSlots = table.has('date') || table.has('time') || table.has('minutes');
  if (holdsSlots) tableOf(table.header, [], COLUMNS, ['specialty', 'kind', 'date', 'time', 'minutes']);
  return table;
}

/** Reads rows, and gives every cause for a bad one. */
export function rowReader(table: CsvTable<Column>, { terminology }: Lookups): (row: CsvRow) => Row | string[] {
  // Cells repeat from row to row, and these are the slow ones to read.
  const specialtyOf = remember((cell) => parseSpecialtyCell(cell, terminology));
  const languagesOf = remember((cell) => parseLanguagesCell(cell, terminology));
  const accessOf = remember((cell) => parseAccessibilityCell(cell, terminology));
  const dayOf = remember(cells.parseDate);
  const startsOn = remember((day) => remember((time) => cells.onlyInstantAt(day, cells.parseClockTime(time))));

  function readSlot(row: RowCells): SlotCells | undefined {
    const specialty = row.required('specialty', specialtyOf);
    const kind = row.required('kind', cells.parseKind);
    const day = row.required('date', dayOf);
    const start = row.required('time', day ? startsOn(day) : cells.parseClockTime);
    const minutes = row.required('minutes', cells.parseMinutes);
    const thirdParties = table.has('thirdParties')
      ? (row.optional('thirdParties', cells.parseYesNo) ?? true)
      : undefined;
    if (!specialty || !kind || start === undefined || !minutes) return undefined;
    return { specialty, kind, start, end: start + minutes * MINUTE_MS, thirdParties };
  }

  return (csvRow) => {
    const row = new RowCells(table, csvRow);
    row.attempt('', () => checkWidth(csvRow, table.header));
    if (row.causes.length > 0) return row.causes;
    const dated = table.cell(csvRow, 'date') !== '';
    const bsnr = row.required('bsnr', cells.parseBsnr);
    const practice = row.required('practice', cells.parseText);
    const postalCode = row.required('postalCode', parsePostalCodeCell);
    const details = {
      street: row.erasable('street', cells.parseText),
      city: row.erasable('city', cells.parseText),
      phone: row.erasable('phone', cells.parsePhone),
      mainBsnr: row.erasable('mainBsnr', cells.parseBsnr),
      position: row.position(),
      accessibility: row.erasable('accessibility', accessOf),
      thirdParties: dated ? undefined : row.optional('thirdParties', cells.parseYesNo),
    };
    const rest = {
      anr: row.erasable('anr', cells.parseAnr) ?? null,
      doctor: row.erasable('doctor', cells.parseText),
      languages: row.erasable('languages', languagesOf),
      slot: dated ? readSlot(row) : undefined,
    };
    if (!bsnr || !practice || !postalCode || row.causes.length > 0) return row.causes;
    if (details.mainBsnr === bsnr) details.mainBsnr = null;
    return { bsnr, practice: { practice, postalCode, ...details }, ...rest };
  };
}

/** Collects what is wrong with the cells that are read through it. */
class RowCells {
  readonly causes: string[] = [];

  constructor(
    private readonly table: CsvTable<Column>,
    private readonly row: CsvRow,
  ) {}

  required<T>(column: Column, parse: (cell: string) => T): T | undefined {
    if (this.table.cell(this.row, column) === '') this.causes.push(`${this.table.title(column)}: The cell is empty.`);
    return this.optional(column, parse);
  }

  optional<T>(column: Column, parse: (cell: string) => T): T | undefined {
    const cell = this.table.cell(this.row, column);
    return cell === '' ? undefined : this.attempt(this.table.title(column), () => parse(cell));
  }

  erasable<T>(column: Column, parse: (cell: string) => T): T | null | undefined {
    return /^[-–]$/.test(this.table.cell(this.row, column)) ? null : this.optional(column, parse);
  }

  position(): Position | undefined {
    const latitude = this.table.cell(this.row, 'latitude');
    const longitude = this.table.cell(this.row, 'longitude');
    return latitude || longitude ? this.attempt('', () => parsePosition(latitude, longitude)) : undefined;
  }

  attempt<T>(title: string, parse: () => T): T | undefined {
    try {
      return parse();
    } catch (error) {
      if (!hasCode(error, 'BAD_USER_INPUT')) throw error;
      this.causes.push(title ? `${title}: ${error.message}` : error.message);
      return undefined;
    }
  }
}

function remember<T>(parse: (cell: string) => T): (cell: string) => T {
  const known = new Map<string, T>();
  return (cell) => {
    const value = known.get(cell) ?? parse(cell);
    known.set(cell, value);
    return value;
  };
}
