import type { Logger } from 'pino';
import { Queue } from '../async/queue.js';
import { GatewayError, hasCode } from '../domain/errors.js';
import type { AppointmentService, Call } from '../domain/service.js';
import type { Instant } from '../domain/types.js';
import type { WatchRequest } from '../domain/watches.js';
import { findBooking, findBookingById } from '../inventory/bookings.js';
import type { Inventory } from '../inventory/inventory.js';
import { readReferral } from '../inventory/referrals.js';
import { inventoryService } from '../inventory/service.js';
import { topicsOfAlert } from './alert-topics.js';
import { isReminderDue, WatchUpdate, nextDue } from './watch-update.js';
import { markAlertsDue } from './due-alerts.js';
import type { Observation, StoredWatch } from './watch-state.js';
import { UNCLAIMED, type WatchStore } from './watch-store.js';
import { earliestOf, searchForAlert, stateFor, type Watcher } from './watcher.js';

interface ChangeRow extends Omit<Observation, 'at' | 'booking'> {
  number: number;
  watchId: string;
  bookingId: string | null;
}

const SEARCH_AGAIN_AFTER_MS = 3000;

// Few searches a batch, so that a flood of new slots does not hold up a cancellation.
const DUE = `
  (select watch_id from watch_changes c where (select ${UNCLAIMED} from watches where id = c.watch_id)
   order by number limit 100)
  union all (select id from watches where due_at <= $1 and ${UNCLAIMED} order by due_at limit 100)
  union all (select id from watches where routine_at <= $1 and ${UNCLAIMED} order by routine_at limit 20)`;

const CHANGES = `
  select number, watch_id as "watchId", status, cancelled_by as "cancelledBy", changed_at as "changedAt",
    period_ends_at as "expiresAt", booking_id as "bookingId"
  from watch_changes where watch_id = any($1) order by number`;

/** Reads the changes that a trigger on the inventory's codes has noted, so it polls no code. */
export class InventoryWatcher implements Watcher {
  readonly #service: AppointmentService;
  readonly #rounds = new Queue();
  #closing = false;

  constructor(
    private readonly inventory: Inventory,
    private readonly store: WatchStore,
    private readonly logger: Logger,
  ) {
    this.#service = inventoryService(inventory);
  }

  async begin(request: WatchRequest, { client }: Pick<Call, 'client'>): ReturnType<Watcher['begin']> {
    const { database, clock, terminology } = this.inventory;
    const { code, slotAlert } = request;
    const answer = slotAlert && (await searchForAlert(this.#service, slotAlert, client));
    const topics = answer && topicsOfAlert(slotAlert, answer, terminology);
    return database.transaction(async (tx) => {
      // With this lock, a change of the code either commits before we read it, or its trigger sees the watch.
      await tx.query('select from referrals where code = $1 for share', [code]);
      const { status, cancelledBy, statusChangedAt, periodEndsAt } = await readReferral(tx, code, 'referralCode');
      const booking = (await findBooking(tx, code)) ?? null;
      const now = clock.now();
      const seen = { at: now, status, cancelledBy, changedAt: statusChangedAt, expiresAt: periodEndsAt, booking };
      return this.store.put(tx, client, code, (earlier) => {
        const state = stateFor(request, seen, earlier);
        // The alert searches once more, as a slot may have come since the search above.
        return { state, dueAt: nextDue(state, now), routineAt: slotAlert && now, topics };
      });
    });
  }

  round(): Promise<void> {
    return this.#rounds.run(async () => {
      if (!this.#closing) await markAlertsDue(this.store, this.inventory.clock.now());
      while (!this.#closing && (await this.#updateBatch()));
    });
  }

  settle(): Promise<void> {
    return this.round();
  }

  async close(): Promise<void> {
    this.#closing = true;
    await this.#rounds.idle();
  }

  async #updateBatch(): Promise<boolean> {
    const { database, clock } = this.inventory;
    const watches = await this.store.claim(database, DUE, clock.now());
    if (watches.length === 0) return false;
    const now = clock.now();
    // A booking that began just before its period ended must not be taken for an expiry, so wait for its commit.
    const expiring = watches.filter(({ state }) => (state.seen.expiresAt ?? Infinity) <= now);
    for (const { state } of expiring)
      await database.query('select from referrals where code = $1 for share', [state.code]);
    const changes = await database.query<ChangeRow>(CHANGES, [watches.map(({ id }) => id)]);

    const updates: WatchUpdate[] = [];
    for (const watch of watches) {
      const own = changes.filter(({ watchId }) => watchId === watch.id);
      updates.push(await this.#update(watch, own, now));
    }
    await this.store.save(updates, (tx, ids) =>
      tx.query('delete from watch_changes where number = any($1) and watch_id = any($2)', [
        changes.map(({ number }) => number),
        ids,
      ]),
    );
    return true;
  }

  async #update(watch: StoredWatch, changes: ChangeRow[], now: Instant): Promise<WatchUpdate> {
    const update = new WatchUpdate(watch, now);
    for (const { status, cancelledBy, changedAt, expiresAt, bookingId } of changes) {
      const booking = bookingId === null ? undefined : await findBookingById(this.inventory.database, bookingId);
      update.observe({ at: now, status, cancelledBy, changedAt, expiresAt, booking: booking ?? null });
    }
    const { seen } = update.state;
    if (seen.booking && isReminderDue(update.state, now)) {
      seen.booking = (await findBookingById(this.inventory.database, seen.booking.id)) ?? seen.booking;
    }
    update.applyTime();
    const alert = update.openAlert;
    try {
      if (alert) update.found(earliestOf(await searchForAlert(this.#service, alert.search, watch.client)));
    } catch (error) {
      // A refusal means that the code has changed again, which makes the watch due again.
      if (!(error instanceof GatewayError) || hasCode(error, 'UNAVAILABLE')) {
        this.logger.warn({ err: error, watchId: watch.id }, "A slot alert's search failed");
        update.routineAt = this.inventory.clock.now() + SEARCH_AGAIN_AFTER_MS;
      }
    }
    update.dueAt = nextDue(update.state, now);
    return update;
  }
}
