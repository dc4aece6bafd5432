import { Queue } from '../async/queue.js';
import type { Booking, Slot } from '../client/index.js';
import type { JourneyStorage } from './options.js';
import type { Search, Step } from './state.js';

const VERSION = 1;

export interface KnownCode {
  /** The latest that was seen. The gateway no longer gives a cancelled one, and only it has the file that removes it. */
  booking: Booking | null;
  state: 'open' | 'booked' | 'cancelling' | 'cancelled';
  patientCancellations: number;
}

/** What outlives a reload. It never holds patient data. */
export interface Saved {
  version: typeof VERSION;
  view: { step: Step; search: Search | null; slot: Slot | null; typedCode: string | null; code: string | null } | null;
  /** The codes that the journey has paid for, by specialty. */
  requested: Record<string, string>;
  known: Record<string, KnownCode>;
  /** Written before a booking is sent, and a lock on all others. `quietSince` is null while requests go out. */
  pending: { code: string; slot: Slot; quietSince: number | null } | null;
}

export const UNBOOKED: KnownCode = { booking: null, state: 'open', patientCancellations: 0 };

export function nothingSaved(): Saved {
  return { version: VERSION, view: null, requested: {}, known: {}, pending: null };
}

/** One for all journeys of a page, since they may share a storage. */
const updates = new Queue();

export class SavedJourney {
  #text: string | null = null;
  /** The storage lacks the latest change, so it must not be read. */
  #unwritten = false;

  constructor(
    private readonly key: string,
    private readonly storage: JourneyStorage | undefined = tabStorage(),
  ) {}

  /** Reads afresh each time, so that what another tab has saved is neither missed nor overwritten. */
  update<T>(change: (saved: Saved) => T): Promise<T> {
    return updates.run(async () => {
      const saved = await this.#read();
      const before = JSON.stringify(saved);
      const value = change(saved);
      const after = JSON.stringify(saved);
      if (after !== before) await this.#write(after === JSON.stringify(nothingSaved()) ? null : after);
      return value;
    }, this.key);
  }

  async #read(): Promise<Saved> {
    try {
      if (this.storage && !this.#unwritten) this.#text = (await this.storage.getItem(this.key)) ?? null;
    } catch {
      // The copy in memory serves.
    }
    return parse(this.#text);
  }

  async #write(text: string | null): Promise<void> {
    this.#text = text;
    try {
      await (text === null ? this.storage?.removeItem(this.key) : this.storage?.setItem(this.key, text));
      this.#unwritten = false;
    } catch {
      this.#unwritten = true;
    }
  }
}

function parse(text: string | null): Saved {
  try {
    const saved = JSON.parse(text ?? '') as Saved;
    return saved.version === VERSION && saved.known && saved.requested ? saved : nothingSaved();
  } catch {
    return nothingSaved();
  }
}

function tabStorage(): JourneyStorage | undefined {
  try {
    // Node's own `sessionStorage` belongs to the whole process, and so to every patient of a server.
    return (globalThis as { window?: { sessionStorage?: JourneyStorage } }).window?.sessionStorage;
  } catch {
    // A browser that blocks storage throws here.
    return undefined;
  }
}
