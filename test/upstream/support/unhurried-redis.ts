import { afterEach, beforeEach, expect, vi } from 'vitest';
import { RedisLink } from '../../../src/cache/redis-link.js';

/**
 * A link takes Redis to be away after 80 ms, which a healthy one exceeds on a busy machine. Here it hears of a command
 * only once that has been answered or has failed. The function returned brings the deadline back for one test.
 */
export function useUnhurriedRedis() {
  const open = RedisLink.open.bind(RedisLink);
  let restore = () => {};

  beforeEach(() => {
    const links: { mockRestore(): void }[] = [];
    const opening = vi.spyOn(RedisLink, 'open').mockImplementation(async (url, logger) => {
      const link = await open(url, logger);
      await vi.waitFor(() => expect(link.available).toBe(true), { timeout: 30_000, interval: 10 });
      const run = link.run.bind(link);
      const unhurried: RedisLink['run'] = async (command) => {
        if (!link.available) return undefined;
        const answer = command(link.client);
        await Promise.allSettled([answer]);
        return run(() => answer);
      };
      links.push(vi.spyOn(link, 'run').mockImplementation(unhurried));
      return link;
    });
    restore = () => [opening, ...links].forEach((spy) => spy.mockRestore());
  });
  afterEach(() => restore());
  return () => restore();
}
