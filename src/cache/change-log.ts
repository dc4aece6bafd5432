import { setImmediate as nextTurn } from 'node:timers/promises';
import { Queue } from '../async/queue.js';
import type { Change, ChangeFeed, ChangeNotice } from '../domain/changes.js';

/** A point in the history of changes. */
export type Stamp = Pick<ChangeNotice, 'number' | 'nonce'>;

const MAX_NOTICES = 5000;

/** This gateway's copy of the latest changes, against which cached answers are checked. */
export class ChangeLog {
  readonly #feed: ChangeFeed;
  readonly #keepMs: number;
  /** Consecutive notices, oldest first. */
  #notices: (ChangeNotice & { readAt: number })[] = [];
  readonly #queries = new Queue();
  #next: Promise<Stamp> | undefined;

  constructor(feed: ChangeFeed, keepMs: number) {
    this.#feed = feed;
    this.#keepMs = keepMs;
  }

  /**
   * Learns of everything that was committed before this call. A query that is under way may have missed some of
   * that, so callers share the one that starts next.
   */
  catchUp(): Promise<Stamp> {
    return (this.#next ??= this.#queries.run(async () => {
      await nextTurn();
      this.#next = undefined;
      return this.#read();
    }));
  }

  /** The last change that has been read so far. */
  get newest(): Stamp | undefined {
    return this.#notices.at(-1);
  }

  /** Whether no later change passes the test. False too for a stamp that is too old or from another history. */
  untouchedSince(stamp: Stamp, touches: (change: Change) => boolean): boolean {
    const index = stamp.number - (this.#notices[0]?.number ?? 0);
    if (this.#notices[index]?.nonce !== stamp.nonce) return false;
    return !this.#notices.slice(index + 1).some((notice) => notice.changes.some(touches));
  }

  async #read(): Promise<Stamp> {
    const known = this.#notices.at(-1);
    let fetched = await this.#feed.noticesFrom(known?.number ?? 0, MAX_NOTICES);
    if (known && fetched[0]?.nonce === known.nonce) {
      fetched = fetched.slice(1);
    } else {
      this.#notices = [];
      // The database was restored from a backup.
      if (fetched.length === 0) fetched = await this.#feed.noticesFrom(0, MAX_NOTICES);
    }
    if (fetched.length > 0) this.#append(fetched);
    const newest = this.#notices.at(-1);
    if (!newest) throw new Error('The change feed is empty.');
    return { number: newest.number, nonce: newest.nonce };
  }

  #append(fetched: ChangeNotice[]): void {
    const readAt = performance.now();
    this.#notices.push(...fetched.map((notice) => ({ ...notice, readAt })));
    // A live entry may bear the stamp of the last notice before the period kept.
    const oldestNeeded = this.#notices.findIndex((notice) => notice.readAt >= readAt - this.#keepMs) - 1;
    this.#notices.splice(0, Math.max(oldestNeeded, this.#notices.length - MAX_NOTICES, 0));
  }
}
