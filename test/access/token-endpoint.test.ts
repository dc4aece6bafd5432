import { readFileSync, writeFileSync } from 'node:fs';
import { decodeJwt } from 'jose';
import request from 'supertest';
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { addClient, revokeClient } from '../../src/server/access/clients-file.js';
import { bearer, createAccess, fetchToken } from '../support/access.js';
import { frameForTest, startFrame, type Frame } from '../support/frame.js';
import { until } from '../support/until.js';

const access = createAccess();
const GRANT = { grant_type: 'client_credentials' };
let frame: Frame;
let secret: string;

beforeAll(async () => {
  secret = await addClient(access.file, 'the-portal', ['terminefuerdritte', 'tvs'], ['123456789']);
  frame = await startFrame(access.settings);
});
afterEach(() => void vi.useRealTimers());
afterAll(async () => {
  await frame.close();
  access.remove();
});

const ask = (form: object | string) => request(frame.url).post('/oauth/token').type('form').send(form);
const call = (token: string, path = '/echo', url = frame.url) => request(url).get(path).set(bearer(token));

describe('/oauth/token', () => {
  it('issues a five-minute JWT for credentials sent by HTTP Basic', async () => {
    const { body, headers } = await ask(GRANT).auth('the-portal', secret).expect(200);
    expect(body).toMatchObject({ token_type: 'Bearer', expires_in: 300, scope: 'terminefuerdritte tvs' });
    const { iat, exp } = decodeJwt(body.access_token);
    expect(exp! - iat!).toBe(300);
    expect(headers['cache-control']).toBe('no-store');
    expect((await call(body.access_token, '/tvs')).body).toMatchObject({ client: 'the-portal', bsnrs: ['123456789'] });
  });

  it('takes credentials from the form, and a name that the client escaped for Basic', async () => {
    await ask({ ...GRANT, client_id: 'the-portal', client_secret: secret }).expect(200);
    await ask(GRANT).auth('the%2Dportal', secret).expect(200);
  });

  it('grants only the scopes asked for', async () => {
    const { body } = await ask({ ...GRANT, scope: 'tvs' }).auth('the-portal', secret);
    await call(body.access_token, '/tvs').expect(200);
    await call(body.access_token, '/echo').expect(403);
  });

  it('answers a wrong secret and an unknown client alike', async () => {
    const wrong = await ask(GRANT)
      .auth('the-portal', 'wrong')
      .expect(401)
      .expect('WWW-Authenticate', /^Basic/);
    const unknown = await ask(GRANT).auth('nobody', secret).expect(401);
    expect(wrong.body.error).toBe('invalid_client');
    expect(unknown.body).toEqual(wrong.body);
  });

  it.each([
    ['grant_type=password', 'unsupported_grant_type'],
    ['scope=tvs', 'invalid_request'],
    ['grant_type=client_credentials&scope=kven', 'invalid_scope'],
    ['grant_type=client_credentials&scope=tvs&scope=tvs', 'invalid_request'],
    ['grant_type=client_credentials&client_secret=twice', 'invalid_request'],
  ])('refuses %s as %s', async (form, error) => {
    expect((await ask(form).auth('the-portal', secret).expect(400)).body.error).toBe(error);
  });

  it('says which format and method it takes', async () => {
    const { body } = await request(frame.url).post('/oauth/token').send(GRANT).expect(400);
    expect(body.error_description).toContain('application/x-www-form-urlencoded');
    await request(frame.url).get('/oauth/token').expect(405).expect('Allow', 'POST');
  });
});

describe('a token', () => {
  it('ends after five minutes, though it was verified before', async () => {
    const token = await fetchToken(frame.url, 'the-portal', secret);
    await call(token).expect(200);
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 301_000 });
    expect((await call(token).expect(401)).body.error.message).toContain('expired');
  });

  it('works on another gateway with the same secret, and on none with another', async () => {
    const token = await fetchToken(frame.url, 'the-portal', secret);
    await call(token, '/echo', (await frameForTest(access.settings)).url).expect(200);
    const stranger = await frameForTest({ ...access.settings, TOKEN_SECRET: 'another secret altogether' });
    await call(token, '/echo', stranger.url).expect(401);
  });

  it('ends at once when its client is revoked, and stays dead when the name returns', async () => {
    const first = await addClient(access.file, 'short-lived', ['terminefuerdritte']);
    const token = await fetchToken(frame.url, 'short-lived', first);
    await call(token).expect(200);

    await revokeClient(access.file, 'short-lived');
    await call(token).expect(401);
    await ask(GRANT).auth('short-lived', first).expect(401);

    await call(await access.token(frame.url, ['terminefuerdritte'], [], 'short-lived')).expect(200);
    await call(token).expect(401);
  });

  it('is not honoured while the clients file is unreadable, and is again once it is repaired', async () => {
    const token = await fetchToken(frame.url, 'the-portal', secret);
    const good = readFileSync(access.file);
    onTestFinished(() => writeFileSync(access.file, good));
    writeFileSync(access.file, '{"clients": [');
    await until(() => call(token).expect(503));
    await request(frame.url).get('/readyz').expect(503);
    writeFileSync(access.file, good);
    await until(() => call(token).expect(200));
  });
});
