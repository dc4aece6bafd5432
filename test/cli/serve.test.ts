import { execSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { readConfig } from '../../src/config.js';
import { createAccess } from '../support/access.js';
import { runCli, startGatewayProcess } from '../support/process.js';

describe('serve', () => {
  let gateway;
  beforeAll(async () => (gateway = await startGatewayProcess({ DEMO_PRACTICES: 1 })));
  afterAll(() => gateway.stop());

  it('prints a query that finds slots, the one that the README shows', () => {
    const [command] = /curl .*/.exec(gateway.output.stdout);
    expect(JSON.parse(execSync(`${command} --silent`).toString()).data.slots.nodes).toHaveLength(2);
    expect(readFileSync('README.md', 'utf8')).toContain(command.replace(gateway.url, 'http://127.0.0.1:4000'));
  });

  it('prints a query with a token, and no demo portal, when it demands tokens', async () => {
    const access = createAccess();
    onTestFinished(access.remove);
    const { url, output, stop } = await startGatewayProcess({ ...access.settings, DEMO_PRACTICES: 1 });
    onTestFinished(async () => void (await stop()));
    const env = { ...process.env, TOKEN: await access.token(url, ['terminefuerdritte']) };
    const [command] = /curl .*/.exec(output.stdout);
    expect(JSON.parse(execSync(`${command} --silent`, { env }).toString()).data.slots.nodes).toHaveLength(2);
    expect(output.stdout).not.toContain('Demo portal');
  });

  it('says in one line that its port is taken', async () => {
    const PORT = new URL(gateway.url).port;
    const result = await runCli(['serve'], {
      PORT,
      LOG_LEVEL: 'error',
      MODE: 'upstream',
      AUTH: 'off',
      UPSTREAM_URL: `${gateway.url}/fhir`,
    });
    expect(result).toMatchObject({ code: 1, stdout: '' });
    expect(result.stderr).toMatch(new RegExp(`^error: Port ${PORT} .* in use.*\\n$`));
  });

  it('says in one line which setting is wrong', async () => {
    const stderr = 'error: PORT must be a whole number from 0 to 65535.\n';
    expect(await runCli(['serve'], { PORT: 'http' })).toEqual({ code: 1, stdout: '', stderr });
  });

  it('needs a CACHE_SECRET with Redis outside the sandbox', async () => {
    const { code, stderr } = await runCli(['serve'], {
      MODE: 'inventory',
      REDIS_URL: gateway.url.replace('http', 'redis'),
    });
    expect([code, stderr]).toEqual([1, expect.stringContaining('CACHE_SECRET is required')]);
  });
});

it('exits with 2 on a usage error', async () => {
  expect(await runCli(['srve'])).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringMatching(/Did you mean serve/),
  });
});

describe('settings', () => {
  it('count as unset when empty, and are read whatever their case', () => {
    expect(readConfig({ PORT: '', REDIS_URL: ' ', MODE: 'Inventory' })).toMatchObject({
      PORT: 4000,
      MODE: 'inventory',
    });
  });

  it('are named when wrong, without their value', () => {
    expect(() => readConfig({ MODE: 'live', DATABASE_URL: 'mysql://user:password@host' })).toThrow(
      /^MODE must be one of sandbox, inventory, upstream; DATABASE_URL must be a URL that begins with postgres:\/\/ or postgresql:\/\/\.$/,
    );
  });
});
