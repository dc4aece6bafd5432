import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TLSSocket } from 'node:tls';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import type { Settings } from '../../src/config.js';
import { findProgram } from '../support/environment.js';
import { startProxy } from '../support/proxy.js';
import { useRig } from './support/rig.js';
import { listen } from './support/tap.js';

const { model, tap, gateway } = useRig();
const statusThrough = async (settings: Settings) => (await gateway(settings)).referral(model.addCode());

it('keeps a connection alive between calls', async () => {
  const [portal, code] = [await gateway(), model.addCode()];

  for (let call = 0; call < 3; call++) await portal.referral(code);

  expect(tap.seen).toHaveLength(3);
  expect(new Set(tap.seen.map(({ socket }) => socket)).size).toBe(1);
});

it.each<[Settings, RegExp]>([
  [{ UPSTREAM_URL: '' }, /needs UPSTREAM_URL/],
  [{ UPSTREAM_URL: 'http://user:pass@127.0.0.1' }, /cannot hold credentials/],
  [{ UPSTREAM_CLIENT_ID: 'portal' }, /Set all of UPSTREAM_TOKEN_URL/],
  [{ UPSTREAM_CA_FILE: 'no-such-file.pem' }, /UPSTREAM_CA_FILE cannot be read/],
  [{ UPSTREAM_CA_FILE: import.meta.filename }, /UPSTREAM_CA_FILE holds no certificate/],
  [{ UPSTREAM_KEY_FILE: import.meta.filename }, /needs UPSTREAM_CERT_FILE/],
  [{ UPSTREAM_CERT_FILE: import.meta.filename }, /do not make a client certificate/],
])('refuses to start with wrong settings: %#', async (settings, message) => {
  await expect(gateway(settings)).rejects.toMatchObject({
    name: 'SetupError',
    message: expect.stringMatching(message),
  });
});

describe.skipIf(!findProgram('openssl'))('a service that demands a client certificate', () => {
  let folder: string;
  let server: Awaited<ReturnType<typeof listen>>;
  const file = (name: string) => join(folder, name);
  const trusting = () => ({
    UPSTREAM_URL: `https://127.0.0.1:${server.port}/v1`,
    UPSTREAM_CA_FILE: file('service.pem'),
  });
  const pem = () => ({ ...trusting(), UPSTREAM_CERT_FILE: file('portal.pem'), UPSTREAM_KEY_FILE: file('portal.key') });

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'termin-tls-'));
    const openssl = (command: string) => execFileSync('openssl', command.split(' '), { cwd: folder, stdio: 'pipe' });
    for (const name of ['service', 'portal']) {
      const key = `-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout ${name}.key`;
      openssl(`req -x509 ${key} -out ${name}.pem -days 2 -subj /CN=${name} -addext subjectAltName=IP:127.0.0.1`);
    }
    openssl('pkcs12 -export -in portal.pem -inkey portal.key -out portal.p12 -passout pass:geheim');
    // The service's own certificate rides along as if it were of the portal's chain.
    openssl('pkcs12 -export -in portal.pem -inkey portal.key -certfile service.pem -out chain.p12 -passout pass:');
    openssl('x509 -in service.pem -outform der -out service.der');
    const [cert, key, ca] = ['service.pem', 'service.key', 'portal.pem'].map((name) => readFileSync(file(name)));
    server = await listen(createServer({ cert, key, ca, requestCert: true }, tap.handler));
  });
  afterAll(async () => {
    await server.close();
    rmSync(folder, { recursive: true });
  });

  it('is reached with a PEM certificate and key', async () => {
    expect((await statusThrough(pem())).status).toBe('FREE');
    expect((tap.seen[0].socket as TLSSocket).getPeerCertificate().subject.CN).toBe('portal');
  });

  it('is reached with a PKCS #12 file and its passphrase, and an authority in DER', async () => {
    const settings = { ...trusting(), UPSTREAM_CA_FILE: file('service.der'), UPSTREAM_CERT_FILE: file('portal.p12') };

    expect((await statusThrough({ ...settings, UPSTREAM_KEY_PASSPHRASE: 'geheim' })).status).toBe('FREE');
    await expect(gateway({ ...settings, UPSTREAM_KEY_PASSPHRASE: 'falsch' })).rejects.toThrow(
      /UPSTREAM_KEY_PASSPHRASE/,
    );
  });

  it('is reached through a proxy', async () => {
    const proxy = await startProxy(server.port);

    expect((await statusThrough({ ...pem(), UPSTREAM_PROXY_URL: proxy.url })).status).toBe('FREE');
    expect(proxy.tunnels).toEqual([{ to: `127.0.0.1:${server.port}`, credentials: `Basic ${btoa('user:pass')}` }]);
    expect(tap.seen[0].headers).not.toHaveProperty('proxy-authorization');
  });

  it('is trusted by UPSTREAM_CA_FILE alone, whatever chain a PKCS #12 file holds', async () => {
    const settings = { ...trusting(), UPSTREAM_CERT_FILE: file('chain.p12') };

    const { error } = await statusThrough({ ...settings, UPSTREAM_CA_FILE: file('portal.pem') });

    expect(error.message).toContain('CERT_UNTRUSTED');
    expect(tap.seen).toEqual([]);
    expect((await statusThrough(settings)).status).toBe('FREE');
  });

  it('names the proxy and its status when that refuses', async () => {
    const proxy = await startProxy(server.port, '407 Proxy Authentication Required');
    const portal = await gateway({ ...pem(), UPSTREAM_PROXY_URL: proxy.url, LOG_LEVEL: 'warn' });

    await portal.referral(model.addCode());

    expect(portal.log.join()).toMatch(/the proxy 127\.0\.0\.1:\d+ answered with HTTP 407/);
    expect(portal.log.join()).not.toContain('user:pass');
  });

  it('bills and books nothing when it refuses the certificate with an alert under TLS 1.3', async () => {
    const portal = await gateway(trusting());

    const { error } = await portal.book(model.addCode(), model.offer(1, 1)[0].id);

    expect(error).toMatchObject({
      code: 'UPSTREAM_UNAVAILABLE',
      message: expect.stringContaining('UPSTREAM_CERT_FILE'),
    });
    const metrics = await (await fetch(`${portal.url}/metrics`)).text();
    expect(metrics).toMatch(/operation="book",outcome="unsent"} 1$/m);
    expect(metrics).not.toMatch(/billed.* [1-9]$/m);
  });

  it('points to the certificate when it hangs up without an alert', async () => {
    const stranger = { UPSTREAM_CERT_FILE: file('service.pem'), UPSTREAM_KEY_FILE: file('service.key') };

    expect((await statusThrough({ ...trusting(), ...stranger })).error.message).toContain('UPSTREAM_CERT_FILE');
  });

  it('is not started on with an expired certificate', async () => {
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 3 * 86_400_000 });
    onTestFinished(() => void vi.useRealTimers());

    for (const settings of [pem(), { ...trusting(), UPSTREAM_CERT_FILE: file('chain.p12') }]) {
      await expect(gateway(settings)).rejects.toThrow(/UPSTREAM_CERT_FILE expired at/);
    }
  });

  it('is not reached without the certificate, and not trusted without the authority', async () => {
    const untrusted = await statusThrough({ ...pem(), UPSTREAM_CA_FILE: '' });

    expect(untrusted.error).toMatchObject({
      code: 'UPSTREAM_UNAVAILABLE',
      message: expect.stringMatching(/SELF_SIGNED/),
    });
    expect((await statusThrough(trusting())).error.code).toBe('UPSTREAM_UNAVAILABLE');
    expect(tap.seen).toEqual([]);
  });
});
