import { setImmediate } from 'node:timers';

/** How long reading may keep other requests waiting at a time. */
const SLICE_MS = 10;

/** Work that can be paused at each `yield`, so that one piece of code serves both ways of running it. */
export type Steps<Result> = Generator<void, Result, void>;

/** A parser's step, of about a millisecond. */
export const CHARACTERS_A_STEP = 16_384;

interface Job {
  size: number;
  /** Takes one step, and says whether that was the last. */
  advance(): boolean;
}

/** Smallest first. */
const queue: Job[] = [];

export function runAtOnce<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/**
 * Runs the steps in short slices, between which the event loop serves other requests. The work of the least `size` in
 * bytes goes first, so a usual answer never waits for a huge one, and few are half read and in memory at a time.
 */
export function runInSlices<Result>(steps: Steps<Result>, size: number): Promise<Result> {
  return new Promise((resolve, reject: (error: Error) => void) => {
    const advance = (): boolean => {
      try {
        const step = steps.next();
        if (step.done) resolve(step.value);
        return step.done === true;
      } catch (error) {
        reject(error as Error);
        return true;
      }
    };
    if (queue.length === 0) setImmediate(runSlice);
    queue.splice(queue.findLastIndex((job) => job.size <= size) + 1, 0, { size, advance });
  });
}

function runSlice(): void {
  const until = performance.now() + SLICE_MS;
  let isDone: boolean | undefined;
  do isDone = queue[0]?.advance();
  while (!isDone && performance.now() < until);
  // The slice ends with its job, so that the result is used and freed before the next job takes memory.
  if (isDone) queue.shift();
  if (queue.length > 0) setImmediate(runSlice);
}
