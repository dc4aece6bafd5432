import { clearInterval, setInterval } from 'node:timers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { RedisLink } from './redis-link.js';

/** The holder renews its lock, so only that of a gateway that died runs out. */
const LOCK_MS = 3000;
const POLL_EVERY_MS = 25;

/** Runs `work` once no other gateway holds the key, after `waitMs` at the latest, and at once while Redis is away. */
export async function withLock<Result>(
  link: RedisLink | null,
  key: string,
  waitMs: number,
  work: () => Promise<Result>,
): Promise<Result> {
  if (!link?.available) return work();
  const giveUpAt = performance.now() + waitMs;
  const isHeld = async (): Promise<boolean> =>
    (await link.run((redis) => redis.set(key, '', 'PX', LOCK_MS, 'NX'))) === null;
  while ((await isHeld()) && performance.now() < giveUpAt) await sleep(POLL_EVERY_MS);
  const renewal = setInterval(() => void link.run((redis) => redis.pexpire(key, LOCK_MS)), LOCK_MS / 3).unref();
  return work().finally(() => {
    clearInterval(renewal);
    // Sent even if Redis has frozen meanwhile, or the next caller would wait for a lock that nobody holds.
    link.client.del(key).catch(() => undefined);
  });
}
