import { existsSync } from 'node:fs';
import { availableParallelism, loadavg } from 'node:os';
import { delimiter, join } from 'node:path';
import { postgresProgram } from '../../scripts/lib/servers.js';

export function findProgram(name: string) {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, name))
    .find((path) => existsSync(path));
}

export const databaseUrl = process.env.TEST_DATABASE_URL || undefined;
export const redisUrl = process.env.TEST_REDIS_URL || undefined;
export const referenceDir = process.env.REFERENCE_DIR || undefined;
export const xmllint = findProgram('xmllint');
/** The headless shell is the same engine without a window, and takes much less processor time. */
export const chromium = process.env.CHROMIUM || findProgram('chromium-headless-shell') || findProgram('chromium');

/** Whether a test can start a server of its own, to kill or freeze it. */
export const canStartRedis = findProgram('redis-server') !== undefined;
export const canStartPostgres = existsSync(postgresProgram('initdb')) || findProgram('initdb') !== undefined;

/** Then a request may wait out the database's timeout, and UNAVAILABLE is the right answer to it. */
export const isOverloaded = () => loadavg()[0] > 3 * availableParallelism();
