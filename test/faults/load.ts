import { setTimeout as sleep } from 'node:timers/promises';
import request from 'supertest';
import { expect, onTestFinished, vi } from 'vitest';
import { HOUR_MS, MINUTE_MS } from '../../src/domain/berlin-time.js';
import { batchOf, creating, scheduleOf, slotOf } from '../practice/resources.js';
import { isOverloaded } from '../support/environment.js';
import { BOOK, graphqlClient, IN_BERLIN, PATIENT, REQUEST_CODE, SEARCH } from '../support/journey.js';

const SLOTS = 1000;
const ROUNDS_AT_MOST = 2000;
const DATABASE_TIMEOUT_MS = 8000;
const NO_ANSWER = 'no answer';

/** A small sandbox whose rate limit is counted and never reached. */
export const UNDER_LOAD = { DEMO_PRACTICES: 1, RATE_LIMIT_PER_MINUTE: 1_000_000 };

/** Gives the demo practice a new schedule with slots enough for any load here, and resolves to its id. */
export async function offerSlots(url: string): Promise<string> {
  const post = (path: string, body: object) => request(url).post(`/tvs/${path}`).accept('json').send(body);
  const { id } = (await post('Schedule', scheduleOf('999999901')).expect(201)).body;
  const first = Math.ceil(Date.now() / HOUR_MS + 2) * HOUR_MS;
  const entries = Array.from({ length: SLOTS }, (_, index) => creating(slotOf(id, { at: first + index * MINUTE_MS })));
  await post('Slot/batch', batchOf(entries)).expect(200);
  return id;
}

/** Visitors who search and patients who book, on each gateway, until `stop` or the end of the test. */
export function startLoad(...urls: string[]) {
  const load = {
    /** The bookings that a gateway confirmed. */
    acknowledged: [] as { code: string; slotId: string; id: string }[],
    /** Error codes, and `no answer` for a request whose connection failed. */
    failures: [] as string[],
    /** Slots that a search offered though their booking was confirmed before it began. */
    takenButOffered: [] as string[],
    searches: 0,
    hits: 0,
    stop,
    progress,
  };
  let running = true;

  async function ask(url: string, query: string, variables?: object) {
    const sentAt = performance.now();
    const answer = await graphqlClient(url)(query, variables).catch(() => undefined);
    const error = answer ? answer.error : NO_ANSWER;
    const starved = error === 'UNAVAILABLE' && performance.now() - sentAt > DATABASE_TIMEOUT_MS && isOverloaded();
    // Two patients may reach for one slot.
    if (error && error !== 'SLOT_TAKEN' && !starved) load.failures.push(error);
    return error ? undefined : answer;
  }

  async function search(url: string): Promise<string[]> {
    const taken = new Set(load.acknowledged.map(({ slotId }) => slotId));
    const answer = await ask(url, SEARCH, { search: IN_BERLIN });
    if (!answer) return [];
    const ids: string[] = answer.data.slots.nodes.map(({ id }) => id);
    if (ids.length === 0) load.failures.push('nothing free');
    load.takenButOffered.push(...ids.filter((id) => taken.has(id)));
    load.searches++;
    if (answer.headers.get('x-cache') === 'hit') load.hits++;
    return ids;
  }

  async function book(url: string, choice: number) {
    const slotId = (await search(url)).at(choice + 5);
    const code = slotId && (await ask(url, REQUEST_CODE))?.data.requestReferralCode.code;
    const booked = code && (await ask(url, BOOK, { input: { referralCode: code, slotId, patient: PATIENT } }));
    if (booked) load.acknowledged.push({ code, slotId, id: booked.data.bookSlot.id });
  }

  async function repeat(pauseMs: number, step: () => Promise<unknown>) {
    for (let round = 0; running && round < ROUNDS_AT_MOST; round++) await step().then(() => sleep(pauseMs));
  }

  const workers = urls.flatMap((url, index) => [
    repeat(20, () => search(url)),
    repeat(200, () => book(url, 2 * index)),
    repeat(230, () => book(url, 2 * index + 1)),
  ]);

  async function stop() {
    running = false;
    await Promise.all(workers);
  }

  /** Resolves once more searches and bookings have succeeded. */
  async function progress(bookings = 6) {
    const goal = { searches: load.searches + 20, bookings: load.acknowledged.length + bookings };
    await vi.waitFor(() => {
      expect(load.searches).toBeGreaterThanOrEqual(goal.searches);
      expect(load.acknowledged.length, load.failures.slice(-3).join()).toBeGreaterThanOrEqual(goal.bookings);
    }, 180_000);
  }

  onTestFinished(stop);
  return load;
}

export type Load = ReturnType<typeof startLoad>;
