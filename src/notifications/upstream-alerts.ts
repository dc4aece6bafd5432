import type { Logger } from 'pino';
import { DAY_MS } from '../domain/berlin-time.js';
import { GatewayError, hasCode } from '../domain/errors.js';
import type { PostalCodes } from '../domain/lookups.js';
import { unknownPostalCode } from '../domain/postal-code.js';
import type { SlotSearch } from '../domain/search.js';
import type { AppointmentService, Call } from '../domain/service.js';
import type { Clock, Instant } from '../domain/types.js';
import type { WatchUpdate } from './watch-update.js';
import type { WatchState } from './watch-state.js';
import { earliestOf, searchForAlert } from './watcher.js';

interface AlertParts {
  service: AppointmentService;
  postalCodes: PostalCodes;
  clock: Clock;
  logger: Logger;
  intervalMs: number;
  searchesPerDay: number;
  canReceive(client: string): boolean;
}

interface Attempt {
  earliest: Instant | null;
  searchAt: Instant;
  error?: unknown;
}

/** The billed searches of slot alerts, spaced evenly over the day. */
export class UpstreamAlerts {
  constructor(private readonly parts: AlertParts) {}

  /** The first search runs at once, so that the portal hears if the service refuses it. */
  async begin(search: SlotSearch, allowedAt: Instant, call: Call): Promise<Pick<WatchState, 'alert' | 'searchAt'>> {
    if (this.parts.searchesPerDay === 0) {
      const message = 'Slot alerts cost billed searches, and the operator has not allowed any (SLOT_ALERTS_PER_DAY).';
      throw new GatewayError('NOT_CONFIGURED', message, { field: 'search' });
    }
    // An empty answer does not tell a typo from a full region, so a typo would be billed day after day.
    if (!this.parts.postalCodes.find(search.postalCode)) throw unknownPostalCode(search.postalCode);
    if (allowedAt > this.parts.clock.now()) return { alert: { search, earliest: null }, searchAt: allowedAt };
    const { earliest, searchAt, error } = await this.#attempt(search, call.client, call.requestId);
    const isTemporary = hasCode(error, 'UPSTREAM_UNAVAILABLE', 'UPSTREAM_INVALID_RESPONSE', 'UNAVAILABLE');
    if (error instanceof Error && !isTemporary) throw error;
    return { alert: { search, earliest }, searchAt };
  }

  async search(update: WatchUpdate): Promise<void> {
    const { openAlert: alert, state, watch, now } = update;
    if (!alert) return;
    if (alert.earliest !== null && alert.earliest > now) return update.found(alert.earliest);
    alert.earliest = null;
    if (this.parts.searchesPerDay === 0 || state.searchAt > now) return;
    // Nobody would hear of a match, so the search is not worth its price.
    if (!this.#canReceive(watch.client)) {
      state.searchAt = now + this.parts.intervalMs;
      return;
    }
    const { earliest, searchAt, error } = await this.#attempt(alert.search, watch.client);
    state.searchAt = searchAt;
    update.found(earliest);
    // The status need not show it: a used-up code may stay CANCELLED.
    if (hasCode(error, 'REFERRAL_EXPIRED')) return update.end('REFERRAL_EXPIRED');
    if (hasCode(error, 'UNKNOWN_POSTAL_CODE')) state.alert = null;
    if (error) this.parts.logger.warn({ err: error, watchId: watch.id }, "A slot alert's search failed");
  }

  #canReceive(client: string): boolean {
    try {
      return this.parts.canReceive(client);
    } catch (error) {
      if (hasCode(error, 'UNAVAILABLE')) return false;
      throw error;
    }
  }

  async #attempt(search: SlotSearch, client: string, requestId?: string): Promise<Attempt> {
    const { service, clock, searchesPerDay, intervalMs } = this.parts;
    const now = clock.now();
    const searchAt = now + Math.ceil(DAY_MS / searchesPerDay);
    try {
      return { earliest: earliestOf(await searchForAlert(service, search, client, requestId)), searchAt };
    } catch (error) {
      // A budget refused it, so it cost nothing. At the same hour tomorrow the budget would be spent again.
      if (hasCode(error, 'RATE_LIMITED')) return { earliest: null, searchAt: Math.min(searchAt, now + intervalMs) };
      return hasCode(error, 'SEARCH_INCOMPLETE') ? { earliest: null, searchAt } : { earliest: null, searchAt, error };
    }
  }
}
