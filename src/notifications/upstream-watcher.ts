import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { Queue } from '../async/queue.js';
import { DAY_MS, MINUTE_MS } from '../domain/berlin-time.js';
import { hasCode } from '../domain/errors.js';
import type { PostalCodes } from '../domain/lookups.js';
import type { AppointmentService, Call } from '../domain/service.js';
import type { Clock, Instant, Referral } from '../domain/types.js';
import type { WatchRequest } from '../domain/watches.js';
import { OutageLog } from '../telemetry/outage-log.js';
import { hasChanged, isReminderDue, WatchUpdate, nextDue } from './watch-update.js';
import { claimPolls, isPollDue, nextPollAt, PLAN_AHEAD_MS, type Poll } from './poll-pace.js';
import { Tasks } from './tasks.js';
import { UpstreamAlerts } from './upstream-alerts.js';
import type { Observation, StoredWatch, WatchState } from './watch-state.js';
import type { WatchStore } from './watch-store.js';
import { backgroundCall, stateFor, type Watcher } from './watcher.js';

export interface UpstreamWatcherParts {
  service: AppointmentService;
  postalCodes: PostalCodes;
  store: WatchStore;
  clock: Clock;
  logger: Logger;
  intervalMs: number;
  pollsPerSecond: number;
  searchesPerDay: number;
  canReceive(client: string): boolean;
  countPoll(outcome: 'ok' | 'failed'): void;
}

/** Polls that may be waiting for an answer, besides those that are scheduled. */
const MAX_UNANSWERED = 8;
/** The service may give the time of a change in whole seconds, and its clock is not ours. */
const SAME_MOMENT_MS = 5000;

/** Asks the upstream service for each watched code's status, and compares it with the answer before. */
export class UpstreamWatcher implements Watcher {
  readonly #polls: Tasks;
  readonly #alerts: UpstreamAlerts;
  readonly #rounds = new Queue();
  readonly #outage: OutageLog;
  #closing = false;

  constructor(private readonly parts: UpstreamWatcherParts) {
    this.#polls = new Tasks((error) => parts.logger.warn({ err: error }, 'Storing a polled status failed'));
    this.#outage = new OutageLog(parts.logger, { failed: 'Polling watched codes fails' });
    this.#alerts = new UpstreamAlerts(parts);
  }

  async begin(request: WatchRequest, call: Call, referral: Referral): ReturnType<Watcher['begin']> {
    const { store } = this.parts;
    const { code, slotAlert } = request;
    const seen = await this.#observe(referral, [], call);
    const before = slotAlert && (await store.earlierState(call.client, code));
    const first = slotAlert && (await this.#alerts.begin(slotAlert, before?.searchAt ?? 0, call));
    return store.database.transaction((tx) =>
      store.put(tx, call.client, code, (earlier) => {
        const state = { ...stateFor(request, seen, earlier), ...first };
        const routineAt = this.#routineAt(store.vault.key.hash(code), state, state.alert !== null);
        // A replacement may have seen a booking that could be gone by the next poll.
        const dueAt = hasChanged(state.seen, seen) ? seen.at : nextDue(state, seen.at);
        return { state, dueAt, routineAt };
      }),
    );
  }

  async round(): Promise<void> {
    await this.#rounds.run(() => this.#startPolls(this.parts.clock.now()));
  }

  async settle(): Promise<void> {
    await this.#polls.current();
    const now = this.parts.clock.now();
    while (await this.#startPolls(now)) await (this.#polls.size > 0 ? this.#polls.current() : sleep(PLAN_AHEAD_MS));
    await this.#polls.current();
  }

  async close(): Promise<void> {
    this.#closing = true;
    // A round may have claimed polls that have yet to start.
    await this.#rounds.idle();
    await this.#polls.finished();
  }

  /** Resolves with whether any was due. */
  async #startPolls(now: Instant): Promise<boolean> {
    const { store, pollsPerSecond } = this.parts;
    if (this.#closing) return false;
    await store.markChangedDue();
    if (!(await isPollDue(store, now))) return false;
    const capacity = MAX_UNANSWERED + Math.ceil((pollsPerSecond * PLAN_AHEAD_MS) / 1000) - this.#polls.size;
    for (const poll of await claimPolls(store, now, pollsPerSecond, capacity)) this.#polls.start(this.#poll(poll));
    return true;
  }

  async #poll({ watches, waitMs }: Poll): Promise<void> {
    const { service, store, clock } = this.parts;
    const [first] = watches;
    if (!first) return;
    if (waitMs > 0) await sleep(waitMs);
    let seen: Observation;
    try {
      const referral = await service.referral(first.state.code, backgroundCall(first.client));
      seen = await this.#observe(referral, watches, backgroundCall(first.client));
    } catch (error) {
      this.parts.countPoll('failed');
      this.#outage.failed({ err: error });
      return store.save(watches.map((watch) => this.#afterFailure(watch, error)));
    }
    this.parts.countPoll('ok');
    this.#outage.recovered();
    const updates = watches.map((watch) => new WatchUpdate(watch, clock.now()));
    for (const update of updates) {
      update.observe(seen);
      update.applyTime();
      await this.#alerts.search(update);
      update.dueAt = nextDue(update.state, update.now);
      update.routineAt = this.#routineAt(update.watch.codeKey, update.state, update.openAlert !== null);
    }
    await store.save(updates);
  }

  /** Asks for the booking only when it may be another than the one we know, and for a reminder. */
  async #observe(referral: Referral, watches: StoredWatch[], call: Call): Promise<Observation> {
    const { code, status, cancelledBy } = referral;
    const changedAt = referral.changeTimeUnknown ? null : referral.statusChangedAt;
    const seen = { at: this.parts.clock.now(), status, cancelledBy, changedAt, expiresAt: null, booking: null };
    if (status !== 'BOOKED') return seen;
    const reminds = watches.some(({ state }) => isReminderDue(state, seen.at));
    const known = (reminds ? [] : watches)
      .map(({ state }) => state.seen)
      .find((last) => changedAt !== null && last.changedAt === changedAt && last.at > changedAt + SAME_MOMENT_MS);
    return { ...seen, booking: known?.booking ?? (await this.parts.service.booking(code, call)) };
  }

  /** Reports no change and sends no reminder, since the appointment may have been cancelled meanwhile. */
  #afterFailure(watch: StoredWatch, error: unknown): WatchUpdate {
    const { clock, intervalMs } = this.parts;
    const update = new WatchUpdate(watch, clock.now());
    const { state, now } = update;
    // A service in trouble may deny a code for a while.
    state.missingSince = hasCode(error, 'REFERRAL_NOT_FOUND', 'NO_BOOKING') ? (state.missingSince ?? now) : null;
    update.endIfOver();
    if (state.missingSince !== null && state.missingSince + DAY_MS <= now) update.end('REFERRAL_NOT_FOUND');
    const dueAt = nextDue(state, now);
    update.dueAt = dueAt === null || dueAt > now ? dueAt : now + Math.min(intervalMs, MINUTE_MS);
    update.routineAt = this.#routineAt(watch.codeKey, state, false);
    return update;
  }

  #routineAt(codeKey: string, state: WatchState, withSearch: boolean): Instant {
    const { clock, intervalMs, searchesPerDay } = this.parts;
    const pollAt = nextPollAt(codeKey, clock.now(), intervalMs);
    return withSearch && searchesPerDay > 0 ? Math.min(pollAt, state.searchAt) : pollAt;
  }
}
