import { LRUCache } from 'lru-cache';
import { HOUR_MS } from '../domain/berlin-time.js';
import type { BookingMemory, SlotFacts } from '../domain/slot-source.js';
import type { Instant, ReferralCode } from '../domain/types.js';
import { keyedHash, type CacheStore } from '../storage/cache-store.js';

/** Longer than a visit: a patient may take a while over the form, and a portal over its repeat. */
const REMEMBERED_MS = 2 * HOUR_MS;
const MAX_SLOTS = 50_000;
const MAX_ATTEMPTS = 10_000;

/** In process, so that it works while Redis is away, and in the `shared` store for the other gateways. */
export function bookingMemory(shared: CacheStore | undefined, secret: string): BookingMemory {
  const slots = new LRUCache<string, { facts: SlotFacts; visitBegan: Instant }>({
    maxSize: MAX_SLOTS,
    sizeCalculation: () => 1,
    ttl: REMEMBERED_MS,
  });
  const attempts = new LRUCache<string, boolean>({
    maxSize: MAX_ATTEMPTS,
    sizeCalculation: () => 1,
    ttl: REMEMBERED_MS,
  });
  const attemptName = (code: ReferralCode, slotId: string): string => keyedHash(secret, `attempt ${code} ${slotId}`);
  return {
    async rememberSlots(shown, visitBegan) {
      const news = shown.filter(([id, facts]) => {
        const known = slots.get(id);
        return !known || known.visitBegan < (visitBegan ?? Infinity) || !isSame(known.facts, facts);
      });
      for (const [id, facts] of news) slots.set(id, { facts, visitBegan: visitBegan ?? -Infinity });
      if (shared) await Promise.all(news.map(([id, facts]) => shared.set(`slot ${id}`, facts, REMEMBERED_MS)));
    },
    recallSlot: async (id) => slots.get(id)?.facts ?? shared?.get<SlotFacts>(`slot ${id}`),
    async setAttempted(code, slotId) {
      const name = attemptName(code, slotId);
      attempts.set(name, true);
      await shared?.set(name, true, REMEMBERED_MS);
    },
    async wasAttempted(code, slotId) {
      const name = attemptName(code, slotId);
      return attempts.get(name) === true || (await shared?.get<boolean>(name)) === true;
    },
    async forgetAttempts() {
      const names = [...attempts.keys()];
      attempts.clear();
      await Promise.all(names.map(async (name) => shared?.set(name, false, REMEMBERED_MS)));
    },
  };
}

function isSame(a: SlotFacts, b: SlotFacts): boolean {
  return a.scheduleId === b.scheduleId && a.start === b.start && a.kind === b.kind;
}
