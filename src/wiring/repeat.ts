// Not the globals, which a test's fake timers replace.
import { clearInterval, setInterval } from 'node:timers';
import { messageOf } from '../domain/errors.js';
import { OutageLog } from '../telemetry/outage-log.js';
import type { Foundation } from './parts.js';

/** Runs a chore at intervals, never two at once. Failures in a row are logged once. The result starts a run early. */
export function repeatUntilClosed(
  foundation: Foundation,
  name: string,
  everyMs: number,
  chore: () => Promise<unknown>,
): () => void {
  const outage = new OutageLog(foundation.logger, { failed: `${name} failed` });
  let running: Promise<unknown> | undefined;
  const run = (): void => {
    running ??= chore()
      .then(
        () => outage.recovered(),
        (error: unknown) => outage.failed({ err: error }, messageOf(error)),
      )
      .finally(() => (running = undefined));
  };
  const timer = setInterval(run, everyMs).unref();
  foundation.onClose(async () => {
    clearInterval(timer);
    await running;
  });
  return run;
}
