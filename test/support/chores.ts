import { vi } from 'vitest';
import * as repeat from '../../src/wiring/repeat.js';

/** Starts something that repeats chores on timers, and gives a way to run them now instead of waiting for those. */
export async function withChores<T>(start: () => Promise<T>): Promise<[started: T, runChores: () => void]> {
  const repeating = vi.spyOn(repeat, 'repeatUntilClosed');
  try {
    const started = await start();
    const chores = repeating.mock.results.map(({ value }) => value);
    return [started, () => chores.forEach((run) => run())];
  } finally {
    repeating.mockRestore();
  }
}
