import { randomUUID } from 'node:crypto';
import type { AppointmentService, Call, PageRequest, SlotPage } from '../domain/service.js';
import type { SlotSearch } from '../domain/search.js';
import type { Instant, Referral } from '../domain/types.js';
import type { WatchRequest } from '../domain/watches.js';
import type { Observation, WatchState } from './watch-state.js';

/** How one kind of source notices changes. */
export interface Watcher {
  /** Stores a watch on a code that has just been seen to exist. */
  begin(request: WatchRequest, call: Call, referral: Referral): Promise<{ id: string; state: WatchState }>;
  /** Starts the work that is due. With nothing due, its cost does not depend on the number of watches. */
  round(): Promise<void>;
  /** Resolves once all that is due by now has been updated. */
  settle(): Promise<void>;
  close(): Promise<void>;
}

const FIRST_MATCH: PageRequest = { first: 1, after: null, countTotal: false };

/** A replacement goes on from what the earlier watch saw and sent, so no change is skipped and no reminder repeated. */
export function stateFor(
  { code, reference, remindHoursBefore, slotAlert }: WatchRequest,
  seen: Observation,
  earlier: WatchState | undefined,
): WatchState {
  const patientCancellations = seen.cancelledBy === 'PATIENT' ? [seen.changedAt] : [];
  const blank = { reminded: [], searchAt: 0, missingSince: null };
  const history = earlier ?? { ...blank, seen, seenSince: seen.at, patientCancellations };
  const alert = slotAlert && { search: slotAlert, earliest: null };
  return { ...history, code, reference, remindHoursBefore, alert, since: seen.at };
}

/** Give it the `requestId` of a request that waits for it, so that both share their records and their wait for them. */
export function backgroundCall(client: string, requestId: string = randomUUID()): Call {
  return { requestId, client, address: '', startedAt: performance.now(), background: true };
}

export function searchForAlert(
  service: AppointmentService,
  search: SlotSearch,
  client: string,
  requestId?: string,
): Promise<SlotPage> {
  return service.search(search, FIRST_MATCH, backgroundCall(client, requestId));
}

export function earliestOf({ slots }: SlotPage): Instant | null {
  return slots[0]?.start ?? null;
}
