/** The steps that parts have registered for one occasion. */
export class Hooks {
  readonly #steps: (() => unknown)[] = [];

  add(step: () => unknown): void {
    this.#steps.push(step);
  }

  async run(): Promise<void> {
    await Promise.all(this.#steps.map((step) => step()));
  }
}
