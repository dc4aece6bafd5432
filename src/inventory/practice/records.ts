import type { RecordOf, RecordType } from '../../domain/practice-query.js';
import type { Queryable } from '../database/database.js';
import { notFound, type OwnedType, type Site } from './sites.js';

/** How one type of record is read, as pieces of SQL. The doctor, where there is one, is `d`. */
export interface Source {
  columns: string;
  from: string;
  /** Holds for the rows of the practices in `$1`. */
  owned: string;
  id: Column;
  /** Records are ordered by `time`, then by `key`, which is unique. Neither ever changes. */
  time?: string;
  key?: Column;
}

export interface Column {
  sql: string;
  type: 'uuid' | 'text' | 'bigint';
}

const ID: Column = { sql: 't.id', type: 'uuid' };
const AT_SITES = 't.practice_id = any($1::uuid[])';
const WITH_DOCTOR = 'left join doctors d on d.id = t.doctor_id';
const WITH_ROLE = `join practices p on p.id = t.practice_id ${WITH_DOCTOR}`;
const DOCTOR = `case when d.id is not null then json_build_object('id', d.id, 'anr', d.anr, 'name', d.name) end`;

export const SOURCES: Record<RecordType, Source> = {
  Slot: {
    columns: `t.id, t.version, t.schedule_id as "scheduleId", t.kind, t.status, t.start_at as start, t.end_at as "end",
      t.urgencies, t.roles, coalesce(t.frozen_specialties, s.specialties) as specialties,
      coalesce(t.frozen_languages, s.languages) as languages`,
    from: 'slots t join schedules s on s.id = t.schedule_id left join doctors d on d.id = s.doctor_id',
    owned: 's.practice_id = any($1::uuid[])',
    id: ID,
    time: 't.start_at',
  },
  Schedule: {
    columns: `t.id, t.version, json_build_object('bsnr', p.bsnr, 'anr', d.anr) as actor, t.name, t.type, t.minutes,
      t.patient_note as "patientNote", t.active, t.specialties, t.languages`,
    from: `schedules t ${WITH_ROLE}`,
    owned: AT_SITES,
    id: ID,
  },
  Practitioner: {
    columns: 'd.id, d.anr, d.name',
    from: 'doctors d',
    owned: `d.id in (select t.doctor_id from roles t where ${AT_SITES})`,
    id: { sql: 'd.id', type: 'uuid' },
  },
  PractitionerRole: {
    columns: `p.bsnr, ${DOCTOR} as doctor`,
    from: `(select practice_id, doctor_id from roles union all select id, null from practices) t ${WITH_ROLE}`,
    owned: AT_SITES,
    id: { sql: `concat_ws('-', p.bsnr, d.anr)`, type: 'text' },
  },
  Appointment: {
    columns: `t.id, t.version, t.status, t.cancelled_by as "cancelledBy", t.slot_id as "slotId",
      json_build_object('bsnr', p.bsnr, 'doctor', ${DOCTOR}) as role, t.start_at as start, t.end_at as "end",
      t.created_at as created, t.urgency, t.specialties, t.comment, t.referral_code as "referralCode",
      t.patient_id as "patientId", (select data from patients where id = t.patient_id) as patient`,
    from: `bookings t ${WITH_ROLE}`,
    owned: AT_SITES,
    id: ID,
    time: 't.start_at',
  },
  Provenance: {
    columns: `t.id, t.target_type as "targetType", t.target_id as "targetId", t.activity, t.recorded_at as recorded,
      json_build_object('display', t.agent_display, 'bsnr', t.agent_bsnr) as agent`,
    from: `provenances t ${WITH_DOCTOR}`,
    owned: AT_SITES,
    id: ID,
    time: 't.recorded_at',
    key: { sql: 't.number', type: 'bigint' },
  },
};

/** Those of the records that exist at these practices. The ids must be well formed. */
export async function loadRecords<Type extends RecordType>(
  db: Queryable,
  type: Type,
  practiceIds: string[],
  ids: string[],
): Promise<RecordOf[Type][]> {
  if (ids.length === 0) return [];
  const { columns, from, owned, id } = SOURCES[type];
  const sql = `select ${columns} from ${from} where ${owned} and ${id.sql} = any($2::${id.type}[]) order by ${id.sql}`;
  return db.query(sql, [practiceIds, [...new Set(ids)]]);
}

export async function loadRecord<Type extends OwnedType>(
  db: Queryable,
  type: Type,
  site: Site,
  id: string,
): Promise<RecordOf[Type]> {
  const [record] = await loadRecords(db, type, [site.id], [id]);
  if (!record) throw notFound(type);
  return record;
}
