import type { Instant } from '../domain/types.js';
import type { StoredWatch } from './watch-state.js';
import { UNCLAIMED, type WatchStore } from './watch-store.js';

/** One status call, for all clients' watches on a code. */
export interface Poll {
  watches: StoredWatch[];
  waitMs: number;
}

/** How far ahead a gateway schedules polls. It is longer than the time between two rounds, so the full rate is used. */
export const PLAN_AHEAD_MS = 750;

// Reminders first: with many watches, routine polls run hours late.
const DUE_CODES = `
  (select code_key from watches where due_at <= $1 and ${UNCLAIMED} order by due_at limit $2)
  union all (select code_key from watches where routine_at <= $1 and ${UNCLAIMED} order by routine_at limit $2)
  limit $2`;

export async function isPollDue({ database }: WatchStore, now: Instant): Promise<boolean> {
  return (await database.query(DUE_CODES, [now, 1])).length > 0;
}

/** Claims due codes, and gives each a time to poll. All gateways share one schedule, which keeps the rate limit. */
export function claimPolls(store: WatchStore, now: Instant, perSecond: number, max: number): Promise<Poll[]> {
  const gapMs = 1000 / perSecond;
  return store.database.transaction(async (tx) => {
    await tx.query('select from watch_state for update');
    const [{ waitMs } = { waitMs: 0 }] = await tx.query<{ waitMs: number }>(
      'select greatest(0, extract(epoch from next_poll - clock_timestamp()) * 1000) as "waitMs" from watch_state',
    );
    const count = Math.min(max, Math.ceil((PLAN_AHEAD_MS - waitMs) / gapMs));
    if (count <= 0) return [];
    const selection = `select id from watches where code_key = any(array(${DUE_CODES}))`;
    const byCode = new Map<string, StoredWatch[]>();
    for (const watch of await store.claim(tx, selection, now, count)) {
      byCode.set(watch.codeKey, [...(byCode.get(watch.codeKey) ?? []), watch]);
    }
    await tx.query(
      `update watch_state set next_poll = greatest(next_poll, clock_timestamp()) + $1 * interval '1 millisecond'`,
      [byCode.size * gapMs],
    );
    return [...byCode.values()].map((watches, index) => ({ watches, waitMs: waitMs + index * gapMs }));
  });
}

/** Each code has its own moment in the interval, so codes that were watched together are not polled together. */
export function nextPollAt(codeKey: string, now: Instant, intervalMs: number): Instant {
  const moment = Buffer.from(codeKey, 'base64url').readUInt32BE() % intervalMs;
  return now + intervalMs - ((now - moment) % intervalMs);
}
