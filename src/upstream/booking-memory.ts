import { LRUCache } from 'lru-cache';
import { HOUR_MS } from '../domain/berlin-time.js';
import type { BookingMemory, SlotFacts } from '../domain/slot-source.js';
import type { Instant, ReferralCode } from '../domain/types.js';
import { keyedHash, type CacheStore } from '../storage/cache-store.js';

/** Longer than a visit: a patient may take a while over the form, and a portal over its repeat. */
const REMEMBERED_MS = 2 * HOUR_MS;
/** About 50,000 slots. */
const SLOTS_BYTES = 20_000_000;
/** What a slot takes besides its two ids. */
const SLOT_BYTES = 330;
const MAX_ATTEMPTS = 10_000;

/** In process, so that it works while Redis is away, and in the `shared` store for the other gateways. */
export function bookingMemory(shared: CacheStore | undefined, secret: string): BookingMemory {
  const slots = new LRUCache<string, { facts: SlotFacts; visitBegan: Instant }>({
    maxSize: SLOTS_BYTES,
    sizeCalculation: ({ facts }, id) => SLOT_BYTES + id.length + facts.scheduleId.length,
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
      for (const [id, { scheduleId, kind, start }] of news) {
        const facts = { scheduleId: copyOf(scheduleId), kind, start };
        slots.set(copyOf(id), { facts, visitBegan: visitBegan ?? -Infinity });
      }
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

/** V8 keeps a string that was cut from a longer one as a view of it, so one id could keep a whole answer in memory. */
function copyOf(text: string): string {
  return JSON.parse(JSON.stringify(text)) as string;
}

function isSame(a: SlotFacts, b: SlotFacts): boolean {
  return a.scheduleId === b.scheduleId && a.start === b.start && a.kind === b.kind;
}
