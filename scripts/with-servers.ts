// Runs a command with TEST_DATABASE_URL and TEST_REDIS_URL set to private servers, and removes them afterwards.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { startPostgres, startRedis } from './lib/servers.js';

const [program, ...args] = process.argv.slice(2);
if (!program) throw new Error('Usage: with-servers.ts COMMAND [ARGUMENT…]');

const postgres = await startPostgres({ max_connections: '300', fsync: 'off' });
const redis = await startRedis();
try {
  const env = { ...process.env, TEST_DATABASE_URL: postgres.url, TEST_REDIS_URL: redis.url };
  const child = spawn(program, args, { env, stdio: 'inherit' });
  for (const signal of ['SIGINT', 'SIGTERM'] as const) process.on(signal, () => child.kill(signal));
  const [code] = (await once(child, 'exit')) as [number | null];
  process.exitCode = code ?? 1;
} finally {
  await Promise.all([postgres.remove(), redis.remove()]);
}
