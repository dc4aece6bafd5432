import type { BookingRole, SlotStatus } from '../../domain/practice-records.js';
import type { AppointmentKind, Coding, Doctor, Instant } from '../../domain/types.js';
import type { Queryable } from '../database/database.js';
import type { NewPractice } from '../records.js';
import { bsnrsOf, type Sheet } from './sheet.js';

export type StoredPractice = Required<NewPractice>;

export interface StoredDoctor extends Doctor {
  practiceIds: string[];
}

export interface StoredSchedule {
  id: string;
  practiceId: string;
  doctorId: string | null;
  bsnr: string;
  anr: string | null;
  active: boolean;
  specialties: Coding[];
  matchKeys: string[];
  languages: Coding[];
}

export interface StoredSlot {
  id: string;
  scheduleId: string;
  kind: AppointmentKind;
  start: Instant;
  end: Instant;
  status: SlotStatus;
  roles: BookingRole[];
}

export type BookedSlot = Pick<StoredSlot, 'id' | 'kind' | 'start' | 'end'> &
  Pick<StoredSchedule, 'bsnr' | 'anr' | 'matchKeys'>;

export interface StoredRole {
  practiceId: string;
  doctorId: string;
  bsnr: string;
  anr: string;
  /** The doctor's specialties, besides those of their schedules. */
  matchKeys: string[];
}

/** What the inventory already holds of the things that a sheet names. */
export interface Stored {
  /** By BSNR. */
  practices: Map<string, StoredPractice>;
  /** By ANR. */
  doctors: Map<string, StoredDoctor>;
  roles: StoredRole[];
  /** By id. */
  schedules: Map<string, StoredSchedule>;
  /** Those that have not begun. */
  slots: StoredSlot[];
  /** Those that have not ended, at these practices and of these doctors anywhere. */
  booked: BookedSlot[];
  /** Those that a practice has deleted. What an import has withdrawn may come back. */
  deletedSlotIds: Set<string>;
}

export async function loadStored(db: Queryable, sheet: Sheet, now: Instant, replace: boolean): Promise<Stored> {
  const practices = await db.query<StoredPractice>(
    `select id, bsnr, name, main_bsnr as "mainBsnr", phone, street, postal_code as "postalCode", city, latitude,
       longitude, accessibility, accessibility_notes as "accessibilityNotes", third_parties as "thirdParties"
     from practices where bsnr = any($1)`,
    [bsnrsOf(sheet)],
  );
  const doctors = await db.query<StoredDoctor>(
    `select d.id, d.anr, d.name, array_remove(array_agg(r.practice_id), null) as "practiceIds"
     from doctors d left join roles r on r.doctor_id = d.id where d.anr = any($1) group by d.id`,
    [[...sheet.doctors.keys()]],
  );
  const practiceIds = practices.map(({ id }) => id);
  const roles = await db.query<StoredRole>(
    `select r.practice_id as "practiceId", r.doctor_id as "doctorId", p.bsnr, d.anr, r.specialty_keys as "matchKeys"
     from roles r join practices p on p.id = r.practice_id join doctors d on d.id = r.doctor_id
     where r.practice_id = any($1::uuid[])`,
    [practiceIds],
  );
  const schedules = await db.query<StoredSchedule>(
    `select s.id, s.practice_id as "practiceId", s.doctor_id as "doctorId", p.bsnr, d.anr,
       s.active, s.specialties, s.specialty_keys as "matchKeys", s.languages
     from schedules s join practices p on p.id = s.practice_id left join doctors d on d.id = s.doctor_id
     where s.practice_id = any($1::uuid[])`,
    [practiceIds],
  );
  const concerned = new Set([...sheet.schedules.values(), ...sheet.departures].map(({ bsnr }) => bsnr));
  const slots = await db.query<StoredSlot>(
    `select id, schedule_id as "scheduleId", kind, start_at as start, end_at as "end", status, roles
     from slots where schedule_id = any($1::uuid[]) and start_at > $2`,
    [schedules.filter(({ bsnr }) => replace || concerned.has(bsnr)).map(({ id }) => id), now],
  );
  const booked = await db.query<BookedSlot>(
    `select t.id, t.kind, t.start_at as start, t.end_at as "end", p.bsnr, d.anr, s.specialty_keys as "matchKeys"
     from schedules s join slots t on t.schedule_id = s.id join practices p on p.id = s.practice_id
       left join doctors d on d.id = s.doctor_id
     where (s.doctor_id = any($1::uuid[]) or s.doctor_id is null and s.practice_id = any($2::uuid[]))
       and t.status in ('busy', 'busy-tentative') and t.end_at > $3`,
    [doctors.map(({ id }) => id), practiceIds, now],
  );
  const deleted = await db.query<{ id: string }>(
    `select target_id as id from provenances
     where practice_id = any($1::uuid[]) and target_type = 'Slot' and activity = 'DELETE' and agent_bsnr is not null`,
    [practiceIds],
  );
  return {
    practices: new Map(practices.map((practice) => [practice.bsnr, practice])),
    doctors: new Map(doctors.map((doctor) => [doctor.anr, doctor])),
    roles,
    schedules: new Map(schedules.map((schedule) => [schedule.id, schedule])),
    slots,
    booked,
    deletedSlotIds: new Set(deleted.map(({ id }) => id)),
  };
}

/** Only `uuidOfName` gives a slot a UUID of version 8. */
export function isImported({ id }: { id: string }): boolean {
  return id[14] === '8';
}
