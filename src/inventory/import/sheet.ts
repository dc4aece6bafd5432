import type { Coding, Instant, Position } from '../../domain/types.js';
import type { PracticeCells, SlotCells } from './rows.js';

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
  matchKey: string;
  languages?: Coding[] | null;
  /** By `slotKey`, with an empty schedule. */
  slots: Map<string, SlotCells>;
}

/** What a row without a date says about a doctor at a practice. */
export interface Standing {
  line: number;
  bsnr: string;
  anr: string;
  /** Null for a row without a specialty. */
  matchKey: string | null;
}

/** A time in which nothing is offered for a doctor at a practice, or for a whole practice. */
export interface Absence {
  line: number;
  /** One of `attendeesOf`. */
  who: string;
  start: Instant;
  end: Instant;
}

/** What a file says, each thing once. It is fit to import only if it has no problems. */
export interface Sheet {
  /** By BSNR. */
  practices: Map<string, SheetPractice>;
  /** By ANR. */
  doctors: Map<string, { name?: string | null; bsnrs: Set<string> }>;
  /** By `scheduleKey`. */
  schedules: Map<string, SheetSchedule>;
  /** Doctors who have a specialty, with or without slots. */
  qualified: Standing[];
  /** Doctors who have left, or have lost a specialty. */
  departures: Standing[];
  absences: Absence[];
  problems: Problem[];
  /** Rows that are left out and have no slot to carry the doubt. */
  leftOut: Problem[];
  /** What the file holds that the import passes over. */
  notes: string[];
}

export function scheduleKey(bsnr: string, anr: string | null, matchKey: string): string {
  return `${bsnr} ${anr ?? '-'} ${matchKey}`;
}

export function slotKey(schedule: string, kind: string, start: Instant): string {
  return `${schedule} ${kind} ${start}`;
}

/** Those whose absence rules out a slot. `doctor` is an ANR or a name. */
export function attendeesOf(bsnr: string, doctor: string | null | undefined): [string, ...string[]] {
  return doctor ? [`${bsnr} ${doctor}`, bsnr] : [bsnr];
}

/** Rows that are struck through name slots to withdraw, but describe no practice. */
export function bsnrsOf({ practices, schedules }: Sheet): string[] {
  return [...new Set([...practices.keys(), ...[...schedules.values()].map(({ bsnr }) => bsnr)])];
}

export function offersSlots({ slots }: SheetSchedule): boolean {
  for (const { offered } of slots.values()) if (offered) return true;
  return false;
}
