// Not the globals, which a test's fake timers replace.
import { clearTimeout, setTimeout } from 'node:timers';

/** Waits for `work` for `ms` at most, and then rejects with the error of `late`. The work itself goes on. */
export function within<Result>(ms: number, work: Promise<Result>, late: () => Error): Promise<Result> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(late()), Math.max(0, ms));
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
