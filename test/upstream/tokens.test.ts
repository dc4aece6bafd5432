import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import type { Settings } from '../../src/config.js';
import { BOOK, STATUS } from './support/portal.js';
import { useRig } from './support/rig.js';
import { hang, html, reply, reset, type Fault } from './support/tap.js';

const { model, tap, gateway } = useRig();

const json = (status: number, body: object) =>
  reply(status, JSON.stringify(body), { 'content-type': 'application/json' });
const grant = (access_token: string, expires_in = 300) => json(200, { access_token, token_type: 'Bearer', expires_in });
const tokensSent = (operation = STATUS) => tap.calls(operation).map(({ headers }) => headers.authorization);
const withCredentials = (settings: Settings = {}) =>
  gateway({
    UPSTREAM_TOKEN_URL: `${tap.origin}/token`,
    UPSTREAM_CLIENT_ID: 'test portal',
    UPSTREAM_CLIENT_SECRET: 'ge:heim&ü',
    ...settings,
  });

describe('the access token', () => {
  it('is not sent unless it is set up', async () => {
    await (await gateway()).referral(model.addCode());

    expect(tokensSent()).toEqual([undefined]);
  });

  it('is fetched once for any number of concurrent calls', async () => {
    const portal = await withCredentials();
    tap.next('token', grant('first'));

    await Promise.all(Array.from({ length: 20 }, () => portal.referral(model.addCode())));

    expect(tokensSent()).toEqual(Array(20).fill('Bearer first'));
    expect(tokensSent('token')).toEqual([`Basic ${btoa('test%20portal:ge%3Aheim%26%C3%BC')}`]);
    expect(String(tap.calls('token')[0].body)).toBe('grant_type=client_credentials&scope=terminefuerdritte');
  });

  it('is renewed before it expires', async () => {
    const [portal, code] = [await withCredentials(), model.addCode()];
    tap.next('token', grant('first', 2), grant('second'));
    await portal.referral(code);

    await sleep(1650);
    await portal.referral(code);
    expect(tap.calls('token')).toHaveLength(2);

    await portal.referral(code);
    expect([tokensSent()[0], tokensSent()[2]]).toEqual(['Bearer first', 'Bearer second']);
  });

  it('is renewed after a 401, and the refused call is sent again', async () => {
    const [portal, code, [slot]] = [await withCredentials(), model.addCode(), model.offer(3, 1)];
    tap.next('token', grant('revoked'), grant('second'));
    tap.next(BOOK, reply(401));

    expect((await portal.book(code, slot.id)).error).toBeUndefined();

    expect(tokensSent(BOOK)).toEqual(['Bearer revoked', 'Bearer second']);
    expect(await portal.metric('billed_calls_total{operation="book",client="anonymous"}')).toBe(1);
  });

  it('is renewed only once a call, and appears in no error or log', async () => {
    const portal = await withCredentials();
    tap.next('token', grant('secret-1'), grant('secret-2'), grant('secret-3'));
    tap.next(STATUS, reply(401, 'secret-1'), reply(401, 'secret-2'));

    const { error, httpStatus } = await portal.referral(model.addCode());

    expect([httpStatus, error.code, error.upstream.status]).toEqual([200, 'UPSTREAM_REJECTED', 401]);
    expect(tap.calls('token')).toHaveLength(2);
    expect(JSON.stringify([error, portal.log])).not.toMatch(/secret-|heim/);
  });

  it.each<[string, Fault, string]>([
    ['hangs', hang, 'UPSTREAM_UNAVAILABLE'],
    ['resets', reset, 'UPSTREAM_UNAVAILABLE'],
    ['is down', html(503), 'UPSTREAM_UNAVAILABLE'],
    ['refuses us', json(401, { error: 'invalid_client' }), 'UPSTREAM_REJECTED'],
    ['sends a page', html(200), 'UPSTREAM_INVALID_RESPONSE'],
    ['sends a token that is no header value', grant('a\r\nb'), 'UPSTREAM_INVALID_RESPONSE'],
  ])('leaves no doubt about a booking when its endpoint %s', async (_, fault, expected) => {
    const portal = await withCredentials(fault === hang ? { UPSTREAM_TIMEOUT_MS: 500 } : {});
    tap.next('token', fault);

    expect((await portal.book(model.addCode(), model.offer(3, 1)[0].id)).error.code).toBe(expected);
    expect(tap.calls(BOOK)).toEqual([]);
  });
});
