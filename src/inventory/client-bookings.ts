import { hasCode } from '../domain/errors.js';
import type { AppointmentStatus } from '../domain/practice-records.js';
import type { AppointmentKind, CancelledBy, Instant, ReferralCode } from '../domain/types.js';
import { cancelBooking } from './cancellation.js';
import type { Queryable } from './database/database.js';
import type { Inventory } from './inventory.js';
import { GATEWAY_AGENT, write } from './write.js';

/** A booking as the operator may see it: without the patient, and without the code, which is the key to it. */
export interface TracedBooking {
  id: string;
  status: AppointmentStatus;
  cancelledBy: CancelledBy | null;
  bookedAt: Instant;
  start: Instant;
  kind: AppointmentKind;
  slotId: string;
  bsnr: string;
}

const PAGE_SIZE = 500;
const BEFORE_ALL_IDS = '00000000-0000-0000-0000-000000000000';

const PAGE = `
  select b.id, b.status, b.cancelled_by as "cancelledBy", b.created_at as "bookedAt", b.start_at as start, b.kind,
    b.slot_id as "slotId", p.bsnr
  from bookings b join practices p on p.id = b.practice_id
  where b.client = $1 and (b.created_at, b.id) > ($2, $3) order by b.created_at, b.id limit ${PAGE_SIZE}`;

/** What the client booked at or after `since`, oldest first. */
export async function* bookingsBy(database: Queryable, client: string, since: Instant): AsyncGenerator<TracedBooking> {
  let after = { bookedAt: since, id: BEFORE_ALL_IDS };
  for (;;) {
    const page = await database.query<TracedBooking>(PAGE, [client, after.bookedAt, after.id]);
    yield* page;
    const last = page[PAGE_SIZE - 1];
    if (!last) return;
    after = last;
  }
}

export async function countCodesBy(database: Queryable, client: string, since: Instant): Promise<number> {
  const sql = 'select count(*) from referrals where client = $1 and issued_at >= $2';
  return (await database.query<{ count: number }>(sql, [client, since]))[0]?.count ?? 0;
}

/** Cancels as the service, which frees the slot, and resolves with the code. False for a booking that has begun, or is closed or cancelled. */
export async function undoBooking(
  inventory: Inventory,
  { id, status, start }: TracedBooking,
): Promise<ReferralCode | false> {
  if (status !== 'booked' || start <= inventory.clock.now()) return false;
  const sql = 'select referral_code as code from bookings where id = $1';
  const [booking] = await inventory.database.query<{ code: ReferralCode }>(sql, [id]);
  if (!booking) return false;
  try {
    await write(inventory, GATEWAY_AGENT, (tx) => cancelBooking(tx, booking.code, 'SERVICE', id));
    return booking.code;
  } catch (error) {
    if (hasCode(error, 'NO_BOOKING')) return false;
    throw error;
  }
}
