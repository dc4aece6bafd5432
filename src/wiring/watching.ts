import { MINUTE_MS } from '../domain/berlin-time.js';
import type { SentEvent } from '../domain/events.js';
import type { AppointmentService } from '../domain/service.js';
import type { Clock } from '../domain/types.js';
import type { Inventory } from '../inventory/inventory.js';
import { endPauses } from '../notifications/backlog.js';
import { Dispatcher } from '../notifications/dispatcher.js';
import { InventoryWatcher } from '../notifications/inventory-watcher.js';
import { notificationMetrics } from '../notifications/metrics.js';
import { Outbox } from '../notifications/outbox.js';
import { UpstreamWatcher } from '../notifications/upstream-watcher.js';
import { unlockVault, vaultOf } from '../inventory/keys/vault.js';
import { WatchStore } from '../notifications/watch-store.js';
import type { Watcher } from '../notifications/watcher.js';
import type { Backend, Foundation } from './parts.js';
import { openProxy } from './proxy.js';
import type { Receivers } from './receivers.js';
import { repeatUntilClosed } from './repeat.js';

const ROUND_EVERY_MS = 500;

export interface WatchedSource {
  /** Polled in upstream mode and under REHEARSAL. */
  service: AppointmentService;
  clock: Clock;
  inventory?: Inventory;
  openDatabase: Backend['openDatabase'];
  onQueued?(events: SentEvent[]): void;
}

export interface Watching {
  store: WatchStore;
  watcher: Watcher;
  /** Does what is due, and gives receivers a moment to take the events. */
  settle(): Promise<void>;
  close(): Promise<void>;
}

export async function startWatching(
  foundation: Foundation,
  source: WatchedSource,
  receivers: Receivers,
): Promise<Watching> {
  const { config, logger, registry, postalCodes } = foundation;
  const { service, inventory } = source;
  // The inventory's clock throws when it is far from the database's. A wrong time would drop waiting events as stale.
  const clock = inventory?.clock ?? source.clock;
  // A missing key is told before a database is made for nothing.
  vaultOf(config);
  const database = await source.openDatabase();
  const vault = await unlockVault(database, config);
  const { countDelivery, countPoll } = notificationMetrics(registry, database, source.clock);

  const outbox = new Outbox(database, vault, config.PATIENT_RETENTION_DAYS);
  const proxy = openProxy(config);
  const dispatcher = new Dispatcher({
    ...{ outbox, clock, logger, proxy },
    receiverOf: (client) => receivers.of(client),
    needsReceiver: config.MODE !== 'sandbox',
    count: countDelivery,
  });
  const onQueued = (events: SentEvent[]): void => {
    source.onQueued?.(events);
    for (const client of new Set(events.map(({ data }) => data.client))) dispatcher.startSender(client);
  };
  const store = new WatchStore({ database, vault, outbox, logger, onQueued, inInventory: inventory !== undefined });
  const watcher: Watcher =
    inventory && !config.REHEARSAL
      ? new InventoryWatcher(inventory, store, logger)
      : new UpstreamWatcher({
          ...{ service, postalCodes, store, clock, logger, countPoll },
          intervalMs: config.WATCH_INTERVAL_SECONDS * 1000,
          pollsPerSecond: config.WATCH_POLLS_PER_SECOND,
          searchesPerDay: config.SLOT_ALERTS_PER_DAY,
          canReceive: receivers.canReceive,
        });

  // This may start late, and must still stop after the server and before what it uses.
  const stops: Parameters<Foundation['onClose']>[0][] = [];
  const own: Foundation = { ...foundation, onClose: (stop) => void stops.push(stop) };
  repeatUntilClosed(own, 'Updating watches', ROUND_EVERY_MS, () => watcher.round());
  repeatUntilClosed(own, 'Sending events', ROUND_EVERY_MS, () => dispatcher.round());
  repeatUntilClosed(own, 'Sweeping events', MINUTE_MS, async () => outbox.sweep(clock.now()));
  foundation.hooks.reset.add(() => endPauses(database));

  return {
    store,
    watcher,
    async settle() {
      await watcher.settle();
      await dispatcher.round();
      await dispatcher.drain();
    },
    async close() {
      await Promise.all([watcher.close(), dispatcher.close(), ...stops.map(async (stop) => stop())]);
      await proxy?.destroy();
    },
  };
}
