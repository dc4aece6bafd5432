import { LRUCache } from 'lru-cache';
import { HOUR_MS } from '../domain/berlin-time.js';
import type { SlotFacts } from '../domain/slot-source.js';
import type { Instant } from '../domain/types.js';
import type { CacheStore } from '../storage/cache-store.js';

/** Longer than a visit: a patient may take a while over the form, and a portal over its repeat. */
const REMEMBERED_MS = 2 * HOUR_MS;
/** About 50,000 slots. */
const MAX_BYTES = 20_000_000;
/** What a slot takes besides its two ids. */
const SLOT_BYTES = 330;

/** The slots that searches have shown: in process, so that it works while Redis is away, and `shared` with the other gateways. */
export class SlotMemory {
  readonly #own = new LRUCache<string, { facts: SlotFacts; visitBegan: Instant }>({
    maxSize: MAX_BYTES,
    sizeCalculation: ({ facts }, id) => SLOT_BYTES + id.length + facts.scheduleId.length,
    ttl: REMEMBERED_MS,
  });

  constructor(private readonly shared?: CacheStore) {}

  /** With `visitBegan`, a slot that has been shared since then is not written again. */
  async remember(shown: [id: string, facts: SlotFacts][], visitBegan?: Instant): Promise<void> {
    const { shared } = this;
    const news = shown.filter(([id, facts]) => {
      const known = this.#own.get(id);
      return !known || known.visitBegan < (visitBegan ?? Infinity) || !isSame(known.facts, facts);
    });
    for (const [id, { scheduleId, kind, start }] of news) {
      const facts = { scheduleId: copyOf(scheduleId), kind, start };
      this.#own.set(copyOf(id), { facts, visitBegan: visitBegan ?? -Infinity });
    }
    if (shared) await Promise.all(news.map(([id, facts]) => shared.set(`slot ${id}`, facts, REMEMBERED_MS)));
  }

  async recall(id: string): Promise<SlotFacts | undefined> {
    return this.#own.get(id)?.facts ?? this.shared?.get<SlotFacts>(`slot ${id}`);
  }
}

/** V8 keeps a string that was cut from a longer one as a view of it, so one id could keep a whole answer in memory. */
function copyOf(text: string): string {
  return JSON.parse(JSON.stringify(text)) as string;
}

function isSame(a: SlotFacts, b: SlotFacts): boolean {
  return a.scheduleId === b.scheduleId && a.start === b.start && a.kind === b.kind;
}
