import { randomUUID } from 'node:crypto';
import { Queue } from '../async/queue.js';
import { addDays, DAY_MS, dayOf } from '../domain/berlin-time.js';
import { badInput } from '../domain/errors.js';
import type { Clock } from '../domain/types.js';
import type { Inventory } from '../inventory/inventory.js';
import { GATEWAY_AGENT, write, type Write } from '../inventory/write.js';
import { insertMissingPractices, type DemoSize } from './demo/populate.js';
import { planDemo, type DemoPlan } from './demo/practices.js';
import { HORIZON_DAYS } from './demo/slots.js';
import type { CheckedScenario } from './scenario/input.js';
import { insertScenario } from './scenario/insert.js';
import { planScenario, type ScenarioPlan } from './scenario/plan.js';
import { createStateTables, readScenario, readState, saveScenario, saveState, type SandboxState } from './state.js';
import { topUp } from './top-up.js';
import { restoreDemoSlots, undoChanges } from './undo.js';

const MOST_YEARS_AHEAD = 50;
/** JSON has no Infinity. */
const NEVER = Number.MAX_SAFE_INTEGER;

export class SandboxClock implements Clock {
  offsetMs = 0;

  constructor(readonly real: Clock) {}

  now(): number {
    return this.real.now() + this.offsetMs;
  }
}

/**
 * Makes and tops up the demo data, loads scenarios, resets either, and moves the clock. Each is one transaction, so
 * none is ever half done.
 */
export class DemoKeeper {
  #plan: DemoPlan | undefined;
  readonly #queue = new Queue();
  #seen: SandboxState | undefined;
  readonly #listeners: (() => Promise<void>)[] = [];

  constructor(
    private readonly inventory: Inventory,
    private readonly clock: SandboxClock,
    readonly size: DemoSize,
  ) {}

  /** Is awaited when the clock has moved or the data was topped up, by whichever gateway. */
  onTimeJump(listener: () => Promise<void>): void {
    this.#listeners.push(listener);
  }

  /** Follows the clock that other gateways may have moved, and does what is due: mostly nothing but one query. */
  catchUp(): Promise<SandboxState> {
    return this.#inTurn(async () => {
      const state = await readState(this.inventory.database);
      if (state) this.clock.offsetMs = state.offsetMs;
      if (state?.id && this.clock.now() < state.dueAt) return state;
      const changed = await this.#change((tx, current) => current ?? this.#fill(tx));
      if (!state) await this.inventory.database.vacuum();
      return changed;
    });
  }

  advanceClock(ms: number): Promise<SandboxState> {
    return this.#inTurn(() =>
      this.#change(async (tx, current) => {
        const state = current ?? (await this.#fill(tx));
        const movedMs = state.offsetMs + (state.scenario?.setsClock ? tx.now - state.scenario.now : 0);
        if (movedMs + ms > MOST_YEARS_AHEAD * 365 * DAY_MS) {
          throw badInput(
            'advanceSeconds',
            `The clock goes at most ${MOST_YEARS_AHEAD} years ahead; reset the sandbox.`,
          );
        }
        tx.announce({ type: 'everything' });
        return { ...state, offsetMs: state.offsetMs + ms };
      }),
    );
  }

  /** Back to the scenario if there is one, else to the demo data. */
  reset(): Promise<SandboxState> {
    return this.#inTurn(() =>
      this.#change(async (tx, state) => {
        const source = state?.scenario && (await readScenario(tx));
        if (!state?.scenario || !source) return this.#restoreDemo(tx, state);
        // At the time of its loading, since its slots may have begun by now.
        return this.#replaceWith(tx, planScenario(source, this.inventory, state.scenario.now));
      }),
    );
  }

  async load(source: CheckedScenario): Promise<{ state: SandboxState; plan: ScenarioPlan }> {
    const plan = planScenario(source, this.inventory, this.clock.real.now());
    const state = await this.#inTurn(() =>
      this.#change(async (tx) => {
        await saveScenario(tx, source);
        return this.#replaceWith(tx, plan);
      }),
    );
    return { state, plan };
  }

  async holds(source: CheckedScenario): Promise<boolean> {
    const { database } = this.inventory;
    const stored = (await readState(database))?.scenario && (await readScenario(database));
    return JSON.stringify(stored) === JSON.stringify(source);
  }

  unload(): Promise<SandboxState> {
    return this.#inTurn(() =>
      this.#change(async (tx, state) => {
        await saveScenario(tx, null);
        return this.#restoreDemo(tx, state);
      }),
    );
  }

  async #replaceWith(tx: Write, plan: ScenarioPlan): Promise<SandboxState> {
    await undoChanges(tx, { all: true });
    await insertScenario(tx, plan);
    const { now } = plan;
    const setsClock = plan.source.now !== undefined;
    return {
      size: this.size,
      fingerprint: 'scenario',
      offsetMs: setsClock ? now - this.clock.real.now() : 0,
      slotsUntil: dayOf(now),
      dueAt: NEVER,
      scenario: { now, setsClock, codes: plan.referrals.map(({ code }) => code) },
    };
  }

  async #restoreDemo(tx: Write, state: SandboxState | undefined): Promise<SandboxState> {
    const { slotsPerSchedule } = this.size;
    const all = state?.fingerprint !== this.#planned().fingerprint || state.size.slotsPerSchedule !== slotsPerSchedule;
    await undoChanges(tx, { all });
    await restoreDemoSlots(tx, slotsPerSchedule);
    return this.#fill(tx);
  }

  #planned(): DemoPlan {
    return (this.#plan ??= planDemo(this.inventory.postalCodes, this.size.schedules));
  }

  async #fill(tx: Write): Promise<SandboxState> {
    const plan = this.#planned();
    await insertMissingPractices(tx, plan, this.size.slotsPerSchedule);
    return {
      size: this.size,
      fingerprint: plan.fingerprint,
      offsetMs: 0,
      slotsUntil: addDays(dayOf(tx.now), HORIZON_DAYS),
      dueAt: 0,
    };
  }

  /** `work` runs on the real clock. The top-up that its result may call for runs on the clock that it sets. */
  async #change(
    work: (tx: Write, state: SandboxState | undefined) => SandboxState | Promise<SandboxState>,
  ): Promise<SandboxState> {
    const { clock } = this;
    const offsetBefore = clock.offsetMs;
    const change = async (tx: Write): Promise<SandboxState> => {
      // Keeps out every other write and every other gateway's keeper, but no search.
      await tx.query('lock table practices, referrals in exclusive mode');
      await createStateTables(tx);
      const now = clock.real.now();
      const before = await readState(tx);
      let state: SandboxState = { ...(await work({ ...tx, now }, before)), id: before?.id ?? randomUUID() };
      if (now + state.offsetMs >= state.dueAt) state = await topUp({ ...tx, now: now + state.offsetMs }, state);
      await saveState(tx, state);
      // Before the commit, so that no search that outlives the change notice has run on the old clock.
      clock.offsetMs = state.offsetMs;
      return state;
    };
    try {
      return await write(this.inventory, GATEWAY_AGENT, change, { long: true });
    } catch (error) {
      clock.offsetMs = offsetBefore;
      throw error;
    }
  }

  #inTurn(task: () => Promise<SandboxState>): Promise<SandboxState> {
    return this.#queue.run(async () => {
      const before = this.#seen;
      const state = (this.#seen = await task());
      if (state.offsetMs !== before?.offsetMs || state.dueAt !== before.dueAt) {
        for (const listener of this.#listeners) await listener();
      }
      return state;
    });
  }
}
