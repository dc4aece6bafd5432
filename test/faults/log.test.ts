import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync } from 'node:fs';
import request from 'supertest';
import { expect, it, onTestFinished } from 'vitest';
import { freePort } from '../../scripts/lib/servers.js';
import { packageFile } from '../../src/package-files.js';

const FULL_DISK = '/dev/full';

it.skipIf(!existsSync(FULL_DISK))('a gateway whose log is on a full disk serves on, and stops when told', async () => {
  const log = openSync(FULL_DISK, 'w');
  const child = spawn(process.execPath, ['dist/cli.js', 'serve'], {
    cwd: packageFile('.'),
    env: { MODE: 'upstream', AUTH: 'off', PORT: '0', UPSTREAM_URL: `http://127.0.0.1:${await freePort()}/fhir` },
    stdio: ['ignore', 'pipe', log],
  });
  closeSync(log);
  onTestFinished(() => void child.kill('SIGKILL'));
  const [banner] = await once(child.stdout, 'data');
  const [url] = /http:\S+/.exec(String(banner));

  for (let sent = 0; sent < 20; sent++) await request(url).get('/fhir/metadata').timeout(20_000).expect(200);
  child.kill('SIGTERM');
  expect(await once(child, 'exit')).toEqual([0, null]);
});
