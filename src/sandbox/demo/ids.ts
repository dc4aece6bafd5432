import { DAY_MS } from '../../domain/berlin-time.js';
import type { Day } from '../../domain/types.js';

// A demo id reads de30000K-DDDD-4000-8000-NNNNNNNNNNNN: the kind of row, a day and a number. So demo rows are told from
// users' rows by their id alone, and one day's slots are one range of the primary key.
const KINDS = ['practice', 'doctor', 'schedule', 'slot', 'fixtureSlot', 'booking', 'patient'] as const;
const FIRST_DAY = '1970-01-01';

export type DemoKind = (typeof KINDS)[number];

export function demoId(kind: DemoKind, number: number, day: Day = FIRST_DAY): string {
  return demoIdPrefix(kind, day) + hex(number, 12);
}

/** All of an id but its number. */
export function demoIdPrefix(kind: DemoKind, day: Day): string {
  return `de30000${KINDS.indexOf(kind)}-${hex(Date.parse(day) / DAY_MS, 4)}-4000-8000-`;
}

/** An SQL condition: the column holds a demo id of this kind. */
export function isDemoSql(column: string, kind: DemoKind): string {
  return `(${column} between '${demoId(kind, 0)}' and 'de30000${KINDS.indexOf(kind)}-ffff-4000-8000-ffffffffffff')`;
}

function hex(value: number, digits: number): string {
  return value.toString(16).padStart(digits, '0');
}
