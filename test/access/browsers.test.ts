import request from 'supertest';
import { afterAll, describe, expect, it } from 'vitest';
import { networkOf } from '../../src/limits/callers.js';
import { createAccess } from '../support/access.js';
import { endpoint, frameForTest } from '../support/frame.js';

const access = createAccess();
afterAll(access.remove);

const ALLOW_ORIGIN = 'access-control-allow-origin';
const from = (url: string, origin: string, path = '/echo') => request(url).post(path).set('Origin', origin);
const preflight = (url: string, origin: string) =>
  request(url).options('/echo').set({
    Origin: origin,
    'Access-Control-Request-Method': 'POST',
    'Access-Control-Request-Headers': 'authorization,content-type',
  });

describe('CORS', () => {
  it('allows the listed origins only, and lets them read a refusal too', async () => {
    const { url } = await frameForTest({
      ...access.settings,
      CORS_ORIGINS: 'https://Portal.example/, https://b.example',
    });
    const { headers } = await preflight(url, 'https://portal.example').expect(204);
    expect(headers[ALLOW_ORIGIN]).toBe('https://portal.example');
    expect(headers['access-control-allow-headers']).toContain('authorization');
    await from(url, 'https://b.example').expect(401).expect(ALLOW_ORIGIN, 'https://b.example');
    for (const origin of ['https://portal.example.org', 'http://portal.example', 'http://localhost:3000', 'null']) {
      expect((await preflight(url, origin)).headers).not.toHaveProperty(ALLOW_ORIGIN);
    }
  });

  it('allows loopback origins by default in the sandbox alone', async () => {
    const sandbox = await frameForTest();
    const { headers } = await from(sandbox.url, 'http://localhost:5173').expect(ALLOW_ORIGIN, 'http://localhost:5173');
    expect(headers['access-control-expose-headers']).toContain('X-Cache');
    const inventory = await frameForTest({ ...access.settings, MODE: 'inventory' });
    expect((await preflight(inventory.url, 'http://localhost:5173')).headers).not.toHaveProperty(ALLOW_ORIGIN);
  });
});

describe('an open gateway', () => {
  it('cannot be driven by a foreign page, even one whose name points at it', async () => {
    let resets = 0;
    const { url } = await frameForTest({}, [endpoint('/sandbox', null, (_req, res) => void res.json(++resets))]);
    await from(url, 'https://foreign.example', '/sandbox').expect(403);
    await from(url, 'http://localhost.foreign.example', '/sandbox').expect(403);
    await from(url, 'null', '/sandbox').expect(403);
    await from(url, 'http://foreign.example:4000', '/sandbox').set('Host', 'foreign.example:4000').expect(403);
    await from(url, 'https://foreign.example').expect(403);
    expect(resets).toBe(0);
    await from(url, url, '/sandbox').expect(200, '1');
  });

  it('serves its own pages under a public name behind a proxy', async () => {
    const { url } = await frameForTest({ TRUSTED_PROXIES: 'loopback' });
    await from(url, 'https://sandbox.example').set('Host', 'sandbox.example').expect(200);
    await from(url, 'https://foreign.example').set('Host', 'sandbox.example').expect(403);
  });
});

it('sends security headers with every answer, errors included', async () => {
  const { url } = await frameForTest();
  for (const path of ['/echo', '/nothing']) {
    const { headers } = await request(url).get(path);
    expect(headers).toMatchObject({
      'cache-control': 'no-store',
      'referrer-policy': 'no-referrer',
      'x-content-type-options': 'nosniff',
      'x-frame-options': 'DENY',
      'strict-transport-security': expect.stringContaining('max-age='),
      'content-security-policy': expect.stringContaining("default-src 'self'"),
    });
    expect(headers['content-security-policy']).not.toMatch(/upgrade-insecure|unsafe|https:/);
    expect(headers).not.toHaveProperty('x-powered-by');
  }
});

describe("the caller's address", () => {
  it.each([
    [undefined, '203.0.113.7', '127.0.0.1'],
    ['10.0.0.0/8', '203.0.113.7', '127.0.0.1'],
    ['loopback', '198.51.100.1, 203.0.113.7', '203.0.113.7'],
    ['127.0.0.1, 10.0.0.0/8', '198.51.100.1, 203.0.113.7, 10.1.2.3', '203.0.113.7'],
    ['2', '198.51.100.1, 203.0.113.7, 10.1.2.3', '203.0.113.7'],
    ['1', '203.0.113.7:50123', '203.0.113.7'],
    ['1', '[2001:db8::1]:50123', '2001:db8::1'],
    ['1', 'unknown', '127.0.0.1'],
  ])('with TRUSTED_PROXIES=%s and X-Forwarded-For %s is %s', async (TRUSTED_PROXIES, forwarded, address) => {
    const { url } = await frameForTest({ TRUSTED_PROXIES });
    expect((await request(url).get('/echo').set('X-Forwarded-For', forwarded)).body.address).toBe(address);
  });

  it.each([
    ['203.0.113.7', '203.0.113.7'],
    ['::ffff:203.0.113.7', '203.0.113.7'],
    ['::FFFF:cb00:7107', '203.0.113.7'],
    ['2001:0DB8:0:1:aaaa::1', '2001:db8:0:1::/64'],
    ['2001:db8::1:2:3:4:5', '2001:db8:0:1::/64'],
    ['fe80::1%eth0', 'fe80:0:0:0::/64'],
  ])('%s counts as %s', (address, network) => expect(networkOf(address)).toBe(network));
});
