import type { Coding, Doctor, Practice, Schedule } from '../domain/types.js';

/** The practice `p` as third parties see it; `practiceOf` reads these columns. */
export const PRACTICE_COLUMNS = `
  p.id as "practiceId", p.name as "practiceName", p.bsnr, p.phone, p.street, p.postal_code as "postalCode", p.city,
  p.latitude, p.longitude, p.accessibility, p.accessibility_notes as "accessibilityNotes"`;

/** The schedule `s`; `scheduleOf` reads these columns. */
export const SCHEDULE_COLUMNS = `
  s.id as "scheduleId", s.name as "scheduleName", s.patient_note as "patientNote", s.languages,
  (select row_to_json(d) from doctors d where d.id = s.doctor_id) as doctor`;

export interface PracticeRow extends Pick<Practice, 'bsnr' | 'phone' | 'accessibility' | 'accessibilityNotes'> {
  practiceId: string;
  practiceName: string;
  street: string | null;
  postalCode: string | null;
  city: string | null;
  latitude: number;
  longitude: number;
}

export interface ScheduleRow {
  scheduleId: string;
  scheduleName: string;
  patientNote: string | null;
  languages: Coding[];
  doctor: Doctor | null;
}

export function practiceOf(row: PracticeRow): Practice {
  const { bsnr, phone, street, postalCode, city, latitude, longitude, accessibility, accessibilityNotes } = row;
  return {
    id: row.practiceId,
    name: row.practiceName,
    bsnr,
    phone,
    address: (street ?? postalCode ?? city) === null ? null : { street, postalCode, city },
    position: { latitude, longitude },
    accessibility,
    accessibilityNotes,
  };
}

export function scheduleOf({ scheduleId, scheduleName, patientNote, languages, doctor }: ScheduleRow): Schedule {
  return { id: scheduleId, name: scheduleName, patientNote, languages, doctor };
}
