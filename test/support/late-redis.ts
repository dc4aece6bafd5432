import { onTestFinished, vi } from 'vitest';
import { RedisLink } from '../../src/cache/redis-link.js';

const { run } = RedisLink.prototype;

/**
 * On a busy machine Redis may answer so late that it counts as away. Until the test ends, or calls the function that
 * this returns, a link starts its deadline only once the answer is there.
 */
export function waitForLateRedis(): () => void {
  const spy = vi.spyOn(RedisLink.prototype, 'run').mockImplementation(async function (this: RedisLink, command) {
    if (!this.available) return undefined;
    const answer = command(this.client);
    await answer.catch(() => undefined);
    return run.call(this, () => answer);
  });
  const restore = () => spy.mockRestore();
  onTestFinished(restore);
  return restore;
}
