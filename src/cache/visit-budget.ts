import { randomUUID } from 'node:crypto';
import { DAY_MS, dayOf, endOfDay } from '../domain/berlin-time.js';
import { GatewayError, messageOf } from '../domain/errors.js';
import type { SearchBudget } from '../domain/slot-source.js';
import type { Clock, Day } from '../domain/types.js';
import type { RedisLink } from './redis-link.js';
import { KEY_PREFIX, keyedHash } from './store.js';

interface Tally {
  day: Day;
  own: number;
  /** What the other gateways had spent when we last heard. */
  others: Map<string, number>;
}

/**
 * Billed searches a Berlin day, across the gateways that share a secret. Each writes its own running total, not an
 * increment, so a write that was lost, repeated or flushed is made good by the next one.
 */
export function dailyBudget(limit: number, redis: RedisLink | null, secret: string, clock: Clock): SearchBudget {
  const gateway = randomUUID();
  let current: Tally | undefined;
  const today = (): Tally => {
    const day = dayOf(clock.now());
    if (current?.day !== day) current = { day, own: 0, others: new Map() };
    return current;
  };

  const share = async ({ day, own, others }: Tally): Promise<void> => {
    const key = `${KEY_PREFIX}budget:${keyedHash(secret, day)}`;
    const totals = await redis?.run(async (client) => {
      const exchange = (): Promise<[unknown, unknown, Record<string, string>]> =>
        Promise.all([client.hset(key, gateway, own), client.pexpire(key, 2 * DAY_MS), client.hgetall(key)]);
      return exchange().catch(async (error: unknown) => {
        if (!messageOf(error).includes('WRONGTYPE')) throw error;
        await client.del(key);
        return exchange();
      });
    });
    for (const [other, total] of Object.entries(totals?.[2] ?? {})) {
      if (other !== gateway && /^\d+$/.test(total)) others.set(other, Number(total));
    }
  };
  redis?.onRecovery(() => void share(today()));

  return {
    async take() {
      const tally = today();
      const own = ++tally.own;
      const giveBack = (): void => {
        tally.own--;
        void share(tally);
      };
      await share(tally);
      if ([...tally.others.values()].reduce((sum, total) => sum + total, own) <= limit) return giveBack;
      giveBack();
      throw new GatewayError('RATE_LIMITED', "Today's budget of upstream searches is used up.", {
        retryAfterSeconds: Math.ceil((endOfDay(tally.day) - clock.now()) / 1000),
      });
    },
  };
}
