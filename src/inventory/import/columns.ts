import {
  badCsv,
  type Columns,
  type CsvRow,
  type CsvTable,
  decodeCsv,
  headerKey,
  rowsFromHeader,
  sizeCheck,
  tableOf,
} from '../../text/csv.js';
import { quote } from '../../text/fold.js';
import type { SheetRow } from '../../text/worksheet.js';
import { isKind } from './cells.js';

/** Headers that can mean nothing else. Two of them for one column are refused. */
const CERTAIN = {
  bsnr: ['bsnr', 'Betriebsstättennummer'],
  practice: ['practice', 'Praxis', 'Praxisname'],
  street: ['street', 'Straße', 'Str.', 'Straße und Hausnummer'],
  houseNumber: ['house_number', 'Hausnummer', 'Hausnr.', 'Hnr.', 'Hausnum', 'house_no', 'street_number'],
  houseSuffix: ['house_number_suffix', 'Hausnummernzusatz', 'Hausnummerzusatz', 'Hausnr.-Zusatz'],
  postalCode: ['postal_code', 'PLZ', 'Postleitzahl'],
  city: ['city', 'Stadt'],
  phone: ['phone', 'Telefon', 'Telefonnummer', 'Tel.'],
  specialty: ['specialty', 'Fachgebiet', 'speciality', 'Fachrichtung'],
  kind: ['kind', 'Art', 'Terminart'],
  date: ['date', 'Datum'],
  time: ['time', 'Uhrzeit', 'Zeit'],
  minutes: ['minutes', 'Dauer', 'Minuten', 'Dauer (Min.)', 'Dauer (Minuten)', 'Dauer in Minuten'],
  end: ['end_time', 'Endet um'],
  endDate: ['end_date', 'Endet am'],
  timeZone: ['time_zone', 'Zeitzone'],
  allDay: ['all_day', 'Ganztägig', 'Ganztägiges Ereignis', 'All day event', 'Ganztags', 'Ganztagstermin'],
  latitude: ['latitude', 'Breitengrad', 'Breite', 'lat'],
  longitude: ['longitude', 'Längengrad', 'Länge', 'lon', 'lng'],
  anr: ['anr', 'LANR', 'Arztnummer'],
  doctor: ['doctor', 'Arzt', 'Ärztin', 'Arzt/Ärztin'],
  active: ['active', 'Aktiv'],
  mainBsnr: ['main_bsnr', 'Haupt-BSNR', 'Hauptbetriebsstätte'],
  accessibility: ['accessibility', 'Barrierefreiheit'],
  languages: ['languages', 'Sprachen', 'Fremdsprachen'],
  thirdParties: ['third_parties', 'Dritte', 'Drittanbieter'],
};

export type Column = keyof typeof CERTAIN;

const list = (headers: string): string[] => headers.split(', ');

const CALENDAR_DATES = list('Beginnt am, Start Date, Startdatum, Anfangsdatum, Beginndatum');

/** Headers that count only where a file has no better one for the column. The earlier is the better. */
const LIKELY: Partial<Columns<Column>> = {
  street: list('Straße/Nr., Straße/Hausnummer, Straße/Hausnr., Straße und Nr.'),
  postalCode: list('PLZ/Ort, PLZ und Ort, postcode, zip, zip_code'),
  city: list('Ort, town'),
  phone: list('Tel.-Nr., Telefonnr., Rufnummer, telephone, phone_number'),
  specialty: list('Fachgruppe, Fachbereich'),
  kind: list('Termintyp'),
  date: [...CALENDAR_DATES, ...list('Termindatum, Datum von, Von Datum, Beginn Datum, Tag, day')],
  time: list(
    'Beginn, Beginnt um, Start Time, Startzeit, Anfangszeit, Beginnzeit, Uhrzeit von, Zeit von, Von Uhrzeit, ' +
      'Beginn Uhrzeit, Start Uhrzeit, Terminbeginn, Terminzeit, Start, Beginnt, Anfang, begin, DTSTART, Von, from, ' +
      'Datum/Uhrzeit, Datum und Uhrzeit, Datum/Zeit, datetime, start_datetime, Zeitpunkt',
  ),
  minutes: list('duration, duration (min), duration (minutes), Termindauer, Dauer in Min., Min.'),
  end: list(
    'Ende, Endzeit, Endezeit, Uhrzeit bis, Zeit bis, Bis Uhrzeit, Ende Uhrzeit, Terminende, End, Endet, ' +
      'end_datetime, DTEND, Bis, to, until',
  ),
  endDate: list('Enddatum, Datum bis, Bis Datum, Ende Datum'),
  doctor: list('Arztname, Behandler, Behandler/in, Ärztin/Arzt'),
};

/** Columns that may say that a slot is taken. A file may have any number of them, and all count. */
const MARKS = {
  status: list(
    'Status, Terminstatus, Buchungsstatus, Slotstatus, Belegung, Verfügbarkeit, availability, frei/belegt, free/busy, Zustand',
  ),
  shownAs: list('Show time as, Zeitspanne zeigen als, Show as, Anzeigen als, Zeit anzeigen als'),
  taken: list(
    'Belegt, Gebucht, Vergeben, Besetzt, Reserviert, Gesperrt, Blockiert, Storniert, Abgesagt, ' +
      'booked, busy, taken, reserved, blocked, cancelled, canceled',
  ),
  free: list('Frei, Verfügbar, Buchbar, free, available, bookable'),
  private: list('Privat, private'),
  patient: list(
    'Patient, Patientin, Patientenname, patient_name, Patientennummer, Patienten-Nr., Pat.-Nr., Patienten-ID, patient_id',
  ),
  subject: list('Betreff, subject, summary, Termintitel, Terminbezeichnung, Ereignis, event'),
};

export interface Titled {
  title: string;
  index: number;
}

export interface MarkColumn extends Titled {
  mark: keyof typeof MARKS;
}

export const WEEKDAY_HEADER = /^((wochen)?tag|(week)?day|wt)$/;

/** With one of these, a file is one of slots, whatever its rows hold. */
const SLOT_HEADERS = [...CERTAIN.date, ...CERTAIN.time, ...CERTAIN.minutes, 'Beginn'];

const NAMES = Object.keys(CERTAIN) as Column[];

/** Every header that may name a column. */
export const COLUMNS = columnsWith((name) => LIKELY[name] ?? []);
export const REQUIRED: Column[] = ['bsnr', 'practice', 'postalCode'];

export interface ImportTable extends CsvTable<Column> {
  rows: SheetRow[];
  /** A calendar's export, in which `Ort` is where the event takes place. */
  isCalendar: boolean;
  marks: MarkColumn[];
  /** What was passed over on the way to this table. */
  notes: string[];
}

export function readCsvTable(bytes: Uint8Array): ImportTable {
  const [header, ...rows] = rowsFromHeader(decodeCsv(bytes), COLUMNS, REQUIRED, sizeCheck());
  return importTable(header, rows);
}

/** Throws BAD_USER_INPUT if the header lacks a column. */
export function importTable(header: CsvRow, rows: CsvRow[]): ImportTable {
  const keys = header.cells.map(headerKey);
  const inHeader = (title: string): boolean => keys.includes(headerKey(title));
  const fits = (title: string): boolean => {
    const index = keys.indexOf(headerKey(title));
    // A day may be a mere weekday.
    return index >= 0 && (!/^(Tag|day)$/.test(title) || rows.some(({ cells }) => DATE.test(cells[index] ?? '')));
  };
  const columns = columnsWith((name) => (CERTAIN[name].some(inHeader) ? [] : (LIKELY[name]?.find(fits) ?? [])));
  // Anywhere else than behind the street, this is a running number.
  const behindStreet = keys[keys.findIndex((key) => /^str(asse|eet)?$/.test(key)) + 1 || -1] ?? '';
  if (/^(nr|nummer|no|number)$/.test(behindStreet) && !columns.houseNumber.some(inHeader)) {
    columns.houseNumber = [behindStreet];
  }
  let table = tableOf(header, rows, columns, REQUIRED);
  if (!SLOT_HEADERS.some(inHeader) && !(table.has('date') && table.has('time'))) {
    // In a list of practices, Von and Bis may be opening hours, and Startdatum the start of a contract.
    const untimed = { ...columns, date: [], time: [], minutes: [], end: [], endDate: [] };
    const practices = tableOf(header, rows, untimed, REQUIRED);
    const doubt = slotUnderUnknownHeaders(practices);
    if (!namesTimes(table) && doubt) throw badCsv(doubt);
    if (!doubt && !rows.some((row) => isKind(table.cell(row, 'kind')) && table.cell(row, 'time'))) table = practices;
  }
  if (namesTimes(table)) requireSlotColumns(table, columns);

  const marks = markColumns(header);
  const isCalendar =
    marks.some(({ mark }) => mark === 'subject') || table.has('allDay') || CALENDAR_DATES.some(inHeader);
  // Outside a calendar, Privat is about private insurance.
  const used = marks.filter(({ mark }) => isCalendar || mark !== 'private');
  const unknownHeaders = table.unknownHeaders.filter(
    (title) => !used.some(({ index }) => header.cells[index] === title),
  );
  return { ...table, unknownHeaders, isCalendar, marks: used, notes: [] };
}

export function markColumns(header: CsvRow): MarkColumn[] {
  const names = Object.keys(MARKS) as MarkColumn['mark'][];
  const markOf = new Map(names.flatMap((mark) => MARKS[mark].map((title) => [headerKey(title), mark])));
  return header.cells.flatMap((title, index) => {
    const mark = markOf.get(headerKey(title));
    return mark ? { mark, title: title.replace(/[\s\p{Cc}]+/gu, ' '), index } : [];
  });
}

/** A misspelt header must not turn a file of slots into one of practices. */
function requireSlotColumns(table: CsvTable<Column>, columns: Columns<Column>): void {
  const holds = (column: Column, pattern: RegExp): boolean =>
    table.has(column) && table.rows.some((row) => pattern.test(table.cell(row, column)));
  const needed: Column[] = ['specialty', 'kind'];
  if (!holds('time', /\d{4}.*\d[:.]?\d\d|\d\.\d\d?\.\d\d\b/)) needed.push('date');
  if (!holds('date', /\d:\d\d|Uhr|\dT\d/i)) needed.push('time');
  tableOf(table.header, [], columns, needed);
  const range = /[:.]\d\d\D*([-–]|bis) ?\d|^\d\d? ?[-–]/;
  const ends = table.has('minutes') || table.has('end') || table.has('endDate');
  if (!ends && !holds('time', range) && !holds('date', /:\d\d ?[-–]/)) {
    throw badCsv(`The header in line ${table.header.line} lacks minutes/Dauer, or end/Ende.`);
  }
}

function namesTimes(table: CsvTable<Column>): boolean {
  return table.has('date') || table.has('time') || table.has('minutes') || table.has('end');
}

const DATE = /\b\d{1,2}[./] ?\d{1,2}[./] ?\d{2,4}\b|\b20\d\d-\d\d-\d\d|\b20\d{6}T/;
const TIME = /\d:\d\d|\d ?Uhr|\dT\d{4}/i;
export const BOOKKEEPING =
  /andert|anderung|erstellt|angelegt|^stand|aktualis|updated|created|modified|export|offnung|sprech|zeiten|erreichbar|hours|seit|since|gultig|valid|geburt|birth|zulassung|eintritt/;

/** Dates and times under headers that we do not know are most likely slots. Gives the complaint. */
function slotUnderUnknownHeaders(table: CsvTable<Column>): string | undefined {
  const unread = [...table.header.cells.entries()].filter(
    ([, title]) => (title === '' || table.unknownHeaders.includes(title)) && !BOOKKEEPING.test(headerKey(title)),
  );
  for (const row of table.rows) {
    const { line, cells } = row;
    const found = [DATE, TIME].flatMap((form) => unread.find(([index]) => form.test(cells[index] ?? ''))?.[1] ?? []);
    if (found.length < (isKind(table.cell(row, 'kind')) ? 1 : 2)) continue;
    return (
      `Line ${line} looks like a slot, but ${[...new Set(found)].map(quote).join(' and ')} is no known header. ` +
      'Name the columns Datum, Uhrzeit and Dauer or Ende, or remove them to import only the practices.'
    );
  }
  return undefined;
}

function columnsWith(more: (name: Column) => string | readonly string[]): Columns<Column> {
  const entries = NAMES.map((name) => [name, CERTAIN[name].concat(more(name))]);
  return Object.fromEntries(entries) as Columns<Column>;
}
