import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { readConfig, VARIABLE_NAMES } from '../../src/config.js';
import { checkSettings } from '../../src/wiring/check-settings.js';
import { runCli } from '../support/process.js';

const folder = mkdtempSync(join(tmpdir(), 'settings-'));
afterAll(() => rmSync(folder, { recursive: true }));

let files = 0;
function fileWith(content) {
  const path = join(folder, `${files++}`);
  writeFileSync(path, content);
  return path;
}

describe('wrong settings', () => {
  it('are all named by one start, whatever their kind', async () => {
    const { code, stderr } = await runCli(['serve'], {
      MODE: 'upstream',
      UPSTREM_URL: 'https://service.example',
      PORT: 'http',
      REDIS_URL: 'cache.internal',
      CLIENTS_FILE: join(folder, 'clients.json'),
      UPSTREAM_CLIENT_ID: 'portal',
      UPSTREAM_CERT_FILE: join(folder, 'client.p12'),
      WIRE_PROFILE: fileWith('{'),
      WEBHOOK_URL: 'https://portal.example/events',
    });
    expect(code).toBe(1);
    for (const part of [
      'UPSTREM_URL is not a setting and is ignored. Did you mean UPSTREAM_URL?',
      'PORT must be',
      'REDIS_URL must be',
      'CACHE_SECRET is required',
      'needs TOKEN_SECRET',
      'needs UPSTREAM_URL',
      'Set all of UPSTREAM_TOKEN_URL',
      'UPSTREAM_CERT_FILE cannot be read',
      'WIRE_PROFILE',
      'needs WEBHOOK_SECRET',
      'need DATA_KEY',
      'clients.json does not exist',
    ]) {
      expect(stderr).toContain(part);
    }
  });

  it('are not called missing as well', () => {
    const { errors } = checkSettings({
      MODE: 'upstream',
      AUTH: 'off',
      UPSTREAM_URL: 'service.example',
      REDIS_URL: 'redis://cache.example',
      CACHE_SECRET: 'short',
    });
    expect(errors).toEqual([expect.stringMatching(/^CACHE_SECRET must/), expect.stringMatching(/^UPSTREAM_URL must/)]);
  });
});

describe('a misspelt setting', () => {
  it.each([
    ['UPSTREAM_DAILY_BUGDET', 'UPSTREAM_DAILY_BUDGET'],
    ['upstream_daily_budget', 'UPSTREAM_DAILY_BUDGET'],
    ['UPSTREAM_BUDGET', 'UPSTREAM_DAILY_BUDGET'],
    ['UPSTREAM_TIMEOUT_SECONDS', 'UPSTREAM_TIMEOUT_MS'],
    ['UPSTREAM_SECRET', 'UPSTREAM_CLIENT_SECRET'],
    ['UPSTREAM_CLIENT_ID_FILE', 'UPSTREAM_CLIENT_ID'],
    ['TOKEN_SECRET_FIEL', 'TOKEN_SECRET_FILE'],
    ['CORS_ORIGIN', 'CORS_ORIGINS'],
    ['DATABASE_URI', 'DATABASE_URL'],
    ['MDOE', 'MODE'],
  ])('%s points to %s', (name, meant) => {
    expect(checkSettings({ [name]: '100' }).warnings).toEqual([
      `${name} is not a setting and is ignored. Did you mean ${meant}?`,
    ]);
  });

  it("is not seen in other programs' variables", () => {
    const names = `HOME PATH NODE NODE_ENV HOSTNAME PWD TERM USER LANG no_proxy HTTP_PROXY HTTPS_PROXY REDIS_PORT
      REDIS_SERVICE_HOST POSTGRES_PASSWORD DATABASE_USER DATABASE_URL_UNPOOLED TEST_DATABASE_URL XDG_DATA_DIRS
      KUBERNETES_PORT SSL_CERT_FILE PROBE_TOKEN npm_config_cache`.split(/\s+/);
    const source = { ...Object.fromEntries(names.map((name) => [name, 'x'])), DATABASE_URL: 'postgres://db/termin' };
    expect(checkSettings(source).warnings).toEqual([]);
  });

  it('is warned of by other commands too, apart from their output', async () => {
    const CLIENTS_FILE = join(folder, 'none.json');
    const { code, stdout, stderr } = await runCli(['client', 'list'], { CLIENTS_FILE, DATABSE_URL: 'postgres://db' });
    expect([code, stdout.includes('DATABSE_URL')]).toEqual([0, false]);
    expect(stderr).toContain('Warning: DATABSE_URL is not a setting and is ignored. Did you mean DATABASE_URL?');
  });
});

describe('a secret in a file', () => {
  const secret = 'a-secret-of-enough-length';

  it('works for every secret and URL', () => {
    const secrets = ['TOKEN_SECRET', 'CACHE_SECRET_FALLBACK', 'WEBHOOK_SECRET', 'DATA_KEY', 'UPSTREAM_KEY_PASSPHRASE'];
    const urls = ['DATABASE_URL', 'REDIS_URL', 'WEBHOOK_URL', 'UPSTREAM_PROXY_URL'];
    expect(VARIABLE_NAMES).toEqual(expect.arrayContaining([...secrets, ...urls].map((name) => `${name}_FILE`)));
  });

  it.each([
    ['a last line break', `${secret}\n`],
    ['CRLF and a byte-order mark', `\uFEFF${secret}\r\n`],
    ['UTF-16, as PowerShell writes it', Buffer.from(`\uFEFF${secret}\r\n`, 'utf16le')],
  ])('is read with %s', (_name, content) => {
    expect(readConfig({ TOKEN_SECRET_FILE: fileWith(content) }).TOKEN_SECRET).toBe(secret);
  });

  it("may also be in the variable, where a container's start script has put it", () => {
    expect(readConfig({ TOKEN_SECRET: secret, TOKEN_SECRET_FILE: fileWith(`${secret}\n`) }).TOKEN_SECRET).toBe(secret);
  });

  it.each([
    [{ TOKEN_SECRET_FILE: secret }, 'TOKEN_SECRET_FILE must name a text file that this user can read (ENOENT).'],
    [{ TOKEN_SECRET_FILE: folder }, 'TOKEN_SECRET_FILE must name a text file that this user can read (EISDIR).'],
    [{ TOKEN_SECRET_FILE: fileWith('\n') }, 'TOKEN_SECRET_FILE names an empty file.'],
    [{ DATA_KEY_FILE: fileWith(secret) }, expect.stringMatching(/^DATA_KEY must be 64 hex/)],
    [{ TOKEN_SECRET: secret, TOKEN_SECRET_FILE: fileWith(`${secret}!`) }, expect.stringContaining('both set')],
  ])('is refused, and not shown, if it is wrong: %#', (source, error) => {
    const { errors } = checkSettings(source);
    expect(errors).toEqual([error]);
    expect(errors[0]).not.toContain(secret);
  });
});
