import { connect, createServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { createServer as createTlsServer } from 'node:tls';
import { Redis } from 'ioredis';
import { describe, expect, it, onTestFinished } from 'vitest';
import { freePort, startRedis } from '../../scripts/lib/servers.js';
import { bearer, createAccess } from '../support/access.js';
import { canStartRedis } from '../support/environment.js';
import { frameForTest } from '../support/frame.js';
import { graphqlClient, REQUEST_CODE } from '../support/journey.js';
import { until } from '../support/until.js';
import type { Portal } from '../upstream/support/portal.js';
import { useRig } from '../upstream/support/rig.js';
import { listen } from '../upstream/support/tap.js';

const { model, gateway } = useRig();
const SETTINGS = { CACHE_SECRET: 'a cache secret for tests', UPSTREAM_DAILY_BUDGET: 100_000 };
const redisLines = ({ log }: Portal) => log.map((line) => JSON.parse(line)).filter(({ msg }) => msg.includes('Redis'));

async function redisServer(settings: Record<string, string> = {}) {
  const server = await startRedis({ 'repl-diskless-sync-delay': '0', ...settings });
  const admin = new Redis(server.url);
  onTestFinished(async () => {
    admin.disconnect();
    await server.remove();
  });
  return { url: server.url, port: Number(new URL(server.url).port), admin };
}

async function clusterNode(firstSlot: number, lastSlot: number) {
  const busPort = String(await freePort());
  const node = await redisServer({ 'cluster-enabled': 'yes', 'cluster-port': busPort });
  await node.admin.call('CLUSTER', 'ADDSLOTSRANGE', firstSlot, lastSlot);
  return { ...node, busPort };
}

async function expectVisitsToBeKept(portal: Portal) {
  const code = model.addCode();
  await portal.search(code);
  expect((await portal.search(code)).headers['x-cache']).toBe('hit');
}

describe.skipIf(!canStartRedis)('a running gateway', () => {
  it('follows a failover, and offers no slot whose booking the replica had missed', async () => {
    const [primary, replica] = [await redisServer(), await redisServer()];
    await replica.admin.replicaof('127.0.0.1', primary.port);
    // Like a name in the DNS: new connections go where it points, and open ones stay where they are.
    let target = primary.port;
    const address = await listen(
      createServer((socket: Socket) => {
        const onward = connect(target, '127.0.0.1').on('error', () => socket.destroy());
        socket.on('error', () => {}).on('close', () => onward.destroy());
        socket.pipe(onward).pipe(socket);
      }),
    );
    onTestFinished(address.close);
    const portal = await gateway({ ...SETTINGS, REDIS_URL: `redis://127.0.0.1:${address.port}` });
    const [mine, theirs, slots] = [model.addCode(), model.addCode(), model.offer(1, 2)];
    await portal.search(theirs);
    await until(async () =>
      expect(await replica.admin.keys('*search*')).toHaveLength((await primary.admin.keys('*search*')).length),
    );

    await replica.admin.replicaof('NO', 'ONE');
    await portal.book(mine, slots[0].id);
    await primary.admin.replicaof('127.0.0.1', replica.port);
    target = replica.port;

    await until(() => expectVisitsToBeKept(portal));
    expect(await portal.search(theirs)).toMatchObject({ ids: [slots[1].id] });
    expect(redisLines(portal)).toMatchObject([
      { cause: expect.stringContaining('READONLY') },
      { msg: 'Redis is back' },
    ]);
  });

  it('says once that Redis is full, however often a write gets through, and once that it is back', async () => {
    const { url, admin } = await redisServer();
    const portal = await gateway({ ...SETTINGS, REDIS_URL: url });
    for (let round = 0; round < 3; round++) {
      await admin.config('SET', 'maxmemory', '1');
      expect((await portal.search(model.addCode())).error).toBeUndefined();
      await admin.config('SET', 'maxmemory', '0');
      await sleep(120);
    }
    await until(() => expect(redisLines(portal).at(-1).msg).toBe('Redis is back'));

    expect(redisLines(portal)).toMatchObject([
      { cause: expect.stringContaining('OOM'), remedy: expect.stringContaining('maxmemory') },
      {},
    ]);
    await expectVisitsToBeKept(portal);
  });

  it('needs no more rights than its remedy names', async () => {
    const [{ port, admin }, access] = [await redisServer(), createAccess()];
    onTestFinished(access.remove);
    const rights = ['+@read', '+@write', '+@scripting', '+@transaction', '~termin-gateway:1:*'];
    await admin.call('ACL', 'SETUSER', 'gateway', 'on', '>secret', ...rights);
    const REDIS_URL = `redis://gateway:secret@127.0.0.1:${port}`;
    const portal = await gateway({ ...SETTINGS, ...access.settings, AUTH: 'off', REDIS_URL });

    await graphqlClient(portal.url, bearer(await (await access.portal())(portal.url, 'anna')))(REQUEST_CODE);
    await portal.referral('XN6PF4HPZ5KX');
    await portal.book(model.addCode(), model.offer(1, 2)[0].id);

    await expectVisitsToBeKept(portal);
    expect(redisLines(portal)).toEqual([]);
  });

  it('shares visits and limits through a cluster of one shard', async () => {
    const [{ url, admin }, access] = [await clusterNode(0, 16383), createAccess()];
    onTestFinished(access.remove);
    await until(async () => expect(await admin.cluster('INFO')).toContain('cluster_state:ok'));
    const settings = {
      ...SETTINGS,
      ...access.settings,
      AUTH: 'off',
      REDIS_URL: url,
      VISITOR_CODES_PER_HOUR: 1,
      UNKNOWN_CODES_PER_MINUTE: 1,
    };
    const [a, b] = [await gateway(settings), await gateway(settings)];
    const visitor = bearer(await (await access.portal())(a.url, 'anna'));

    await expectVisitsToBeKept(a);
    await graphqlClient(a.url, visitor)(REQUEST_CODE);
    await a.referral('XN6PF4HPZ5KX');

    expect((await graphqlClient(b.url, visitor)(REQUEST_CODE)).error).toBe('RATE_LIMITED');
    expect((await b.referral('XN6PF4HPZ5KX')).error.code).toBe('RATE_LIMITED');
    expect([a, b].flatMap(redisLines)).toEqual([]);
  });
});

describe.skipIf(!canStartRedis)('the start', () => {
  const logOf = async (REDIS_URL: string) => (await frameForTest({ REDIS_URL })).log;

  it.each([
    ['/16', /database 16.*out of range/],
    ['/cache', /database number/],
  ])('is refused with the database %s, and writes to no other', async (path, words) => {
    const { url, admin } = await redisServer();
    await expect(logOf(url + path)).rejects.toThrow(words);
    expect(await admin.info('commandstats')).not.toContain('cmdstat_eval');
    expect(await logOf(`${url}/15`)).toEqual([]);
  });

  it('is refused with a cluster of several shards', async () => {
    const [a, b] = [await clusterNode(0, 8000), await clusterNode(8001, 16383)];
    await a.admin.call('CLUSTER', 'MEET', '127.0.0.1', b.port, b.busPort);
    await until(async () => expect(await a.admin.cluster('SLOTS')).toHaveLength(2));
    await expect(logOf(a.url)).rejects.toThrow('cluster of 2 shards');
  });

  it.each([
    ['will not evict', ['CONFIG', 'SET', 'maxmemory', '100mb'], 'maxmemory-policy'],
    ['is full', ['CONFIG', 'SET', 'maxmemory', '1'], 'maxmemory-policy'],
    ['allows no scripts', ['ACL', 'SETUSER', 'default', '-@scripting'], 'scripts'],
    ['wants a password', ['CONFIG', 'SET', 'requirepass', 'secret'], 'password into REDIS_URL'],
  ])('goes on with one warning that says what to change if Redis %s', async (_, [command, ...rest], words) => {
    const { url, admin } = await redisServer();
    await admin.call(command, ...rest);
    const log = await logOf(url);
    await sleep(300);
    expect(log).toMatchObject([{ level: 'warn' }]);
    expect(JSON.stringify(log)).toContain(words);
  });

  it('names a Sentinel as the cause', async () => {
    const { url, remove } = await startRedis({ sentinel: [] });
    onTestFinished(remove);
    expect(await logOf(url)).toMatchObject([
      { cause: expect.stringContaining('Sentinel'), remedy: expect.stringContaining('primary') },
    ]);
  });

  it('uses a Redis without INFO, and says what that costs', async () => {
    const { url, remove } = await startRedis({ 'rename-command': ['INFO', 'HIDDEN'] });
    onTestFinished(remove);
    const portal = await gateway({ ...SETTINGS, REDIS_URL: url });
    await expectVisitsToBeKept(portal);
    expect(redisLines(portal)).toMatchObject([{ msg: expect.stringContaining('INFO') }]);
  });

  it('goes on with a warning while Redis is away, and keeps out of database 0 when it comes', async () => {
    const server = await startRedis();
    onTestFinished(server.remove);
    await server.stop();
    const log = await logOf(`${server.url}/16`);
    await server.start();
    await until(() =>
      expect(log).toMatchObject([
        { cause: expect.stringContaining('ECONNREFUSED') },
        { remedy: expect.stringContaining('database 16') },
      ]),
    );
  });

  it("sends the server's name with rediss://", async () => {
    const names: string[] = [];
    const server = await listen(
      createTlsServer({
        SNICallback(name, done) {
          names.push(name);
          done(new Error('No certificate is needed to see the name.'));
        },
      }),
    );
    onTestFinished(server.close);
    await logOf(`rediss://localhost:${server.port}`);
    await until(() => expect(names).toContain('localhost'));
  });
});
