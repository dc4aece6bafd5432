import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import request from 'supertest';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { startPostgres, type Server } from '../../scripts/lib/servers.js';
import { canStartPostgres } from '../support/environment.js';
import { startGateway } from '../support/gateway.js';
import { BOOK, BOOKING, graphqlClient, IN_BERLIN, PATIENT, REQUEST_CODE, SEARCH } from '../support/journey.js';
import { runCli } from '../support/process.js';
import { until } from '../support/until.js';
import { queryOn } from './records.js';

/** An address that can be pointed elsewhere, as a DNS name can. Open connections stay where they are. */
async function movableAddress(first: Server) {
  let target = first;
  const sockets = new Set<Socket>();
  const relay = createServer((client) => {
    const server = connect(Number(new URL(target.url).port), '127.0.0.1');
    client.pipe(server).pipe(client);
    for (const socket of [client, server]) {
      sockets.add(socket.on('error', () => undefined).on('close', () => [client, server].forEach((s) => s.destroy())));
    }
  }).listen(0, '127.0.0.1');
  await once(relay, 'listening');
  const cut = () => sockets.forEach((socket) => socket.destroy());
  onTestFinished(() => void (cut(), relay.close()));
  const url = `postgres://postgres@127.0.0.1:${(relay.address() as AddressInfo).port}/postgres`;
  return { url, cut, pointTo: (server: Server) => void (target = server) };
}

describe.skipIf(!canStartPostgres)('with a PostgreSQL standby', () => {
  let primary: Server;
  let standby: Server;
  beforeAll(async () => {
    primary = await startPostgres({ fsync: 'off' });
    standby = await startPostgres({ fsync: 'off' }, primary);
  });
  afterAll(() => Promise.all([standby?.remove(), primary.remove()]));

  async function start() {
    const address = await movableAddress(primary);
    const gateway = await startGateway({ DATABASE_URL: address.url, DEMO_PRACTICES: 1, LOG_LEVEL: 'silent' });
    onTestFinished(gateway.close);
    const ask = graphqlClient(gateway.url);
    async function book() {
      const code = (await ask(REQUEST_CODE)).data.requestReferralCode.code;
      const [{ id: slotId }] = (await ask(SEARCH, { search: IN_BERLIN })).data.slots.nodes;
      return { code, ...(await ask(BOOK, { input: { referralCode: code, slotId, patient: PATIENT } })).data.bookSlot };
    }
    const requestCodes = async () =>
      (await Promise.all(Array.from({ length: 20 }, () => ask(REQUEST_CODE)))).map(({ error }) => error);
    return { address, ask, book, requestCodes, ready: () => request(gateway.url).get('/readyz') };
  }

  async function caughtUp() {
    const [{ lsn }] = await queryOn(primary.url)('select pg_current_wal_lsn()::text as lsn');
    const replayed = () => queryOn(standby.url)('select where pg_last_wal_replay_lsn() >= $1', [lsn]);
    await vi.waitUntil(async () => (await replayed()).length > 0, 30_000);
  }

  it('behind the address for a moment, it is not ready and offers nothing, and then serves at once', async () => {
    const { address, ask, book, requestCodes, ready } = await start();
    await caughtUp();
    address.pointTo(standby);
    address.cut();

    expect(new Set(await requestCodes())).toEqual(new Set(['UNAVAILABLE']));
    expect((await ask(SEARCH, { search: IN_BERLIN })).error).toBe('UNAVAILABLE');
    expect((await ready().expect(503)).text).toContain('read-only');

    address.pointTo(primary);
    expect(new Set(await requestCodes())).toEqual(new Set([undefined]));
    await book();
    await ready().expect(200);
  });

  it.each(['a write', 'readiness'])('%s drops every connection once one is read-only', async (finder) => {
    const { address, ask, requestCodes, ready } = await start();
    const admin = queryOn(primary.url);
    const find = async () =>
      finder === 'readiness' ? (await ready()).ok : (await ask(REQUEST_CODE)).error !== 'UNAVAILABLE';
    await admin('alter role postgres set default_transaction_read_only = on');
    try {
      address.cut();
      await until(async () => expect((await ask(SEARCH, { search: IN_BERLIN })).error).toBeUndefined());
      expect(await find()).toBe(false);
      await Promise.all(Array.from({ length: 20 }, () => ask(SEARCH, { search: IN_BERLIN })));
    } finally {
      await admin('begin read write; alter role postgres reset default_transaction_read_only; commit');
    }

    // It may pass already, if work in the background has met a read-only connection first.
    await find();

    expect(new Set(await requestCodes())).toEqual(new Set([undefined]));
    await ready().expect(200);
  });

  it('a gateway refuses to start on it in one line, and an export may read it', async () => {
    await start();
    await caughtUp();

    await expect(startGateway({ DATABASE_URL: standby.url })).rejects.toThrow(
      /^DATABASE_URL: .*standby. Name the primary.$/,
    );
    const { code, stdout } = await runCli(['export', '--bsnr', '999999901'], { DATABASE_URL: standby.url });
    expect({ code, stdout }).toEqual({ code: 0, stdout: expect.stringContaining('<Slot') });
  });

  it('promoted after the loss of the primary, it has the bookings and takes new ones', async () => {
    const { address, ask, book, ready } = await start();
    const { code, id } = await book();
    await caughtUp();

    await primary.stop();
    address.pointTo(standby);
    await ready().expect(503);
    await queryOn(standby.url)('select pg_promote()');

    await ready().expect(200);
    expect((await ask(BOOKING, { code })).data.booking.id).toBe(id);
    expect((await book()).id).not.toBe(id);
  });
});
