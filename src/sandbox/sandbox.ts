import type { Hooks } from '../async/hooks.js';
import { formatInstant } from '../domain/berlin-time.js';
import { badInput } from '../domain/errors.js';
import { formatReferralCode, parseReferralCode } from '../domain/referral-code.js';
import { parseSpecialties } from '../domain/search.js';
import type { Wire } from '../fhir/wire.js';
import { cancelBooking } from '../inventory/cancellation.js';
import type { Inventory } from '../inventory/inventory.js';
import { GATEWAY_AGENT, write } from '../inventory/write.js';
import type { SandboxControls, SandboxTime } from './controls.js';
import type { DemoKeeper } from './demo-keeper.js';
import type { EventList } from './events.js';
import type { Faults } from './faults.js';
import { listFixtures } from './fixtures.js';
import { CANCEL_INPUT, CLOCK_INPUT, FAULT_INPUT, REFERRAL_INPUT, withInput } from './inputs.js';
import { operationsByName } from './operations.js';
import type { RequestLog } from './request-log.js';
import { SCENARIO_INPUT } from './scenario/input.js';
import { describePlan } from './scenario/plan.js';
import { slotControls } from './slot-controls.js';
import { stageReferral } from './staged-referral.js';
import type { SandboxState } from './state.js';

export interface Sandbox {
  inventory: Inventory;
  wire: Wire;
  faults: Faults;
  log: RequestLog;
}

/** What the controls need of the rest of the gateway. */
export interface ControlledParts {
  keeper: DemoKeeper;
  events: EventList;
  hooks: Record<'invalidate' | 'reset', Hooks>;
  /** Does the watches' due work, so that a test need not wait for the events of what it has just done. */
  settleWatches: () => Promise<void>;
  /** Does the chores that a moved clock has made due. */
  keepHouse: () => Promise<void>;
}

const DEFAULT_DELAY_MS = 1000;

export function sandboxControls(sandbox: Sandbox, parts: ControlledParts): SandboxControls {
  const { inventory, wire, faults, log } = sandbox;
  const { keeper, events, hooks, settleWatches, keepHouse } = parts;
  const names = operationsByName(wire);
  const slots = slotControls(inventory);
  const timeOf = ({ offsetMs }: SandboxState, now = inventory.clock.now()): SandboxTime => ({
    now: formatInstant(now),
    offsetSeconds: offsetMs / 1000,
  });

  /** A change to slots shows at once. Other controls leave the caches alone, so that a rehearsal's bill stays true. */
  async function invalidating<Result>(change: Promise<Result>): Promise<Result> {
    const result = await change;
    await hooks.invalidate.run();
    return result;
  }

  /** If the data cannot be replaced, all else stays too. */
  async function resetting<Result>(replaceData: () => Promise<Result>): Promise<Result> {
    await settleWatches();
    const result = await replaceData();
    faults.clear();
    await hooks.invalidate.run();
    await hooks.reset.run();
    log.clear();
    events.events = [];
    return result;
  }

  async function resetTo(replaceData: () => Promise<SandboxState>): Promise<SandboxTime> {
    // First, since a call that a fault delays must not go on while the data is replaced.
    faults.clear();
    const state = await resetting(replaceData);
    return timeOf(state, state.scenario?.setsClock ? state.scenario.now : undefined);
  }

  return {
    reset: () => resetTo(() => keeper.reset()),
    unload: () => resetTo(() => keeper.unload()),
    load: (given) =>
      withInput(SCENARIO_INPUT, given, async (source) =>
        describePlan((await resetting(() => keeper.load(source))).plan),
      ),

    createReferral: (given = {}) =>
      withInput(REFERRAL_INPUT, given, async (input) => {
        const specialties = parseSpecialties(input.specialties, 'specialties', inventory.terminology);
        const staging = write(inventory, GATEWAY_AGENT, (tx) => stageReferral(tx, { ...input, specialties }));
        // Only a cancelled booking leaves a new free slot behind.
        return { code: formatReferralCode(await (input.status === 'CANCELLED' ? invalidating(staging) : staging)) };
      }),

    referrals: async () => ({ referrals: await listFixtures(inventory) }),

    advanceClock: (given) =>
      withInput(CLOCK_INPUT, given, async ({ advanceSeconds }) => {
        // A reminder that is due now would be too late after the move.
        await settleWatches();
        const state = await keeper.advanceClock(advanceSeconds * 1000);
        // Housekeeping may delete a code whose watch has yet to report its end.
        await settleWatches();
        await keepHouse();
        return timeOf(state);
      }),

    practiceCancel: (given) =>
      withInput(CANCEL_INPUT, given, async ({ referralCode }) => {
        const code = parseReferralCode(referralCode, 'referralCode');
        const { status, cancelledBy } = await invalidating(
          write(inventory, GATEWAY_AGENT, (tx) => cancelBooking(tx, code, 'PRACTICE')),
        );
        return { status, cancelledBy };
      }),

    addSlot: (slot) => invalidating(slots.addSlot(slot)),
    withdrawSlot: (slot) => invalidating(slots.withdrawSlot(slot)),
    takeSlot: (slot) => invalidating(slots.takeSlot(slot)),

    addFault: (given) =>
      withInput(FAULT_INPUT, given, ({ kind, count, delayMs = kind === 'delay' ? DEFAULT_DELAY_MS : 0, ...input }) => {
        const operation = input.operation.replace(/^\$/, '');
        const operations = names.get(operation);
        if (!operations) throw badInput('operation', `"operation" must be one of ${[...names.keys()].join(', ')}.`);
        if (kind === 'slot-taken' && !operations.includes('book')) {
          throw badInput('kind', `Only ${wire.dritte.operations.book} and its twin bookSlot can fail as slot-taken.`);
        }
        faults.add({ operations, kind, count, delayMs });
        return { operation, kind, count, delayMs };
      }),

    requests: () => Promise.resolve(log.report()),

    async events() {
      await settleWatches();
      return { events: structuredClone(events.events) };
    },
  };
}
