import { DAY_MS } from '../../domain/berlin-time.js';
import type { Instant } from '../../domain/types.js';
import type { CsvRow } from '../../text/csv.js';
import type { ImportTable } from './columns.js';
import { saysTaken } from './offer-words.js';
import { overlapFinder } from './overlaps.js';
import { attendeesOf, type Sheet } from './sheet.js';

// What a row means beside the others.

const YEAR_GAP_MS = 330 * DAY_MS;
const TOTAL =
  /[Σ∑]|summe\b|ergebnis\b|\b(gesamt|insgesamt|anzahl|(sub)?totals?\b|sum\b|count\b|mittelwert|durchschnitt)/i;

/** Withholds the slots that only other rows cast doubt on. `nameAt` gives the doctor of a row without an ANR. */
export function doubtAbsentAndStray(
  sheet: Sheet,
  nameAt: (line: number) => string | null | undefined,
  now: Instant,
): void {
  const absenceAt = overlapFinder(sheet.absences, ({ who }) => [who]);
  const firstStray = firstStrayStart(sheet, now);
  for (const { bsnr, anr, slots } of sheet.schedules.values()) {
    for (const slot of slots.values()) {
      if (!slot.offered) continue;
      const absence = sheet.absences.length > 0 && absenceAt(slot, attendeesOf(bsnr, anr ?? nameAt(slot.line)));
      if (absence) slot.doubt = `It overlaps the event or absence in line ${absence.line}`;
      else if (slot.start >= firstStray)
        slot.doubt = 'It lies about a year after the other rows, so its year may be wrong';
      slot.offered = !slot.doubt;
    }
  }
}

function firstStrayStart({ schedules }: Sheet, now: Instant): Instant {
  const ahead: Instant[] = [];
  for (const { slots } of schedules.values())
    for (const { start } of slots.values()) if (start > now) ahead.push(start);
  const starts = Float64Array.from(ahead).sort();
  const isStray = (start: Instant, index: number): boolean =>
    index >= starts.length / 2 && start - (starts[index - 1] ?? start) >= YEAR_GAP_MS;
  return starts.find(isStray) ?? Infinity;
}

/** A row that names neither a practice nor a day, and holds only a total, numbers, or something outside the table. */
export function isTotalOrStray(table: ImportTable, row: CsvRow): boolean {
  const has = (column: 'bsnr' | 'postalCode' | 'date' | 'time', form: RegExp): boolean =>
    form.test(table.cell(row, column));
  const texts = row.cells.filter((cell) => cell !== '');
  const isTotal = texts.some((cell) => TOTAL.test(cell));
  if (has('date', /\d[-./]\d\d?[-./]\d/) || texts.some(saysTaken)) return false;
  if (isTotal)
    return texts.every(
      (cell) => TOTAL.test(cell) || !/\p{L}{4}/u.test(cell) || /^#|termine|slots|minute|stunde/i.test(cell),
    );
  if (has('bsnr', /\d{7}/) || has('postalCode', /\d{4}/) || has('time', /\d[:.]\d/)) return false;
  const isOutside = (index: number): boolean => !table.header.cells[index];
  return row.cells.every((cell, index) => isOutside(index) || /^[-\d.,: ]*$/.test(cell));
}
