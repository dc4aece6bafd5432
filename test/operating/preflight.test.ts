import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { freePort, startRedis } from '../../scripts/lib/servers.js';
import { newReceiverSecret } from '../../src/notifications/receiver.js';
import { packageFile } from '../../src/package-files.js';
import { preflight } from '../../src/preflight/preflight.js';
import { addClient, changeClient } from '../../src/server/access/clients-file.js';
import { DATA_KEY, sql, startReceiver } from '../notifications/support.js';
import { createAccess } from '../support/access.js';
import { createServerDatabase } from '../support/database.js';
import { canStartRedis, databaseUrl, findProgram, redisUrl } from '../support/environment.js';
import { startForeignService } from '../support/foreign-service.js';
import { startGateway } from '../support/gateway.js';
import { runCli } from '../support/process.js';
import { STATUS } from '../upstream/support/portal.js';
import { useRig } from '../upstream/support/rig.js';
import { hang, html, listen, outcome, reply } from '../upstream/support/tap.js';

const { model, tap, gateway } = useRig();
const folder = mkdtempSync(join(tmpdir(), 'termin-preflight-'));
afterAll(() => rmSync(folder, { recursive: true }));

const json = (status, body) => reply(status, JSON.stringify(body), { 'content-type': 'application/json' });
const grant = json(200, { access_token: 'token', expires_in: 300 });
const upstream = () => ({ MODE: 'upstream', AUTH: 'off', UPSTREAM_URL: tap.url });
const credentials = () => ({
  UPSTREAM_TOKEN_URL: `${tap.origin}/token`,
  UPSTREAM_CLIENT_ID: 'portal',
  UPSTREAM_CLIENT_SECRET: 'top-secret-value',
});
const shared = (REDIS_URL) => ({ REDIS_URL, CACHE_SECRET: DATA_KEY });
/** Each as `Check: finding`. */
const findings = async (settings) =>
  (await preflight({ ...upstream(), ...settings })).flatMap((check) =>
    check.findings.map((f) => `${check.name}: ${f}`),
  );
const one = (pattern) => [expect.stringMatching(pattern)];

describe.skipIf(!databaseUrl || !redisUrl)('the command', () => {
  it('passes a sound deployment without a billed call, and creates no table', async () => {
    const [database, receiver] = await Promise.all([createServerDatabase(), startReceiver()]);
    onTestFinished(() => Promise.all([database.drop(), receiver.close()]));
    tap.next('token', grant);

    const { code, stdout } = await runCli(['preflight'], {
      ...{ ...upstream(), ...credentials(), ...shared(redisUrl), ...receiver.settings },
      ...{ DATABASE_URL: database.url, DATA_KEY, KEEP_RECORDS: true, DATA_DIR: join(folder, 'unused') },
    });

    expect(stdout.match(/^\w+ +\w+$/gm)).toEqual(
      ['Settings', 'Database', 'Redis', 'Service', 'Receivers'].map((name) => `ok    ${name}`),
    );
    expect(code).toBe(0);
    expect(tap.seen.map(({ operation }) => operation)).toEqual(['token', STATUS]);
    expect(receiver.taken).toMatchObject([{ type: 'webhook.test' }]);
    expect(await sql(database.url, `select from pg_tables where schemaname = 'public'`)).toEqual([]);
    expect(existsSync(join(folder, 'unused'))).toBe(false);
  });

  it('names the faults of all parts in one run, without a secret, and exits with 1', async () => {
    const nowhere = `user:top-secret-value@127.0.0.1:${await freePort()}`;
    tap.next('token', json(401, { error: 'invalid_client' }));

    const { code, stdout, stderr } = await runCli(['preflight'], {
      ...{ ...upstream(), ...credentials(), ...shared(`redis://${nowhere}`), DATABASE_URL: `postgres://${nowhere}/x` },
      ...{ PORT: 'http', UPSTREAM_DAILY_BUGDET: 100 },
    });

    expect(code).toBe(1);
    expect(stdout.match(/^ +! .*/gm)).toEqual(
      [
        /PORT must be/,
        /Did you mean UPSTREAM_DAILY_BUDGET/,
        /ECONNREFUSED.*Check its host and port/,
        /ECONNREFUSED.*check the host and port in REDIS_URL/,
        /invalid_client.*UPSTREAM_CLIENT_SECRET/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
    expect(stdout + stderr).not.toContain('top-secret-value');
  });
});

it('skips a part whose setting is wrong, and does not pass it', async () => {
  const results = await preflight({ ...upstream(), ...shared('cache.internal'), UPSTREAM_CA_FILE: join(folder, 'x') });
  expect(results.map(({ name, skipped }) => [name, skipped])).toEqual([
    ['Settings', undefined],
    ['Redis', true],
    ['Service', true],
  ]);
});

describe('the service', () => {
  const generic404 = `<OperationOutcome xmlns="http://hl7.org/fhir"><issue><severity value="error"/><code value="not-found"/></issue></OperationOutcome>`;

  it.each([
    ['a page for 404', html(404), /UPSTREAM_URL.*with its path/],
    ['a page for 200', html(200), /UPSTREAM_URL/],
    ['an empty answer', reply(200), /UPSTREAM_URL/],
    ['a redirect', reply(302, '', { location: '/login' }), /UPSTREAM_URL/],
    ["a FHIR server's 404", reply(404, generic404), /UPSTREAM_URL/],
    ['401 without a token', reply(401), /UPSTREAM_TOKEN_URL/],
    ['403', reply(403), /UPSTREAM_CERT_FILE.*scope/],
    ['503', html(503), /503.*Try again later/],
  ])('is found wrong by %s', async (_name, fault, pattern) => {
    tap.next(STATUS, fault);
    expect(await findings({})).toEqual(one(pattern));
  });

  it('is found silent', async () => {
    tap.next(STATUS, hang);
    expect(await findings({ UPSTREAM_TIMEOUT_MS: 50 })).toEqual(one(/in time.*firewall/));
  });

  it.each([
    [json(400, { error: 'invalid_scope' }), /dritte\.oauth\.scope/],
    [html(404), /Check UPSTREAM_TOKEN_URL/],
    [html(200), /Check UPSTREAM_TOKEN_URL/],
  ])('is not called without a token: %#', async (fault, pattern) => {
    tap.next('token', fault);
    expect(await findings(credentials())).toEqual(one(pattern));
    expect(tap.calls(STATUS)).toEqual([]);
  });

  it('passes when it refuses the made-up code in words of its own', async () => {
    tap.next(STATUS, reply(404, outcome('X9', 'Unbekannt')));
    expect(await findings({})).toEqual([]);
    expect(await findings({ UPSTREAM_URL: (await startForeignService()).url })).toEqual([]);
  });

  it('is found wrong when it is a gateway, and the path is missing or too long', async () => {
    const { url } = await gateway();
    expect(await findings({ UPSTREAM_URL: url })).toEqual(one(/Check UPSTREAM_URL/));
    expect(await findings({ UPSTREAM_URL: `${url}/fhir/v1` })).toEqual(one(/Check UPSTREAM_URL/));
    expect(await findings({ UPSTREAM_URL: `${url}/fhir` })).toEqual([]);
  });

  it.skipIf(!findProgram('openssl'))('has its certificate and ours checked', async () => {
    const file = (name) => join(folder, name);
    for (const name of ['service', 'portal']) {
      const key = `-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout ${name}.key`;
      const command = `req -x509 ${key} -out ${name}.pem -days 2 -subj /CN=${name} -addext subjectAltName=IP:127.0.0.1`;
      execFileSync('openssl', command.split(' '), { cwd: folder, stdio: 'pipe' });
    }
    const [cert, key, ca] = ['service.pem', 'service.key', 'portal.pem'].map((name) => readFileSync(file(name)));
    const server = await listen(createTlsServer({ cert, key, ca, requestCert: true }, tap.handler));
    onTestFinished(server.close);
    const untrusted = { UPSTREAM_URL: `https://127.0.0.1:${server.port}/v1` };
    const trusted = { ...untrusted, UPSTREAM_CA_FILE: file('service.pem') };
    const ours = { ...trusted, UPSTREAM_CERT_FILE: file('portal.pem'), UPSTREAM_KEY_FILE: file('portal.key') };

    expect(await findings(untrusted)).toEqual(one(/UPSTREAM_CA_FILE/));
    expect(await findings(trusted)).toEqual(one(/UPSTREAM_CERT_FILE/));
    expect(await findings(ours)).toEqual(one(/The client certificate.*expires at.*Renew/));
    const expiresAt = await (await gateway(ours)).metric('certificate_expiry_timestamp_seconds');
    expect((expiresAt - Date.now() / 1000) / 86_400).toBeCloseTo(2, 1);
  });
});

describe.skipIf(!databaseUrl)('the database', () => {
  async function emptyDatabase() {
    const database = await createServerDatabase();
    onTestFinished(database.drop);
    return database.url;
  }

  it('is checked for its mode, its key and the rights on its tables', async () => {
    const DATABASE_URL = await emptyDatabase();
    const settings = { DATABASE_URL, DATA_KEY, KEEP_RECORDS: true, DATA_DIR: ':memory:' };
    await (await startGateway({ ...upstream(), ...settings })).close();

    expect(await findings(settings)).toEqual([]);
    expect(await findings({ ...settings, DATA_KEY: 'cd'.repeat(32) })).toEqual(one(/DATA_KEY is not the key/));
    expect(await findings({ ...settings, MODE: 'sandbox' })).toEqual(one(/created with MODE=upstream/));
    expect(await findings({ ...settings, DATABASE_URL: `${DATABASE_URL}_typo` })).toEqual(one(/createdb/));
    expect(await findings({ ...settings, DATA_DIR: packageFile('LICENSE/x') })).toEqual(one(/cannot be written/));
    const reader = `${DATABASE_URL}?options=${encodeURIComponent('-c role=pg_read_all_data')}`;
    expect(await findings({ ...settings, DATABASE_URL: reader })).toEqual(one(/may not change all tables/));
  });

  it('of the last release is not migrated, and has its key checked', async () => {
    const DATABASE_URL = await emptyDatabase();
    const files = readdirSync(packageFile('schema/migrations')).sort().slice(0, 7);
    const migrations = files.map((name) => readFileSync(packageFile(`schema/migrations/${name}`), 'utf8'));
    const state = `create table schema_state (kind text, version integer); insert into schema_state values ('upstream', 7)`;
    await sql(DATABASE_URL, [state, ...migrations].join(';\n'));

    expect(await findings({ DATABASE_URL, DATA_KEY })).toEqual([]);
    await sql(DATABASE_URL, `update watch_state set key_check = 'of another key'`);
    expect(await findings({ DATABASE_URL, DATA_KEY })).toEqual(one(/DATA_KEY is not the key/));
    expect(await sql(DATABASE_URL, 'select version from schema_state')).toEqual([{ version: 7 }]);
  });
});

it('leaves an embedded database to the gateway that holds it', async () => {
  const settings = { DATA_KEY, KEEP_RECORDS: true, DATA_DIR: join(folder, 'embedded') };
  const running = await startGateway({ ...upstream(), ...settings });
  onTestFinished(running.close);
  expect((await preflight({ ...upstream(), ...settings }))[1]).toEqual({
    name: 'Database',
    findings: [],
    notes: one(/running gateway/),
    skipped: true,
  });
});

describe.skipIf(!canStartRedis)('Redis', () => {
  let server: Awaited<ReturnType<typeof startRedis>>;
  let admin: Redis;
  beforeAll(async () => {
    server = await startRedis();
    admin = new Redis(server.url);
  });
  afterAll(async () => {
    admin.disconnect();
    await server.remove();
  });
  const ADVISED = '~termin-gateway:* +@read +@write +@scripting +@transaction';
  async function asUser(rights, password = 'secret') {
    await admin.acl('SETUSER', 'gateway', 'reset', 'on', '>secret', ...rights.split(' '));
    return shared(server.url.replace('//', `//gateway:${password}@`));
  }

  it('passes with the rights that the remedy names, and keeps no key', async () => {
    expect(await findings(await asUser(ADVISED))).toEqual([]);
    expect(await admin.keys('*')).toEqual([]);
  });

  it.each(['-@scripting', '-xadd', '-multi', '-zadd', 'resetkeys ~other:*'])('fails with %s', async (change) => {
    expect((await findings(await asUser(`${ADVISED} ${change}`))).join()).toMatch(/NOPERM.*\+@read \+@write/);
  });

  it('names a wrong password, a missing database and a policy that evicts nothing', async () => {
    expect(await findings(await asUser(ADVISED, 'wrong'))).toEqual(one(/WRONGPASS.*password/));
    expect(await findings(shared(`${server.url}/99`))).toEqual(one(/database 99/));
    await admin.config('SET', 'maxmemory', '100mb');
    onTestFinished(() => admin.config('SET', 'maxmemory', '0'));
    expect(await findings(shared(server.url))).toEqual(one(/maxmemory-policy/));
  });

  it('is tried with every command that a gateway sends', async () => {
    async function commandsOf(work) {
      await admin.config('RESETSTAT');
      await work();
      return (await admin.info('commandstats')).match(/(?<=^cmdstat_)\w+/gm);
    }
    const tried = await commandsOf(() => findings(shared(server.url)));
    const used = await commandsOf(async () => {
      const portal = await gateway({ ...shared(server.url), UPSTREAM_DAILY_BUDGET: 100 });
      const [code, [slot]] = [model.addCode(), model.offer(1, 2)];
      for (const step of [portal.search, portal.search, (c) => portal.book(c, slot.id), portal.cancel])
        await step(code);
      await portal.close();
    });
    expect(used).toContain('xadd');
    expect(tried).toEqual(expect.arrayContaining(used));
  });
});

it("checks each client's receiver, and an identity provider's keys", async () => {
  const [access, receiver] = [createAccess(), await startReceiver()];
  const provider = await listen(createServer((req, res) => res.end(req.url === '/keys' ? '{"keys":[{}]}' : '<html>')));
  onTestFinished(() => Promise.all([access.remove(), receiver.close(), provider.close()]));
  for (const [name, secret] of Object.entries({ sound: receiver.secret, outdated: newReceiverSecret() })) {
    await addClient(access.file, name, ['terminefuerdritte']);
    await changeClient(access.file, name, (client) => ({
      ...client,
      webhook: { url: receiver.url, secrets: [secret] },
    }));
  }
  const keysAt = (path) => ({
    ...{ AUTH_ISSUER: 'https://login.example', AUTH_AUDIENCE: 'termin' },
    AUTH_JWKS_URL: `http://127.0.0.1:${provider.port}${path}`,
  });

  expect(await findings({ ...access.settings, ...keysAt('/keys'), DATA_KEY, DATA_DIR: join(folder, 'new') })).toEqual(
    one(/^Receivers: The receiver of outdated .*401.*same secret/),
  );
  expect(await findings(keysAt('/'))).toEqual(one(/^Identity provider: .*jwks_uri/));
});
