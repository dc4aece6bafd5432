import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { exportJWK, exportSPKI, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import request from 'supertest';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { bearer } from '../support/access.js';
import { frameForTest, startFrame, type Frame } from '../support/frame.js';
import { startProxy } from '../support/proxy.js';

const keys = await generateKeyPair('ES256', { extractable: true });
const jwks = JSON.stringify({ keys: [{ ...(await exportJWK(keys.publicKey)), kid: 'one' }] });
const provider = createServer((req, res) => (req.url === '/jwks' ? res.end(jwks) : res.writeHead(500).end()));
let frame: Frame;

const settings = (path: string) => ({
  MODE: 'inventory',
  AUTH_ISSUER: 'https://login.example',
  AUTH_AUDIENCE: 'appointments',
  AUTH_JWKS_URL: `http://127.0.0.1:${(provider.address() as AddressInfo).port}${path}`,
});

beforeAll(async () => {
  await once(provider.listen(0, '127.0.0.1'), 'listening');
  frame = await startFrame(settings('/jwks'));
});
afterAll(async () => {
  await frame.close();
  provider.close().closeAllConnections();
});

const inSeconds = (seconds: number) => Math.floor(Date.now() / 1000) + seconds;
const claims = (changed: object = {}) => ({
  iss: 'https://login.example',
  aud: 'appointments',
  exp: inSeconds(300),
  client_id: 'calendar',
  scope: 'openid tvs',
  bsnr: ['123456789', '012345678'],
  ...changed,
});
const sign = (changed?: object, key: CryptoKey | Uint8Array = keys.privateKey, header = { alg: 'ES256', kid: 'one' }) =>
  new SignJWT(claims(changed)).setProtectedHeader(header).sign(key);
const call = (token: string, url = frame.url) => request(url).get('/tvs').set(bearer(token));

describe('a token of an outside provider', () => {
  it('acts for the practices in its bsnr array', async () => {
    const { body } = await call(await sign()).expect(200);
    expect(body).toMatchObject({ client: 'provider:calendar', bsnrs: ['123456789', '012345678'] });
  });

  it('is checked with keys that come through PROXY_URL', async () => {
    const proxy = await startProxy((provider.address() as AddressInfo).port);
    const { url } = await frameForTest({ ...settings('/jwks'), PROXY_URL: proxy.url });
    await call(await sign(), url).expect(200);
    expect(proxy.tunnels).toHaveLength(1);
  });

  it("passes when the provider's clock is a little ahead, and never past its end", async () => {
    await call(await sign({ nbf: inSeconds(4) })).expect(200);
    await call(await sign({ exp: inSeconds(0) })).expect(401);
  });

  it.each([
    ['another issuer', { iss: 'https://other.example' }, '"iss"'],
    ['another audience', { aud: 'billing' }, '"aud"'],
    ['no expiry', { exp: undefined }, '"exp"'],
    ['an expiry in the past', { exp: inSeconds(-1) }, 'expired'],
    ['a start in the future', { nbf: inSeconds(600) }, '"nbf"'],
    ['no client', { client_id: undefined }, 'names no client'],
  ])('is refused with %s', async (_name, changed, cause) => {
    expect((await call(await sign(changed)).expect(401)).body.error.message).toContain(cause);
  });

  it.each([
    ['another scope', { scope: 'tvs-admin' }],
    ['no scope', { scope: undefined }],
    ['no BSNR', { bsnr: [] }],
    ['a BSNR that is no array', { bsnr: '123456789' }],
    ['a BSNR that is a number', { bsnr: [123456789] }],
  ])('is forbidden with %s', async (_name, changed) => {
    expect((await call(await sign(changed)).expect(403)).body.error.code).toBe('FORBIDDEN');
  });

  it('is refused when it is unsigned, signed by a stranger, or keyed with the public key', async () => {
    const stranger = (await generateKeyPair('ES256')).privateKey;
    const publicKey = Buffer.from(await exportSPKI(keys.publicKey));
    for (const token of [
      new UnsecuredJWT(claims()).encode(),
      await sign({}, stranger),
      await sign({}, stranger, { alg: 'ES256', kid: 'two' }),
      await sign({}, publicKey, { alg: 'HS256', kid: 'one' }),
      await sign({}, publicKey, { alg: 'HS512', kid: 'one' }),
      'not-a-jwt',
    ]) {
      await call(token).expect(401).expect('WWW-Authenticate', 'Bearer error="invalid_token"');
    }
  });

  it('gets 503 and not 401 while the keys cannot be fetched', async () => {
    const { url } = await frameForTest(settings('/broken'));
    const { body } = await call(await sign(), url)
      .expect(503)
      .expect('Retry-After', '1');
    expect(body.error.code).toBe('UNAVAILABLE');
  });
});
