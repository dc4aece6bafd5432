import { spawnSync } from 'node:child_process';
import { expect, it } from 'vitest';

// A real PID 1 needs a container. This one is told to stop as soon as it has a listener for that.
const AS_FIRST_PROCESS = `
  const pid = process.pid;
  Object.defineProperty(process, 'pid', { value: 1 });
  process.on('newListener', (name) => name === 'SIGTERM' && setImmediate(() => process.kill(pid, name)));`;

it.each([
  [['serve'], 0],
  [['import', 'docs/examples/practices.csv'], 143],
])('stops %j with %i on a SIGTERM that comes while a container starts', (args, status) => {
  const preload = `data:text/javascript,${encodeURIComponent(AS_FIRST_PROCESS)}`;
  const command = ['--import', preload, 'dist/cli.js', ...args];
  const env = { PORT: '0', DATA_DIR: ':memory:', DEMO_PRACTICES: '1' };
  expect(spawnSync(process.execPath, command, { env, encoding: 'utf8' })).toMatchObject({ status, stdout: '' });
});
