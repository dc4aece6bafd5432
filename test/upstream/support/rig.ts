import { afterAll, afterEach, beforeAll } from 'vitest';
import type { Settings } from '../../../src/config.js';
import { MONDAY, testClock } from '../../support/inventory.js';
import { createModel } from './model.js';
import { serveDritte } from './parts.js';
import { startPortal, type Portal } from './portal.js';
import { startTap } from './tap.js';

export const idsOf = (slots: { id: string }[]) => slots.map(({ id }) => id);

/** Gateways → tap → Dritte interface → model. Each test starts at `MONDAY` with no slots and no gateway. */
export function useRig() {
  const clock = testClock();
  const model = createModel(clock);
  const tap = {} as Awaited<ReturnType<typeof startTap>>;
  const portals: Portal[] = [];
  let dritte: Awaited<ReturnType<typeof serveDritte>>;

  beforeAll(async () => {
    dritte = await serveDritte(model.service, clock);
    Object.assign(tap, await startTap(dritte.url));
  });
  afterEach(async () => {
    await Promise.all(portals.splice(0).map((portal) => portal.close()));
    clock.set(MONDAY);
    model.reset();
    tap.reset();
  });
  afterAll(async () => {
    await tap.close();
    await dritte.close();
  });

  async function gateway(settings: Settings = {}) {
    const portal = await startPortal({ UPSTREAM_URL: tap.url, ...settings }, clock);
    portals.push(portal);
    return portal;
  }
  return { clock, model, tap, gateway };
}
