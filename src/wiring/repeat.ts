import type { Foundation } from './parts.js';

/** Runs a chore at intervals, never two at once. A failure is logged and the next run tries again. */
export function repeatUntilClosed(
  foundation: Foundation,
  name: string,
  everyMs: number,
  chore: () => Promise<unknown>,
): void {
  let running: Promise<unknown> | undefined;
  const timer = setInterval(() => {
    running ??= chore()
      .catch((error: unknown) => foundation.logger.warn({ err: error }, `${name} failed`))
      .finally(() => (running = undefined));
  }, everyMs).unref();
  foundation.onClose(async () => {
    clearInterval(timer);
    await running;
  });
}
