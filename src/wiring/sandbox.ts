import { hasCode } from '../domain/errors.js';
import type { AppointmentService } from '../domain/service.js';
import type { Clock } from '../domain/types.js';
import { sandboxEndpoint } from '../api/sandbox/endpoint.js';
import { watchedEndpoint, watchedService } from '../api/sandbox/watched-service.js';
import type { SandboxControls, Scenario } from '../sandbox/controls.js';
import { DemoKeeper, SandboxClock } from '../sandbox/demo-keeper.js';
import { sizeFor } from '../sandbox/demo/populate.js';
import { EventList } from '../sandbox/events.js';
import { Faults } from '../sandbox/faults.js';
import { reportingChanges } from '../sandbox/rehearsed.js';
import { RequestLog } from '../sandbox/request-log.js';
import { sandboxControls } from '../sandbox/sandbox.js';
import { startSandbox } from '../sandbox/start.js';
import { storedClock } from '../sandbox/state.js';
import type { Endpoint } from '../server/endpoint.js';
import { openInventory } from './inventory.js';
import { openNotifications, type Notifications } from './notifications.js';
import type { Backend, Foundation } from './parts.js';
import { repeatUntilClosed } from './repeat.js';

const CATCH_UP_EVERY_MS = 1000;

type SandboxBackend = Backend & { clock: Clock; controls: SandboxControls; notifications: Notifications };

/** `guard` adds the callers' limits: in a rehearsal, the FHIR interfaces have another service than GraphQL. */
export async function openSandbox(
  foundation: Foundation,
  baseClock: Clock,
  guard: (service: AppointmentService) => AppointmentService,
  scenario?: Scenario,
): Promise<SandboxBackend> {
  const { config, logger, wire, hooks } = foundation;
  const clock = new SandboxClock(baseClock);
  // Until this gateway has caught up with a clock that was set back, it would erase patients too early.
  const backend = await openInventory(foundation, clock, (database) => storedClock(database, baseClock));
  const { inventory } = backend;

  const keeper = new DemoKeeper(inventory, clock, sizeFor(config.DEMO_PRACTICES));
  const found = await startSandbox(keeper, { scenario, file: config.SCENARIO_FILE }, logger);
  repeatUntilClosed(foundation, 'Topping up the demo data', CATCH_UP_EVERY_MS, () =>
    keeper.catchUp().catch((error: unknown) => {
      // Requests and /readyz report an outage; a line every second would bury them.
      if (!hasCode(error, 'UNAVAILABLE')) throw error;
    }),
  );

  const sandbox = { inventory, wire, faults: new Faults(), log: new RequestLog(wire) };
  foundation.onClose(() => sandbox.faults.clear());
  const service = watchedService(backend.service, sandbox);
  const interfacesOn = (served: AppointmentService): Endpoint[] =>
    backend.endpoints(served).map((endpoint) => watchedEndpoint(endpoint, sandbox));
  const upstream = config.REHEARSAL
    ? await (
        await import('./rehearsal.js')
      ).openRehearsal(foundation, clock, interfacesOn(service), String(found.id), backend.records)
    : undefined;
  keeper.onTimeJump(() => hooks.invalidate.run());
  const source = { service: upstream?.service ?? service, clock, inventory, openDatabase: backend.openDatabase };

  const events = new EventList();
  const notifications = await openNotifications(foundation, { ...source, onQueued: (sent) => events.add(sent) });
  const controls = sandboxControls(sandbox, {
    ...{ keeper, events, hooks },
    settleWatches: notifications.settle,
    keepHouse: () => backend.keepHouse(),
  });
  return {
    ...backend,
    ...source,
    terminology: upstream?.terminology,
    controls,
    notifications,
    endpoints: () => [
      ...interfacesOn(guard(upstream ? reportingChanges(service, upstream.changes) : service)),
      sandboxEndpoint(controls, config.AUTH === 'on' ? 'terminefuerdritte' : null),
    ],
  };
}
