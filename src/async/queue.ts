/** Runs work one piece at a time for each key, in the order given. A failure does not stop the pieces after it. */
export class Queue {
  readonly #last = new Map<string, Promise<unknown>>();

  run<Result>(work: () => Promise<Result>, key = ''): Promise<Result> {
    const result = (this.#last.get(key) ?? Promise.resolve()).then(work);
    const ended: Promise<unknown> = result
      .catch(() => undefined)
      .then(() => this.#last.get(key) === ended && this.#last.delete(key));
    this.#last.set(key, ended);
    return result;
  }

  /** Resolves when all that has been queued so far has ended. */
  async idle(): Promise<void> {
    await Promise.all(this.#last.values());
  }
}
