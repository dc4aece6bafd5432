import { randomUUID } from 'node:crypto';
import { formatInstant, MINUTE_MS } from '../domain/berlin-time.js';
import { GatewayError } from '../domain/errors.js';
import { BOOKING_ROLES } from '../domain/practice-records.js';
import { checkNewSlot } from '../domain/practice-rules.js';
import { formatReferralCode } from '../domain/referral-code.js';
import { periodEnd } from '../domain/referral.js';
import type { Instant, Urgency } from '../domain/types.js';
import { isUuid } from '../domain/uuid.js';
import { bookSlot } from '../inventory/bookings.js';
import type { Inventory } from '../inventory/inventory.js';
import { onlyOutcome } from '../inventory/practice/batch.js';
import { deleteSlots } from '../inventory/practice/slots.js';
import { insertSlots } from '../inventory/records.js';
import { issueCode } from '../inventory/referrals.js';
import { GATEWAY_AGENT, lockPractices, PATIENT_AGENT, write, type Write } from '../inventory/write.js';
import type { NewSlot, SandboxControls } from './controls.js';
import { firstPractice, hostAt } from './host.js';
import { checkAt, mistakeAt, NEW_SLOT_INPUT, SLOT_ID_INPUT, withInput } from './inputs.js';
import { TEST_PATIENT } from './staged-referral.js';
import { parseBerlinTime } from './times.js';

interface SlotRow {
  id: string;
  version: number;
  start: Instant;
  urgencies: Urgency[];
  practiceId: string;
  bsnr: string;
}

/** What practices and other patients do to slots meanwhile. */
export function slotControls(inventory: Inventory): Pick<SandboxControls, 'addSlot' | 'withdrawSlot' | 'takeSlot'> {
  return {
    addSlot: (given) =>
      withInput(NEW_SLOT_INPUT, given, ({ kind, minutes, urgencies, ...input }) =>
        write(inventory, GATEWAY_AGENT, async (tx) => {
          const start = parseBerlinTime(input.start, 'start').toMillis();
          const { id: scheduleId, active } = await lockSchedule(tx, input);
          const times = { start, end: start + minutes * MINUTE_MS };
          const rules = { urgencies: [...new Set(urgencies)], roles: [...BOOKING_ROLES] };
          const slot = { id: randomUUID(), scheduleId, kind, ...times, ...rules };
          checkAt(active ? 'start' : 'scheduleId', () => checkNewSlot(slot, { active }, tx.now));
          await insertSlots(tx, [slot]);
          return { id: slot.id, start: formatInstant(start) };
        }),
      ),

    withdrawSlot: (given) =>
      withInput(SLOT_ID_INPUT, given, async ({ slotId }) => {
        const { id, version, bsnr, start } = await findSlot(inventory, slotId);
        const outcomes = await deleteSlots(inventory, [bsnr], [{ id, version }]);
        if (outcomes[0] instanceof GatewayError && outcomes[0].code === 'BAD_USER_INPUT') {
          throw new GatewayError('SLOT_TAKEN', outcomes[0].message, { field: 'slotId' });
        }
        onlyOutcome(outcomes);
        return { id, start: formatInstant(start) };
      }),

    takeSlot: (given) =>
      withInput(SLOT_ID_INPUT, given, async ({ slotId }) => {
        const { id, start, urgencies, practiceId } = await findSlot(inventory, slotId);
        return write(inventory, PATIENT_AGENT, async (tx) => {
          await lockPractices(tx, [practiceId]);
          const [urgency = 'URGENT'] = urgencies;
          const state = { periodEndsAt: periodEnd(Math.max(start, tx.now), 0) };
          const { code } = await issueCode(tx, { urgency, specialties: [], state });
          await bookSlot(tx, { referralCode: code, slotId: id, patient: TEST_PATIENT }).catch((error) => {
            if (!(error instanceof GatewayError) || !error.code.startsWith('SLOT_')) throw error;
            throw new GatewayError(error.code, error.message, { field: 'slotId' });
          });
          return { code: formatReferralCode(code) };
        });
      }),
  };
}

async function lockSchedule(tx: Write, input: NewSlot): Promise<{ id: string; active: boolean }> {
  const { scheduleId, practiceId, specialty } = input;
  if (scheduleId === undefined) {
    const wanted = checkAt('specialty', () => tx.inventory.terminology.parseSpecialty(specialty ?? '010', 'specialty'));
    const [practice] = await tx.query<{ id: string }>('select id from practices where id = $1', [
      uuidOrNull(practiceId ?? (await firstPractice(tx))),
    ]);
    if (!practice) throw mistakeAt('practiceId', 'No practice has this id.');
    return { id: (await hostAt(tx, practice.id, [wanted])).scheduleId, active: true };
  }
  if (practiceId !== undefined || specialty !== undefined) {
    throw mistakeAt('scheduleId', 'A schedule has its practice and specialty, so leave those out.');
  }
  const [schedule] = await tx.query<{ id: string; active: boolean; practiceId: string }>(
    'select id, active, practice_id as "practiceId" from schedules where id = $1',
    [uuidOrNull(scheduleId)],
  );
  if (!schedule) throw mistakeAt('scheduleId', 'No schedule has this id.');
  await lockPractices(tx, [schedule.practiceId]);
  return schedule;
}

async function findSlot({ database }: Inventory, slotId: string): Promise<SlotRow> {
  const [slot] = await database.query<SlotRow>(
    `select t.id, t.version, t.start_at as start, t.urgencies, p.id as "practiceId", p.bsnr
     from slots t join schedules s on s.id = t.schedule_id join practices p on p.id = s.practice_id where t.id = $1`,
    [uuidOrNull(slotId)],
  );
  if (!slot) throw new GatewayError('SLOT_NOT_FOUND', 'No slot has this id.', { field: 'slotId' });
  return slot;
}

function uuidOrNull(id: string): string | null {
  return isUuid(id) ? id : null;
}
