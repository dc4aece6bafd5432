import type { Redis } from 'ioredis';
import { messageOf } from '../domain/errors.js';

/** Runs the command, and again on an empty key if something else has written a value of another type there. */
export function replacingWrongType<Result>(redis: Redis, key: string, command: () => Promise<Result>): Promise<Result> {
  return command().catch(async (error: unknown) => {
    if (!messageOf(error).includes('WRONGTYPE')) throw error;
    await redis.del(key);
    return command();
  });
}
