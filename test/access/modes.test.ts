import request from 'supertest';
import { afterAll, describe, expect, it } from 'vitest';
import { SetupError } from '../../src/domain/errors.js';
import { bearer, createAccess } from '../support/access.js';
import { frameForTest, startFrame } from '../support/frame.js';

const access = createAccess();
const credentials = { ...access.settings, AUTH: undefined };
afterAll(access.remove);

describe('the start', () => {
  it.each([
    [{ MODE: 'inventory' }, 'MODE=inventory needs credentials'],
    [{ MODE: 'upstream' }, 'MODE=upstream needs credentials'],
    [{ AUTH: 'on' }, 'AUTH=on needs credentials'],
    [{ MODE: 'inventory', ...credentials, AUTH: 'off' }, 'AUTH=off is not allowed'],
    [{ MODE: 'upstream', AUTH: 'off', HOST: '0.0.0.0' }, 'needs a loopback HOST'],
    [{ MODE: 'upstream', AUTH: 'off', HOST: '127.example' }, 'needs a loopback HOST'],
    [{ MODE: 'inventory', CLIENTS_FILE: access.file }, 'needs TOKEN_SECRET'],
    [{ MODE: 'inventory', ...credentials, CLIENTS_FILE: `${access.file}.typo` }, 'does not exist'],
    [{ AUTH_ISSUER: 'https://login.example' }, 'also needs AUTH_JWKS_URL and AUTH_AUDIENCE'],
    [{ AUTH_ISSUER: 'i', AUTH_AUDIENCE: 'a', AUTH_JWKS_URL: 'http://login.example/keys' }, 'must begin with https://'],
    [{ CORS_ORIGINS: '*' }, 'CORS_ORIGINS must list origins'],
    [{ CORS_ORIGINS: 'https://portal.example/app' }, 'CORS_ORIGINS must list origins'],
    [{ TRUSTED_PROXIES: 'true' }, 'TRUSTED_PROXIES must be'],
    [{ TRUSTED_PROXIES: '10.0.0.0/33' }, 'TRUSTED_PROXIES must be'],
  ])('is refused with %o', async (settings, message) => {
    const start = startFrame(settings);
    await expect(start).rejects.toThrow(SetupError);
    await expect(start).rejects.toThrow(message);
  });
});

describe('a request without a token', () => {
  it('acts as the demo practice in a sandbox without credentials, which ignores a token', async () => {
    const { url } = await frameForTest();
    expect((await request(url).get('/tvs')).body).toMatchObject({ client: 'anonymous', bsnrs: ['999999901'] });
    await request(url).get('/echo').set(bearer('left over')).expect(200);
  });

  it('is let into a sandbox with credentials, which checks any token that is sent', async () => {
    const { url, log } = await frameForTest(credentials);
    await request(url).get('/tvs').expect(200);
    await request(url).get('/tvs').set(bearer('wrong')).expect(401);
    const token = await access.token(url, ['tvs'], ['123456789']);
    expect((await request(url).get('/tvs').set(bearer(token))).body.bsnrs).toEqual(['123456789']);
    expect(log).toContainEqual(expect.objectContaining({ level: 'warn', msg: expect.stringContaining('AUTH=on') }));
  });

  it.each([{ AUTH: 'on' }, { MODE: 'inventory' }, { MODE: 'upstream' }])('is refused with %o', async (settings) => {
    const { url } = await frameForTest({ ...credentials, ...settings });
    await request(url).get('/echo').expect(401).expect('WWW-Authenticate', 'Bearer scope="terminefuerdritte"');
  });

  it('is let in upstream with AUTH=off on loopback, and acts for no practice', async () => {
    const { url } = await frameForTest({ MODE: 'upstream', AUTH: 'off' });
    expect((await request(url).get('/echo').expect(200)).body.bsnrs).toEqual([]);
  });
});
