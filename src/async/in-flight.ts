/** Lets callers who want the same work at the same time share one run of it. */
export class InFlight<Result> {
  readonly #runs = new Map<string, Promise<Result>>();

  get(key: string): Promise<Result> | undefined {
    return this.#runs.get(key);
  }

  /** Joins the run with this key, or starts `work` as that run. */
  run(key: string, work: () => Promise<Result>): Promise<Result> {
    const run = this.#runs.get(key) ?? work().finally(() => this.#runs.delete(key));
    this.#runs.set(key, run);
    return run;
  }
}
