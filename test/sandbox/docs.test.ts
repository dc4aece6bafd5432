import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { afterAll, describe, expect, it } from 'vitest';
import { packageFile } from '../../src/package-files.js';
import { findProgram } from '../support/environment.js';
import { startGateway } from '../support/gateway.js';

const read = (path: string) => readFileSync(packageFile(path), 'utf8');

function blocksOf(page: string, language: string) {
  return [...read(page).matchAll(/^```(\w+)\n(.*?)^```$/gms)]
    .filter(([, is]) => is === language)
    .map(([, , text]) => text);
}

it('shows the example that CI runs on the page about testing', () => {
  expect(blocksOf('docs/testing.md', 'js')).toEqual([read('test/consumers/example.test.js')]);
});

const gateway = await startGateway();
afterAll(() => gateway.close());

describe.skipIf(!findProgram('curl') || !findProgram('sh'))('the commands', () => {
  it.each(['docs/journey.md', 'docs/testing.md'])('of %s get the answers that it shows', async (page) => {
    const steps = blocksOf(page, 'sh');
    // No proxy settings, which would lead curl away from loopback, and no colours.
    const env = { PATH: process.env.PATH, GATEWAY: gateway.url };
    const { stdout } = await promisify(execFile)('sh', ['-euc', steps.join('echo ---\n')], { env });
    expect(stdout.split('---\n')).toEqual(blocksOf(page, 'text'));
  });
});

it('loads the example of the page about scenarios', async () => {
  const { practices } = await gateway.sandbox.load(JSON.parse(blocksOf('docs/scenarios.md', 'json')[0]));
  expect(practices[0].slots).toHaveLength(61);
});
