import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { openDatabase } from '../../src/inventory/database/open.js';
import { createTestDatabase } from '../support/database.js';
import { databaseUrl } from '../support/environment.js';

const TIMEOUT_MS = 1500;
const UNAVAILABLE = { code: 'UNAVAILABLE' };

describe.skipIf(!databaseUrl)('a connection to PostgreSQL', () => {
  let direct: Awaited<ReturnType<typeof createTestDatabase>>;
  beforeAll(async () => void (direct = await createTestDatabase({ engine: 'PostgreSQL' })));
  afterAll(() => direct.close());

  /** The test database behind a relay that can fail. */
  async function throughRelay() {
    const target = new URL(direct.url ?? '');
    const sockets = new Set<Socket>();
    const line = { frozen: false, dropCommitAnswer: false, cut: () => sockets.forEach((socket) => socket.destroy()) };
    const relay = createServer({ allowHalfOpen: true }, (client) => {
      const server = connect(Number(target.port || 5432), target.hostname);
      client.on('data', (bytes) => line.frozen || server.write(bytes));
      server.on('data', (bytes) => {
        if (line.dropCommitAnswer && bytes.includes('COMMIT')) line.cut();
        else if (!line.frozen) client.write(bytes);
      });
      server.on('end', () => line.frozen || client.end());
      for (const socket of [client, server]) sockets.add(socket.on('error', () => undefined));
    }).listen(0, '127.0.0.1');
    await once(relay, 'listening');
    const url = Object.assign(new URL(target), { host: `127.0.0.1:${(relay.address() as AddressInfo).port}` }).href;
    const database = await openDatabase({ url, dataDir: '', kind: 'inventory', timeoutMs: TIMEOUT_MS });
    onTestFinished(async () => {
      await database.close();
      line.cut();
      relay.close();
    });
    return { database, line };
  }

  const ADD_DOCTOR = 'insert into doctors (anr) values ($1)';
  const isStored = async (anr: string) => (await direct.query('select from doctors where anr = $1', [anr])).length > 0;

  it('that is cut in a transaction gives UNAVAILABLE, keeps nothing, and is replaced', async () => {
    const { database, line } = await throughRelay();

    const interrupted = database.transaction(async (tx) => {
      await tx.query(ADD_DOCTOR, ['1000001']);
      line.cut();
      await tx.query('select 1');
    });

    await expect(interrupted).rejects.toMatchObject(UNAVAILABLE);
    expect(await isStored('1000001')).toBe(false);
    expect(await database.query('select 1 as one')).toEqual([{ one: 1 }]);
  });

  it('that loses the answer to a commit gives OUTCOME_UNKNOWN', async () => {
    const { database, line } = await throughRelay();
    line.dropCommitAnswer = true;

    const unanswered = database.transaction((tx) => tx.query(ADD_DOCTOR, ['1000002']));

    await expect(unanswered).rejects.toMatchObject({ code: 'OUTCOME_UNKNOWN' });
    expect(await isStored('1000002')).toBe(true);
  });

  it('that is known to be lost before the commit gives UNAVAILABLE', async () => {
    const { database } = await throughRelay();

    const ended = database.transaction(async (tx) => {
      const [{ pid }] = await tx.query<{ pid: number }>('select pg_backend_pid() as pid');
      await direct.query('select pg_terminate_backend($1, 10000)', [pid]);
      await direct.query('select pg_sleep(0.2)');
    });

    await expect(ended).rejects.toMatchObject(UNAVAILABLE);
  });

  it('that freezes fails every waiting request in bounded time, and recovers', async () => {
    const { database, line } = await throughRelay();
    line.frozen = true;
    const began = performance.now();

    const requests = Array.from({ length: 40 }, () => database.transaction((tx) => tx.query('select 1')));
    for (const outcome of await Promise.allSettled(requests)) expect(outcome).toMatchObject({ reason: UNAVAILABLE });

    expect(performance.now() - began).toBeLessThan(10 * TIMEOUT_MS);
    line.frozen = false;
    await expect.poll(() => database.query('select 1 as one'), { timeout: 30_000 }).toEqual([{ one: 1 }]);
  });

  it('of a gateway that freezes does not keep its locks', async () => {
    const { database, line } = await throughRelay();

    const frozen = database.transaction(async (tx) => {
      await tx.query('select from journal for update');
      line.frozen = true;
      expect(await direct.query('select from journal for update')).toHaveLength(1);
      await tx.query('select 1');
    });

    await expect(frozen).rejects.toMatchObject(UNAVAILABLE);
  });
});
