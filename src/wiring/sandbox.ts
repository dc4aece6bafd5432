import type { Clock } from '../domain/types.js';
import { DemoKeeper, SandboxClock } from '../sandbox/demo-keeper.js';
import { sizeFor } from '../sandbox/demo/populate.js';
import { openInventory } from './inventory.js';
import type { Backend, Foundation } from './parts.js';

export async function openSandbox(foundation: Foundation, baseClock: Clock): Promise<Backend & { clock: Clock }> {
  const clock = new SandboxClock(baseClock);
  const backend = await openInventory(foundation, clock);
  await new DemoKeeper(backend.inventory, clock, sizeFor(foundation.config.DEMO_PRACTICES)).catchUp();
  return { ...backend, clock };
}
