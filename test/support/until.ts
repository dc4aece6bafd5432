import { vi } from 'vitest';

/** Repeats `check` until it no longer throws. `vi.waitFor` alone gives up after a second, too soon on a busy machine. */
export const until = <T>(check: () => T | Promise<T>) => vi.waitFor(check, { timeout: 60_000, interval: 20 });
