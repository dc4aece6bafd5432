import type { Logger } from 'pino';
import { GatewayError, hasCode } from '../domain/errors.js';
import type { AppointmentService, Call } from '../domain/service.js';
import type { Instant } from '../domain/types.js';
import type { WatchRequest } from '../domain/watches.js';
import { findBooking, findBookingById } from '../inventory/bookings.js';
import type { Inventory } from '../inventory/inventory.js';
import { readReferral } from '../inventory/referrals.js';
import { inventoryService } from '../inventory/service.js';
import { topicsOfAlert } from './alert-topics.js';
import { isReminderDue, Look, nextDue } from './look.js';
import { stirAlerts } from './stir-alerts.js';
import type { Sighting, StoredWatch } from './watch-state.js';
import { UNCLAIMED, type WatchStore } from './watch-store.js';
import { earliestOf, searchForAlert, stateFor, type Watcher } from './watcher.js';

interface ChangeRow extends Omit<Sighting, 'at' | 'booking'> {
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
  #rounds: Promise<unknown> = Promise.resolve();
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
      // Each change then comes before this reading, or finds the watch.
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
    const round = this.#rounds.then(async () => {
      if (!this.#closing) await stirAlerts(this.store, this.inventory.clock.now());
      while (!this.#closing && (await this.#lookAtBatch()));
    });
    this.#rounds = round.catch(() => undefined);
    return round;
  }

  settle(): Promise<void> {
    return this.round();
  }

  async close(): Promise<void> {
    this.#closing = true;
    await this.#rounds;
  }

  async #lookAtBatch(): Promise<boolean> {
    const { database, clock } = this.inventory;
    const watches = await this.store.claim(database, DUE, [clock.now()]);
    if (watches.length === 0) return false;
    const now = clock.now();
    // A booking that began just before its period ended must not be taken for an expiry, so wait for its commit.
    const expiring = watches.filter(({ state }) => (state.seen.expiresAt ?? Infinity) <= now);
    for (const { state } of expiring)
      await database.query('select from referrals where code = $1 for share', [state.code]);
    const changes = await database.query<ChangeRow>(CHANGES, [watches.map(({ id }) => id)]);

    const looks: Look[] = [];
    for (const watch of watches) {
      const own = changes.filter(({ watchId }) => watchId === watch.id);
      looks.push(await this.#look(watch, own, now));
    }
    await this.store.save(looks, (tx, ids) =>
      tx.query('delete from watch_changes where number = any($1) and watch_id = any($2)', [
        changes.map(({ number }) => number),
        ids,
      ]),
    );
    return true;
  }

  async #look(watch: StoredWatch, changes: ChangeRow[], now: Instant): Promise<Look> {
    const look = new Look(watch, now);
    for (const { status, cancelledBy, changedAt, expiresAt, bookingId } of changes) {
      const booking = bookingId === null ? undefined : await findBookingById(this.inventory.database, bookingId);
      look.see({ at: now, status, cancelledBy, changedAt, expiresAt, booking: booking ?? null });
    }
    const { seen } = look.state;
    if (seen.booking && isReminderDue(look.state, now)) {
      seen.booking = (await findBookingById(this.inventory.database, seen.booking.id)) ?? seen.booking;
    }
    look.passTime();
    const alert = look.openAlert;
    try {
      if (alert) look.found(earliestOf(await searchForAlert(this.#service, alert.search, watch.client)));
    } catch (error) {
      // A refusal means that the code has changed again, which brings another look.
      if (!(error instanceof GatewayError) || hasCode(error, 'UNAVAILABLE')) {
        this.logger.warn({ err: error, watchId: watch.id }, "A slot alert's search failed");
        look.routineAt = this.inventory.clock.now() + SEARCH_AGAIN_AFTER_MS;
      }
    }
    look.dueAt = nextDue(look.state, now);
    return look;
  }
}
