import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { createAccess } from '../support/access.js';
import { startGateway, type TestGateway } from '../support/gateway.js';
import { runCli } from '../support/process.js';

const access = createAccess();
let gateway: TestGateway;
beforeAll(async () => {
  gateway = await startGateway({ DEMO_PRACTICES: 1, ...access.settings });
});
afterAll(async () => {
  await gateway.close();
  access.remove();
});

const probe = (args: string[], settings = {}) =>
  runCli(['probe', `${gateway.url}/fhir`, '--postal-code', '10115', '--code', 'sand-bxfr-2222', ...args], settings);

describe('the probe command', () => {
  it('passes on the sandbox with a token, says what it costs, and writes JUnit XML', async () => {
    const file = join(dirname(access.file), 'junit.xml');
    const PROBE_TOKEN = await access.token(gateway.url, ['terminefuerdritte']);
    const { code, stdout, stderr } = await probe(['--book', '--junit', file], { PROBE_TOKEN });
    const junit = readFileSync(file, 'utf8');

    expect(stdout).toMatch(/^\d+ passed, 0 failed, 0 skipped$/m);
    expect(code).toBe(0);
    expect(stderr).toMatch(/at most 5 billed calls.*one of the code's two cancellations/s);
    expect(junit.match(/<testcase /g)).toHaveLength(stdout.match(/^pass /gm)!.length);
    expect(stdout + stderr + junit).not.toMatch(/bxfr/i);
  });

  it('fails without a token, and says how to give one', async () => {
    const { code, stdout } = await probe([]);
    expect([code, stdout]).toEqual([1, expect.stringMatching(/FAIL +status\/answers .*--token/)]);
  });

  it('takes a wrong option for a usage error', async () => {
    const { code, stdout, stderr } = await probe(['--radius', '151']);
    expect([code, stdout, stderr]).toEqual([
      2,
      '',
      expect.stringContaining('--radius: Give a whole number from 1 to 150'),
    ]);
  });
});
