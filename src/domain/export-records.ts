import type { AppointmentRecord, DoctorRecord, RoleRecord, ScheduleRecord, SlotRecord } from './practice-records.js';
import type { Practice } from './types.js';

/** One thing in an export. */
export type ExportRecord =
  | { type: 'Practice'; record: Practice & { mainBsnr: string | null } }
  | { type: 'Practitioner'; record: DoctorRecord }
  | { type: 'PractitionerRole'; record: RoleRecord }
  | { type: 'Schedule'; record: ScheduleRecord }
  | { type: 'Slot'; record: SlotRecord }
  | { type: 'Appointment'; record: AppointmentRecord & { slotExists: boolean } };
