import { dayOf } from '../../domain/berlin-time.js';
import { STREET_CODE_HINT } from '../../domain/postal-code.js';
import type { Instant } from '../../domain/types.js';
import { quote } from '../../text/fold.js';
import { Agreement, type Conflict } from './agreement.js';
import type { Column, ImportTable } from './columns.js';
import { doubtAbsentAndStray, isTotalOrStray } from './doubts.js';
import { holidayTest } from './holidays.js';
import { overlapping } from './overlaps.js';
import { type Lookups, MARKING_DOUBTS, type PracticeCells, type Row, rowReader, type SlotCells } from './rows.js';
import { attendeesOf, type Progress, scheduleKey, type Sheet, type SheetSchedule, slotKey } from './sheet.js';

const MAX_PROBLEMS = 10_000;

export function readSheet(table: ImportTable, lookups: Lookups, now: Instant, progress?: Progress): Sheet {
  const read = rowReader(table, lookups, now);
  const collector = new Collector(table, lookups, now);
  let passedOver = 0;
  for (const [index, cells] of table.rows.entries()) {
    progress?.('Reading rows', index + 1, table.rows.length);
    const { line, marking } = cells;
    const row = read(cells);
    if (marking === 'hidden' || marking === 'struck') {
      collector.addCrossedOut(Array.isArray(row) ? undefined : row, line, marking);
    } else if (!Array.isArray(row)) collector.add(row, line);
    else if (isTotalOrStray(table, cells)) {
      collector.note('A total or a stray cell is passed over', line);
      passedOver++;
    } else for (const cause of row) collector.refuse(line, cause);
    if (collector.problems >= MAX_PROBLEMS) {
      collector.refuse(line, 'There are too many faults to read further.');
      break;
    }
  }
  if (table.rows.length === passedOver) collector.refuse(table.header.line, 'No row follows the header.');
  return collector.finish();
}

/** Merges rows into a sheet, and checks them against each other. */
class Collector {
  private readonly sheet: Sheet = {
    practices: new Map(),
    doctors: new Map(),
    schedules: new Map(),
    qualified: [],
    departures: [],
    absences: [],
    problems: [],
    leftOut: [],
    notes: [],
  };
  private readonly practices = new Agreement<PracticeCells>('this BSNR');
  private readonly doctors = new Agreement<Pick<Row, 'doctor'>>('this ANR');
  private readonly schedules = new Agreement<Pick<Row, 'languages'>>('this BSNR, ANR and specialty');
  /** The names on slots without an ANR, by line. */
  private readonly unnumbered = new Map<number, string | null>();
  /** The first line that shows a doctor at work, by `scheduleKey`, and with an empty specialty for any. */
  private readonly atWork = new Map<string, number>();
  private readonly unplaced: { line: number; bsnr: string; postalCode: string }[] = [];
  private readonly noted = new Map<string, { first: number; count: number }>();
  private readonly isHoliday: ReturnType<typeof holidayTest>;

  constructor(
    private readonly table: ImportTable,
    private readonly lookups: Lookups,
    private readonly now: Instant,
  ) {
    this.isHoliday = holidayTest(lookups.postalCodes);
  }

  get problems(): number {
    return this.sheet.problems.length;
  }

  refuse(line: number, cause: string): void {
    this.sheet.problems.push({ line, cause });
  }

  add(row: Row, line: number): void {
    const { bsnr, anr, practice, slot } = row;
    this.report(line, this.practices.add(bsnr, practice, line));
    const { postalCode } = practice;
    if (!this.lookups.postalCodes.find(postalCode)) this.unplaced.push({ line, bsnr, postalCode });
    if (anr) this.addDoctor(row, anr, line);
    if (slot) this.addSlot(row, slot);
    this.addAbsence(row, line);
    if (row.doubt) this.sheet.leftOut.push({ line, cause: row.doubt });
    if (slot?.offered && slot.start > this.now && this.isHoliday(dayOf(slot.start), postalCode)) {
      this.note('A slot is offered on a public holiday', line);
    }
    for (const text of row.notes) this.note(text, line);
    if (row.doctor && !anr) this.note("A doctor's name without an ANR is not stored", line);
    if (!slot && !row.doubt && row.languages)
      this.note('Languages belong to slots, so a row without a date stores none', line);
    if (/^[1-9]\d+$/.test(practice.phone ?? '')) this.note('A phone number may have lost its leading zero', line);
  }

  /** Such a row may be out of date in every cell, so it stores nothing and is no fault. It does withdraw its slot. */
  addCrossedOut(row: Row | undefined, line: number, marking: 'hidden' | 'struck'): void {
    const doubt = MARKING_DOUBTS[marking];
    if (row && marking === 'hidden') this.addAbsence(row, line);
    if (!row?.slot) this.sheet.leftOut.push({ line, cause: doubt });
    else this.addSlot({ ...row, languages: undefined }, { ...row.slot, offered: false, doubt });
  }

  finish(): Sheet {
    const { sheet, table } = this;
    doubtAbsentAndStray(sheet, (line) => this.unnumbered.get(line), this.now);
    for (const [bsnr, practice] of this.practices.entries()) {
      const place = practice.position ?? this.lookups.postalCodes.find(practice.postalCode)?.position;
      if (place) sheet.practices.set(bsnr, { ...practice, place });
    }
    for (const { line, bsnr, postalCode } of this.unplaced) {
      const cause = `${postalCode} is not known. Correct it, or give latitude and longitude. ${STREET_CODE_HINT}`;
      if (!this.practices.get(bsnr)?.position) this.report(line, [{ field: 'postalCode', cause }]);
    }
    for (const { line, bsnr, anr, matchKey } of sheet.departures) {
      const other = this.atWork.get(scheduleKey(bsnr, anr, matchKey ?? ''));
      if (other) this.report(line, [{ field: 'active', cause: `Line ${other} still has this doctor at work.` }]);
    }
    sheet.problems.sort((a, b) => a.line - b.line);
    const unknown = table.unknownHeaders.map(quote).join(', ');
    const are = table.unknownHeaders.length > 1 ? 'are' : 'is';
    sheet.notes = [
      ...table.notes,
      ...(unknown ? [`The column${are === 'is' ? '' : 's'} ${unknown} ${are} not known and ${are} not stored.`] : []),
      ...[...this.noted].map(
        ([text, { first, count }]) => `${text}: line ${first}${count > 1 ? ` and ${count - 1} more` : ''}.`,
      ),
      ...this.overlapNotes(),
    ];
    return sheet;
  }

  private addAbsence({ bsnr, anr, doctor, absence }: Row, line: number): void {
    if (absence) this.sheet.absences.push({ ...absence, line, who: attendeesOf(bsnr, anr ?? doctor)[0] });
  }

  private addDoctor({ bsnr, doctor, slot, specialty, inactive }: Row, anr: string, line: number): void {
    const shown = slot?.offered ? slot.specialty : specialty;
    const matchKey = shown ? this.lookups.terminology.matchKey(shown) : null;
    if (inactive) return void this.sheet.departures.push({ line, bsnr, anr, matchKey });
    if (specialty) this.sheet.qualified.push({ line, bsnr, anr, matchKey });
    for (const key of slot?.offered === false ? [] : ['', matchKey ?? '']) {
      if (!this.atWork.has(scheduleKey(bsnr, anr, key))) this.atWork.set(scheduleKey(bsnr, anr, key), line);
    }
    this.report(line, this.doctors.add(anr, { doctor }, line));
    const bsnrs = this.sheet.doctors.get(anr)?.bsnrs ?? new Set();
    this.sheet.doctors.set(anr, { name: this.doctors.get(anr)?.doctor, bsnrs: bsnrs.add(bsnr) });
  }

  private addSlot({ bsnr, anr, doctor, languages }: Row, slot: SlotCells): void {
    const { specialty, line } = slot;
    const matchKey = this.lookups.terminology.matchKey(specialty);
    const key = scheduleKey(bsnr, anr, matchKey);
    const schedule: SheetSchedule = this.sheet.schedules.get(key) ?? {
      bsnr,
      anr,
      specialty,
      matchKey,
      slots: new Map(),
    };
    this.sheet.schedules.set(key, schedule);
    this.report(line, this.schedules.add(key, { languages }, line));
    schedule.languages = this.schedules.get(key)?.languages;
    if (!anr && doctor !== undefined) this.unnumbered.set(line, doctor);

    const identity = slotKey('', slot.kind, slot.start);
    const earlier = schedule.slots.get(identity);
    if (!earlier) return void schedule.slots.set(identity, slot);
    if (!earlier.offered || !slot.offered) {
      // The row that says most against the slot stands for it.
      const [kept, other] = earlier.offered || (slot.taken && !earlier.taken) ? [slot, earlier] : [earlier, slot];
      const cause = other.offered ? `Line ${kept.line} has the same slot, and does not offer it` : other.doubt;
      if (cause) this.sheet.leftOut.push({ line: other.line, cause });
      return void schedule.slots.set(identity, kept);
    }
    this.note('A slot that an earlier row has counts once', line);
    const twins = new Agreement<object>('this slot');
    for (const { start, end, thirdParties, line: at } of [earlier, slot]) {
      this.report(at, twins.add('', { minutes: end - start, thirdParties, doctor: this.unnumbered.get(at) }, at));
    }
  }

  private overlapNotes(): string[] {
    const byDoctor = new Map<string, SlotCells[]>();
    for (const { bsnr, anr, slots } of this.sheet.schedules.values()) {
      for (const slot of slots.values()) {
        const name = this.unnumbered.get(slot.line);
        const doctor = anr ?? (name && `${bsnr} ${name}`);
        if (doctor && !slot.doubt && !byDoctor.get(doctor)?.push(slot)) byDoctor.set(doctor, [slot]);
      }
    }
    const pairs = [...byDoctor.values()].flatMap(overlapping).filter((pair) => pair.some(({ offered }) => offered));
    const [one, other] = pairs[0] ?? [];
    const more = pairs.length > 1 ? `, and ${pairs.length - 1} more` : '';
    return one && other ? [`One doctor's slots overlap: line ${one.line} and line ${other.line}${more}.`] : [];
  }

  private report(line: number, conflicts: Conflict[]): void {
    for (const { field, cause } of conflicts) {
      const title = field === 'position' ? 'latitude and longitude' : this.table.title(field as Column);
      this.refuse(line, `${title}: ${cause}`);
    }
  }

  note(text: string, line: number): void {
    const { first = line, count = 0 } = this.noted.get(text) ?? {};
    this.noted.set(text, { first, count: count + 1 });
  }
}
