import { GatewayError, hasCode, SetupError } from '../domain/errors.js';
import type { AppointmentService } from '../domain/service.js';
import type { Watches } from '../domain/watches.js';
import { hasEmbeddedDatabase } from '../inventory/database/open.js';
import { clientWatches } from '../notifications/watches.js';
import { OutageLog } from '../telemetry/outage-log.js';
import { openClients } from './access.js';
import type { Foundation } from './parts.js';
import { checkWatchesAreShared, openReceivers } from './receivers.js';
import { repeatUntilClosed } from './repeat.js';
import type { Watching, WatchedSource } from './watching.js';

const LOOK_FOR_RECEIVER_EVERY_MS = 2000;

export interface Notifications {
  /** `guarded` is the service behind the limit on guessing codes. */
  watches(guarded: AppointmentService): Watches;
  settle: () => Promise<void>;
}

/** Starts watching if there is a receiver, or else when `client webhook` adds the first one. */
export async function openNotifications(foundation: Foundation, source: WatchedSource): Promise<Notifications> {
  const { config, logger } = foundation;
  const receivers = openReceivers(config, openClients(foundation));
  const isSandbox = config.MODE === 'sandbox';
  const hasKey = isSandbox || config.DATA_KEY !== undefined;
  const isWanted = (): boolean => (hasKey && source.inventory !== undefined) || receivers.any();
  // After the last receiver has gone, patients must still be able to see and withdraw their consent.
  const mayHaveWatches = (): boolean =>
    isWanted() || (hasKey && (config.DATABASE_URL !== undefined || hasEmbeddedDatabase(config.DATA_DIR)));

  const start = async (): Promise<Watching> => {
    if (!isSandbox && receivers.any()) checkWatchesAreShared(config);
    return (await import('./watching.js')).startWatching(foundation, source, receivers);
  };
  let watching = isWanted() ? Promise.resolve(await start()) : undefined;
  foundation.onClose(async () => (await watching?.catch(() => undefined))?.close());

  const refusals = new OutageLog(logger, { failed: 'Watches cannot start', level: 'error' });
  async function open(isNeeded = isWanted): Promise<Watching | null> {
    if (!watching && !isNeeded()) return null;
    return (watching ??= start().catch((error: unknown) => {
      watching = undefined;
      if (!(error instanceof SetupError)) throw error;
      refusals.failed({ err: error }, error.message);
      throw new GatewayError('NOT_CONFIGURED', "Watches cannot start; the gateway's log says why.");
    }));
  }
  if (!watching && config.CLIENTS_FILE) {
    repeatUntilClosed(foundation, 'Starting watches', LOOK_FOR_RECEIVER_EVERY_MS, () =>
      open().catch((error: unknown) => {
        if (!hasCode(error, 'NOT_CONFIGURED', 'UNAVAILABLE')) throw error;
      }),
    );
  }

  return {
    watches: (guarded) =>
      clientWatches({ guarded, open: () => open(mayHaveWatches), canReceive: receivers.canReceive, hasKey }),
    settle: async () => (await watching)?.settle(),
  };
}
