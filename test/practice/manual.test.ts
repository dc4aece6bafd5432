import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect, it, onTestFinished } from 'vitest';
import { findProgram } from '../support/environment.js';
import { startGateway } from '../support/gateway.js';

it.skipIf(!findProgram('bash') || !findProgram('curl'))('runs the commands in the manual as printed', async () => {
  const gateway = await startGateway({ DEMO_PRACTICES: 1 });
  onTestFinished(() => gateway.close());
  const page = readFileSync(new URL('../../docs/inventory/practice-side.md', import.meta.url), 'utf8');
  const script = [...page.matchAll(/^```sh\n(.*?)^```/gms)].map((block) => block[1]).join('');
  const promised = [...script.matchAll(/# prints (.*)/g)].map((comment) => comment[1]);

  const env = { ...process.env, URL: gateway.url, no_proxy: '127.0.0.1', NO_COLOR: '1', FORCE_COLOR: undefined };
  const { stdout } = await promisify(execFile)('bash', ['-euo', 'pipefail', '-c', script], { env });
  expect(promised).toHaveLength(6);
  expect(
    stdout
      .replace(/^\w{4}-\w{4}-\w{4}$/m, 'XXXX-XXXX-XXXX')
      .trim()
      .split('\n'),
  ).toEqual(promised);
});
