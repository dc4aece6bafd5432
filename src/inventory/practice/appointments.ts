import type { AppointmentRecord, AppointmentStatus } from '../../domain/practice-records.js';
import { checkVersion, refusal } from '../../domain/practice-rules.js';
import type { ReferralCode } from '../../domain/types.js';
import { isUuid } from '../../domain/uuid.js';
import { cancelBooking } from '../cancellation.js';
import type { Queryable } from '../database/database.js';
import type { Inventory } from '../inventory.js';
import { loadRecord } from './records.js';
import { type Caller, ownerOf, writeAt } from './sites.js';

const SET_STATUS = 'update bookings set status = $2, version = version + 1, updated_at = $3 where id = $1';

/** A practice may correct or cancel `arrived` and `noshow`; a cancellation is final. Repeating a status changes nothing. */
export async function setAppointmentStatus(
  inventory: Inventory,
  caller: Caller,
  { id, status, version }: { id: string; status: AppointmentStatus; version: number | null },
): Promise<AppointmentRecord> {
  const site = await ownerOf(inventory.database, caller, 'Appointment', id);
  return writeAt(inventory, site, async (tx) => {
    const current = await loadRecord(tx, 'Appointment', site, id);
    checkVersion('Appointment', current.version, version);
    if (current.status === status) return current;
    if (current.status === 'cancelled') throw refusal('The appointment is cancelled, and stays so.');
    if (status === 'cancelled') {
      await cancelBooking(tx, current.referralCode, 'PRACTICE', id);
    } else {
      await tx.query(SET_STATUS, [id, status, tx.now]);
      const doctorId = current.role.doctor?.id ?? null;
      tx.record({ targetType: 'Appointment', targetId: id, activity: 'UPDATE', practiceId: site.id, doctorId });
    }
    return loadRecord(tx, 'Appointment', site, id);
  });
}

/** One code or none. It ignores who asks, so it is for the audit trail and never for an answer. */
export async function codesOfAppointment(database: Queryable, id: string): Promise<ReferralCode[]> {
  const sql = 'select referral_code as code from bookings where id = $1';
  return (await database.query<{ code: ReferralCode }>(sql, [isUuid(id) ? id : null])).map(({ code }) => code);
}
