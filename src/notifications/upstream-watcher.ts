import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { DAY_MS, MINUTE_MS } from '../domain/berlin-time.js';
import { hasCode } from '../domain/errors.js';
import type { PostalCodes } from '../domain/lookups.js';
import type { AppointmentService, Call } from '../domain/service.js';
import type { Clock, Instant, Referral } from '../domain/types.js';
import type { WatchRequest } from '../domain/watches.js';
import { hasChanged, isReminderDue, Look, nextDue } from './look.js';
import { claimPolls, isPollDue, nextPollAt, PLAN_AHEAD_MS, type Poll } from './poll-pace.js';
import { Tasks } from './tasks.js';
import { UpstreamAlerts } from './upstream-alerts.js';
import type { Sighting, StoredWatch, WatchState } from './watch-state.js';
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

/** Polls that may be waiting for an answer, besides those that wait for their turn. */
const MOST_UNANSWERED = 8;
/** The service may give the time of a change in whole seconds, and its clock is not ours. */
const SAME_MOMENT_MS = 5000;

/** Asks the upstream service for each watched code's status, and compares it with the answer before. */
export class UpstreamWatcher implements Watcher {
  readonly #polls: Tasks;
  readonly #alerts: UpstreamAlerts;
  #round: Promise<unknown> = Promise.resolve();
  #closing = false;
  #failing = false;

  constructor(private readonly parts: UpstreamWatcherParts) {
    this.#polls = new Tasks((error) => parts.logger.warn({ err: error }, 'Storing a polled status failed'));
    this.#alerts = new UpstreamAlerts(parts);
  }

  async begin(request: WatchRequest, call: Call, referral: Referral): ReturnType<Watcher['begin']> {
    const { store } = this.parts;
    const { code, slotAlert } = request;
    const seen = await this.#sight(referral, [], call);
    const before = slotAlert && (await store.find(call.client, code));
    const first = slotAlert && (await this.#alerts.begin(slotAlert, before?.state.searchAt ?? 0, call.client));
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
    const round = this.#startPolls(this.parts.clock.now());
    this.#round = round.catch(() => undefined);
    await round;
  }

  async settle(): Promise<void> {
    await this.#polls.current();
    const now = this.parts.clock.now();
    while (await this.#startPolls(now)) await (this.#polls.size > 0 ? this.#polls.current() : sleep(PLAN_AHEAD_MS));
    await this.#polls.current();
  }

  async close(): Promise<void> {
    this.#closing = true;
    // It may be claiming polls that have yet to start.
    await this.#round;
    await this.#polls.finished();
  }

  /** Resolves with whether any was due. */
  async #startPolls(now: Instant): Promise<boolean> {
    const { store, pollsPerSecond } = this.parts;
    if (this.#closing) return false;
    await store.hastenChanged();
    if (!(await isPollDue(store, now))) return false;
    const room = MOST_UNANSWERED + Math.ceil((pollsPerSecond * PLAN_AHEAD_MS) / 1000) - this.#polls.size;
    for (const poll of await claimPolls(store, now, pollsPerSecond, room)) this.#polls.start(this.#poll(poll));
    return true;
  }

  async #poll({ watches, waitMs }: Poll): Promise<void> {
    const { service, store, clock } = this.parts;
    const [first] = watches;
    if (!first) return;
    if (waitMs > 0) await sleep(waitMs);
    let seen: Sighting;
    try {
      const referral = await service.referral(first.state.code, backgroundCall(first.client));
      seen = await this.#sight(referral, watches, backgroundCall(first.client));
    } catch (error) {
      this.#noteOutcome(error);
      return store.save(watches.map((watch) => this.#afterFailure(watch, error)));
    }
    this.#noteOutcome(null);
    const looks = watches.map((watch) => new Look(watch, clock.now()));
    for (const look of looks) {
      look.see(seen);
      look.passTime();
      await this.#alerts.search(look);
      look.dueAt = nextDue(look.state, look.now);
      look.routineAt = this.#routineAt(look.watch.codeKey, look.state, look.openAlert !== null);
    }
    await store.save(looks);
  }

  /** Asks for the booking only when it may be another than the one we know, and for a reminder. */
  async #sight(referral: Referral, watches: StoredWatch[], call: Call): Promise<Sighting> {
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
  #afterFailure(watch: StoredWatch, error: unknown): Look {
    const { clock, intervalMs } = this.parts;
    const look = new Look(watch, clock.now());
    const { state, now } = look;
    // A service in trouble may deny a code for a while.
    state.missingSince = hasCode(error, 'REFERRAL_NOT_FOUND', 'NO_BOOKING') ? (state.missingSince ?? now) : null;
    look.endIfOver();
    if (state.missingSince !== null && state.missingSince + DAY_MS <= now) look.end('REFERRAL_NOT_FOUND');
    const dueAt = nextDue(state, now);
    look.dueAt = dueAt === null || dueAt > now ? dueAt : now + Math.min(intervalMs, MINUTE_MS);
    look.routineAt = this.#routineAt(watch.codeKey, state, false);
    return look;
  }

  #routineAt(codeKey: string, state: WatchState, withSearch: boolean): Instant {
    const { clock, intervalMs, searchesPerDay } = this.parts;
    const pollAt = nextPollAt(codeKey, clock.now(), intervalMs);
    return withSearch && searchesPerDay > 0 ? Math.min(pollAt, state.searchAt) : pollAt;
  }

  /** One line for an outage, not one for each code. */
  #noteOutcome(error: unknown): void {
    this.parts.countPoll(error === null ? 'ok' : 'failed');
    if (error !== null && !this.#failing) this.parts.logger.warn({ err: error }, 'Polling watched codes fails');
    this.#failing = error !== null;
  }
}
