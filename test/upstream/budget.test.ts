import { randomUUID } from 'node:crypto';
import { pino } from 'pino';
import { describe, expect, it, onTestFinished } from 'vitest';
import { RedisLink } from '../../src/storage/redis-link.js';
import { DailyBudgets } from '../../src/limits/budgets.js';
import { redisUrl } from '../support/environment.js';
import { testClock } from '../support/inventory.js';

const logger = pino({ level: 'silent' });

describe.skipIf(!redisUrl)('a daily budget that gateways race for', () => {
  it('is spent to the last search, and no further', async () => {
    const links = await Promise.all([1, 2, 3].map(() => RedisLink.open(redisUrl!, logger, 30_000)));
    onTestFinished(() => links.forEach((link) => link.close()));

    for (let limit = 1; limit <= 100; limit += 3) {
      const secret = randomUUID();
      const budgets = links.map(
        (link) =>
          new DailyBudgets({
            limit,
            clientLimits: () => new Map(),
            redis: link,
            secrets: [secret],
            clock: testClock(),
            logger,
          }),
      );

      const takes = await Promise.allSettled(
        Array.from({ length: 120 }, (_, turn) => budgets[turn % 3].take('search', { client: 'portal' })),
      );

      expect(takes.filter(({ status }) => status === 'fulfilled')).toHaveLength(limit);
    }
  });
});
