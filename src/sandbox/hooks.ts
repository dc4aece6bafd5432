import type { Hooks } from '../async/hooks.js';
import type { SandboxControls } from './controls.js';

/** A control's effect shows at once. One that changes no slot leaves the caches alone, so that a rehearsal's bill stays true. */
export function runningHooks(controls: SandboxControls, hooks: Record<'invalidate' | 'reset', Hooks>): SandboxControls {
  async function invalidating<Result>(change: Promise<Result>): Promise<Result> {
    const result = await change;
    await hooks.invalidate.run();
    return result;
  }
  return {
    ...controls,
    async reset() {
      const time = await invalidating(controls.reset());
      await hooks.reset.run();
      return time;
    },
    practiceCancel: (booking) => invalidating(controls.practiceCancel(booking)),
    // Only a cancelled booking leaves a new free slot behind.
    createReferral: (referral) =>
      referral?.status === 'CANCELLED'
        ? invalidating(controls.createReferral(referral))
        : controls.createReferral(referral),
  };
}
