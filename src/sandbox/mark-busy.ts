import { isUuid } from '../domain/uuid.js';
import { announceSlots } from '../inventory/announce.js';
import type { Inventory } from '../inventory/inventory.js';
import { GATEWAY_AGENT, lockPractices, write } from '../inventory/write.js';

/** Marks a free slot busy, as a practice does that has just given it away by phone. Any other slot stays as it is. */
export async function markBusy(inventory: Inventory, slotId: string): Promise<void> {
  if (!isUuid(slotId)) return;
  await write(inventory, GATEWAY_AGENT, async (tx) => {
    const [slot] = await tx.query<{ id: string; practiceId: string; doctorId: string | null }>(
      `select t.id, s.practice_id as "practiceId", s.doctor_id as "doctorId"
       from slots t join schedules s on s.id = t.schedule_id where t.id = $1`,
      [slotId],
    );
    if (!slot) return;
    const { id, practiceId, doctorId } = slot;
    await lockPractices(tx, [practiceId]);
    const taken = await tx.query(
      `update slots set status = 'busy', version = version + 1, updated_at = $2
       where id = $1 and status = 'free' returning id`,
      [id, tx.now],
    );
    if (taken.length === 0) return;
    tx.record({ practiceId, doctorId, targetType: 'Slot', targetId: id, activity: 'UPDATE' });
    await announceSlots(tx, [id], 'withdrawn');
  });
}
