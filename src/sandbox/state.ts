import type { Clock, Day, Instant, ReferralCode } from '../domain/types.js';
import type { Queryable } from '../inventory/database/database.js';
import { SqlError } from '../inventory/database/errors.js';
import type { DemoSize } from './demo/populate.js';
import type { CheckedScenario } from './scenario/input.js';

/** What every gateway on one sandbox database shares. */
export interface SandboxState {
  /** Tells this sandbox from others, and outlives a reset. The first release stored none. */
  id?: string;
  size: DemoSize;
  fingerprint: string;
  /** How far the sandbox's clock is ahead of the real one; a scenario may put it behind. */
  offsetMs: number;
  /** The first day that has had no slots yet. Top-ups go on from here, so a deleted slot never comes back. */
  slotsUntil: Day;
  /** When the next top-up is due, by the sandbox's clock. */
  dueAt: Instant;
  /** Set while a scenario replaces the demo data. `now` is the time at which its rows were made. */
  scenario?: { now: Instant; setsClock: boolean; codes: ReferralCode[] };
}

const UNDEFINED_TABLE = '42P01';

/** Not a migration, because an inventory database has no use for them. */
export async function createStateTables(tx: Queryable): Promise<void> {
  await tx.query(
    `create table if not exists sandbox_state (only_row boolean primary key default true, state jsonb not null);
     create table if not exists sandbox_scenario (only_row boolean primary key default true, source json not null)`,
  );
}

/** Undefined until demo data has been committed. */
export async function readState(database: Queryable): Promise<SandboxState | undefined> {
  try {
    return (await database.query<{ state: SandboxState }>('select state from sandbox_state'))[0]?.state;
  } catch (error) {
    if (error instanceof SqlError && error.sqlState === UNDEFINED_TABLE) return undefined;
    throw error;
  }
}

/** The sandbox's clock, as the database has it now. */
export async function storedClock(database: Queryable, real: Clock): Promise<Clock> {
  const offsetMs = (await readState(database))?.offsetMs ?? 0;
  return { now: () => real.now() + offsetMs };
}

export async function saveState(tx: Queryable, state: SandboxState): Promise<void> {
  await tx.query('insert into sandbox_state (state) values ($1) on conflict (only_row) do update set state = $1', [
    JSON.stringify(state),
  ]);
}

/** Apart from the state, which every gateway reads once a second. */
export async function readScenario(database: Queryable): Promise<CheckedScenario | undefined> {
  return (await database.query<{ source: CheckedScenario }>('select source from sandbox_scenario'))[0]?.source;
}

export async function saveScenario(tx: Queryable, source: CheckedScenario | null): Promise<void> {
  await tx.query('delete from sandbox_scenario');
  if (source) await tx.query('insert into sandbox_scenario (source) values ($1)', [JSON.stringify(source)]);
}
