import type { Coding, Instant, Position } from '../../domain/types.js';
import { quote } from '../../text/fold.js';
import { Agreement, type Conflict } from './agreement.js';
import {
  type Column,
  type Lookups,
  type PracticeCells,
  readImportTable,
  type Row,
  rowReader,
  type SlotCells,
} from './rows.js';

export type Progress = (step: string, done: number, total: number) => void;

export interface Problem {
  line: number;
  cause: string;
}

export interface SheetPractice extends PracticeCells {
  /** The position given, else the postal code's centre. */
  place: Position;
}

/** The slots of one specialty at one practice, or of one doctor there. */
export interface SheetSchedule {
  bsnr: string;
  anr: string | null;
  specialty: Coding;
  languages?: Coding[] | null;
  /** By `slotKey`. */
  slots: Map<string, SlotCells>;
}

/** What a file says, each thing once. It is fit to import only if it has no problems. */
export interface Sheet {
  /** By BSNR. */
  practices: Map<string, SheetPractice>;
  /** By ANR. */
  doctors: Map<string, { name?: string | null; bsnrs: Set<string> }>;
  /** By `scheduleKey`. */
  schedules: Map<string, SheetSchedule>;
  problems: Problem[];
  /** What the file holds that the import passes over. */
  notes: string[];
}

export function scheduleKey(bsnr: string, anr: string | null, matchKey: string): string {
  return `${bsnr} ${anr ?? '-'} ${matchKey}`;
}

export function slotKey(schedule: string, kind: string, start: Instant): string {
  return `${schedule} ${kind} ${start}`;
}

/** Reads a file of practices and slots. Throws BAD_USER_INPUT if it has no usable header or is not CSV. */
export function readSheet(bytes: Uint8Array, lookups: Lookups, progress?: Progress): Sheet {
  const table = readImportTable(bytes);
  const read = rowReader(table, lookups);
  const sheet: Sheet = { practices: new Map(), doctors: new Map(), schedules: new Map(), problems: [], notes: [] };
  const practices = new Agreement<PracticeCells>('this BSNR');
  const doctors = new Agreement<Pick<Row, 'doctor'>>('this ANR');
  const schedules = new Agreement<Pick<Row, 'languages'>>('this BSNR, ANR and specialty');
  const slots = new Agreement<{ minutes: number; thirdParties?: boolean; doctor?: string | null }>('this slot');
  const noted = new Map<string, number[]>();
  const unplaced: { line: number; bsnr: string; postalCode: string }[] = [];
  const titleOf = (field: string): string =>
    field === 'position' ? 'latitude and longitude' : table.title(field as Column);

  function add(row: Row, line: number): Conflict[] {
    const { bsnr, anr, doctor, languages, slot } = row;
    const conflicts = practices.add(bsnr, row.practice, line);
    if (!lookups.postalCodes.find(row.practice.postalCode)) unplaced.push({ line, bsnr, ...row.practice });
    if (anr) {
      conflicts.push(...doctors.add(anr, { doctor }, line));
      const bsnrs = sheet.doctors.get(anr)?.bsnrs ?? new Set();
      sheet.doctors.set(anr, { name: doctors.get(anr)?.doctor, bsnrs: bsnrs.add(bsnr) });
    }
    if (!slot) return conflicts;
    const key = scheduleKey(bsnr, anr, lookups.terminology.matchKey(slot.specialty));
    const schedule: SheetSchedule = sheet.schedules.get(key) ?? {
      bsnr,
      anr,
      specialty: slot.specialty,
      slots: new Map(),
    };
    sheet.schedules.set(key, schedule);
    conflicts.push(...schedules.add(key, { languages }, line));
    schedule.languages = schedules.get(key)?.languages;
    const identity = slotKey(key, slot.kind, slot.start);
    if (schedule.slots.has(identity)) note('A slot that an earlier row has counts once', line);
    schedule.slots.set(identity, slot);
    const facts = { minutes: slot.end - slot.start, thirdParties: slot.thirdParties, doctor: anr ? undefined : doctor };
    return [...conflicts, ...slots.add(identity, facts, line)];
  }

  function note(text: string, line: number): void {
    if (!noted.get(text)?.push(line)) noted.set(text, [line]);
  }

  for (const [index, csvRow] of table.rows.entries()) {
    progress?.('Reading rows', index + 1, table.rows.length);
    const { line } = csvRow;
    const row = read(csvRow);
    if (Array.isArray(row)) {
      sheet.problems.push(...row.map((cause) => ({ line, cause })));
      continue;
    }
    for (const { field, cause } of add(row, line)) sheet.problems.push({ line, cause: `${titleOf(field)}: ${cause}` });
    if (row.doctor && !row.anr) note("A doctor's name without an ANR is not stored", line);
    if (!row.slot && table.cell(csvRow, 'time')) note('A row with a time but no date adds no slot', line);
    if (!row.slot && row.languages) note('Languages belong to slots, so a row without a date stores none', line);
    if (/^[1-9]\d+$/.test(row.practice.phone ?? '')) note('A phone number may have lost its leading zero', line);
  }

  for (const [bsnr, practice] of practices.entries()) {
    const place = practice.position ?? lookups.postalCodes.find(practice.postalCode)?.position;
    if (place) sheet.practices.set(bsnr, { ...practice, place });
  }
  for (const { line, bsnr, postalCode } of unplaced) {
    const cause = `${table.title('postalCode')}: ${postalCode} is not known. Correct it, or give latitude and longitude.`;
    if (!practices.get(bsnr)?.position) sheet.problems.push({ line, cause });
  }
  if (table.rows.length === 0) sheet.problems.push({ line: table.header.line, cause: 'No row follows the header.' });
  sheet.problems.sort((a, b) => a.line - b.line);
  sheet.notes = [
    ...table.unknownHeaders.map((header) => `The column ${quote(header)} is not known and is passed over.`),
    ...[...noted].map(
      ([text, [first, ...more]]) => `${text}: line ${first}${more[0] ? ` and ${more.length} more` : ''}.`,
    ),
  ];
  return sheet;
}
