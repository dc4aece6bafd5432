import type {
  AppointmentRecord,
  DoctorRecord,
  ProvenanceRecord,
  RoleRecord,
  ScheduleRecord,
  SlotRecord,
} from './practice-records.js';
import type { Instant, ReferralCode } from './types.js';

export interface RecordOf {
  Slot: SlotRecord;
  Schedule: ScheduleRecord;
  Practitioner: DoctorRecord;
  PractitionerRole: RoleRecord;
  Appointment: AppointmentRecord;
  Provenance: ProvenanceRecord;
}

export type RecordType = keyof RecordOf;

export type Records = { [Type in RecordType]?: RecordOf[Type][] };

/** Billing sees less than a calendar does: appointments only, without slot and doctor, and an agent's name only. */
export type View = 'tvs' | 'abrechnung';

/** The last match of the page before. Both parts never change, so the place holds whatever happens to the data. */
export interface Cursor {
  at: number;
  key: string;
}

/** A search of a practice's own data. Null filters nothing. */
export interface PracticeQuery {
  type: RecordType;
  view: View;
  bsnrs: string[] | null;
  ids: string[] | null;
  anrs: string[] | null;
  statuses: string[] | null;
  /** Bounds on the start or, for a Provenance, on the time recorded. */
  notBefore: Instant | null;
  before: Instant | null;
  /** A code, or an appointment that was booked with it. */
  referral: { code: ReferralCode } | { appointmentId: string } | null;
  count: number;
  page: number;
  /** Takes the place of `page`. */
  after: Cursor | null;
}

export interface PracticeResult {
  /** The sites that were searched. */
  bsnrs: string[];
  /** Every change recorded up to this instant is in the result. */
  asOf: Instant;
  total: number;
  matches: Records;
  /** What the matches refer to, as far as it still exists. */
  included: Records;
  next: Cursor | null;
}
