import type { Command } from 'commander';
import { formatInstant } from '../domain/berlin-time.js';
import { SetupError } from '../domain/errors.js';
import type { Instant } from '../domain/types.js';
import type { TracedBooking } from '../inventory/client-bookings.js';
import { parseSince } from './since.js';

async function listBookings(name: string, options: { since?: Instant; cancel?: boolean }): Promise<void> {
  const { since = 0, cancel = false } = options;
  const { readConfig } = await import('../config.js');
  const config = readConfig(process.env);
  if (config.MODE === 'upstream') {
    throw new SetupError(
      'MODE=upstream cannot list or cancel bookings: the 116117 Terminservice holds them, only a referral code opens one, and the gateway keeps no list of codes. With KEEP_RECORDS=true, `audit --client` says when the client booked.',
    );
  }
  const { bookingsBy, countCodesBy, undoBooking } = await import('../inventory/client-bookings.js');
  const { withStoredInventory } = await import('../wiring/stored-inventory.js');
  const { auditCommand, auditKeyOf } = await import('../wiring/stored-records.js');
  await withStoredInventory(config, async (inventory) => {
    const { database } = inventory;
    const key = cancel && config.KEEP_RECORDS ? await auditKeyOf(config, database) : undefined;
    let [listed, cancelled] = [0, 0];
    try {
      for await (const booking of bookingsBy(database, name, since)) {
        const undone = cancel && (await undoBooking(inventory, booking));
        if (undone) await auditCommand(config, { operation: 'cancel', client: name, code: undone }, { database, key });
        console.log(lineOf(undone ? { ...booking, status: 'cancelled', cancelledBy: 'SERVICE' } : booking));
        listed++;
        if (undone) cancelled++;
      }
    } catch (error) {
      if (cancel) console.error(`Stopped after cancelling ${cancelled}. The same command goes on from there.`);
      throw error;
    }
    const codes = await countCodesBy(database, name, since);
    const period = options.since === undefined ? '' : ` since ${formatInstant(since)}`;
    console.error(`${name} made ${counted(listed, 'booking')} and requested ${counted(codes, 'code')}${period}.`);
    if (!cancel) return;
    const left = listed > cancelled ? ` Left ${listed - cancelled} that had begun, or were closed or cancelled.` : '';
    console.error(`Cancelled ${counted(cancelled, 'booking')}.${left}`);
  });
}

function lineOf({ id, status, cancelledBy, bookedAt, start, kind, slotId, bsnr }: TracedBooking): string {
  const times = { booked_at: formatInstant(bookedAt), start: formatInstant(start) };
  return JSON.stringify({ id, status, cancelled_by: cancelledBy, ...times, kind, bsnr, slot_id: slotId });
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function registerBookings(client: Command): void {
  client
    .command('bookings')
    .description("print each of a client's bookings as a line of JSON, without patient data")
    .argument('<name>', "the client's name in the log; it may have been revoked")
    .option('--since <time>', 'only what was booked from then on, such as "2027-01-31 14:30" in Berlin', parseSince)
    .option('--cancel', 'cancel those that have not begun, which frees their slots')
    .action(listBookings);
}
