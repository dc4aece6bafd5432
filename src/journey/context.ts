import { Queue } from '../async/queue.js';
import { createClient, type Client } from '../client/index.js';
import type { JourneyOptions } from './options.js';
import { SavedJourney, type Saved } from './saved.js';
import type { JourneyState } from './state.js';
import { Store } from './store.js';

/** What the parts of one journey share. */
export class Context {
  readonly store = new Store();
  readonly client: Client;
  readonly #saved: SavedJourney;
  readonly #actions = new Queue();

  constructor(readonly options: JourneyOptions) {
    this.client = createClient(options);
    this.#saved = new SavedJourney(`termin-journey:${options.url}`, options.storage);
  }

  get state(): JourneyState {
    return this.store.state;
  }

  /** Changes the snapshot, and saves what a reload needs of it. */
  async show(changes: Partial<JourneyState>): Promise<void> {
    this.store.set({ problems: [], ...changes });
    await this.save((saved) => {
      const { step, search, slot, typedCode, code } = this.state;
      saved.view = search || code ? { step, search, slot, typedCode, code } : null;
    });
  }

  async save<T>(change: (saved: Saved) => T): Promise<T> {
    const { value, codes } = await this.#saved.update((saved) => ({
      value: change(saved),
      codes: [...new Set([...Object.keys(saved.known), ...(saved.pending ? [saved.pending.code] : [])])],
    }));
    if (codes.join() !== this.state.codes.join()) this.store.set({ codes });
    return value;
  }

  /** Actions on a code run one after another, so that a slow answer never undoes a later one. */
  inTurn<T>(busy: JourneyState['busy'], action: () => Promise<T>): Promise<T> {
    return this.#actions.run(async () => {
      this.store.set({ busy });
      try {
        return await action();
      } finally {
        this.store.set({ busy: null });
      }
    });
  }

  /** If this fails, the time as last known serves. */
  async syncClock(): Promise<void> {
    await this.client.now().then(
      (now) => this.store.setClock(now),
      () => undefined,
    );
  }
}
