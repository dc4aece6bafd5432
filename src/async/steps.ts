import { setImmediate } from 'node:timers';

/** How long reading may keep other requests waiting at a time. */
const SLICE_MS = 10;

/** Work that can be paused at each `yield`, so that one piece of code serves both ways of running it. */
export type Steps<Result> = Generator<void, Result, void>;

/** A parser's step, of about a millisecond. */
export const CHARACTERS_A_STEP = 16_384;

/** Smaller work that comes later goes first for a millisecond for each so many bytes. */
const BYTES_A_MS = 1000;

interface Job {
  dueAt: number;
  /** Takes one step, and says whether that was the last. */
  advance(): boolean;
}

/** The earliest due first. */
const queue: Job[] = [];

export function runAtOnce<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/**
 * Runs the steps in short slices, between which the event loop serves other requests. Work of a large `size` in bytes
 * lets smaller work pass, but not for ever. Work without a `size` goes first: it finishes with a document that is in
 * memory already, so that few are there at a time.
 */
export function runInSlices<Result>(steps: Steps<Result>, size?: number): Promise<Result> {
  const dueAt = size === undefined ? 0 : performance.now() + size / BYTES_A_MS;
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
    queue.splice(queue.findLastIndex((job) => job.dueAt <= dueAt) + 1, 0, { dueAt, advance });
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
