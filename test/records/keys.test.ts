import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { describe, expect, it, onTestFinished } from 'vitest';
import { openDatabase } from '../../src/inventory/database/open.js';
import { DataKey } from '../../src/inventory/keys/data-key.js';
import { brief as briefEvent, portalOf, SEARCH, sql, startReceiver } from '../notifications/support.js';
import { clientOf } from '../practice/practice-side.js';
import { bearer, createAccess } from '../support/access.js';
import { createServerDatabase } from '../support/database.js';
import { databaseUrl } from '../support/environment.js';
import { startGateway } from '../support/gateway.js';
import { buildersFor, inventoryOn } from '../support/inventory.js';
import { runCli, spawnCli } from '../support/process.js';
import { audit, NEW_KEY, OLD_KEY, output } from './support.js';

const BOTH = { DATA_KEY: NEW_KEY, DATA_KEY_FALLBACK: OLD_KEY };

/** An inventory with one practice and a few slots, and the way to its gateways. */
async function openSite(embedded = false) {
  const [access, receiver] = [createAccess(), await startReceiver()];
  const server = embedded ? undefined : await createServerDatabase();
  const DATA_DIR = mkdtempSync(join(tmpdir(), 'termin-keys-'));
  const database = await openDatabase({ url: server?.url, dataDir: DATA_DIR, kind: 'inventory' });
  const builders = buildersFor(inventoryOn(database, Date));
  const site = await builders.addPractice();
  const schedule = await builders.addSchedule({ practiceId: site.id });
  await builders.addSlots(schedule, 5);
  const codes = [await builders.addCode(), await builders.addCode(), await builders.addCode()];
  if (embedded) await database.close();
  const opened = [database, receiver];
  onTestFinished(async () => {
    await Promise.all(opened.map((part) => part.close()));
    await server?.drop();
    access.remove();
    rmSync(DATA_DIR, { recursive: true });
  });
  const settings = { ...access.settings, MODE: 'inventory', DATABASE_URL: server?.url, DATA_DIR, LOG_LEVEL: 'error' };
  let token: string;

  async function start(more: object) {
    const gateway = await startGateway({ ...settings, ...more });
    opened.push(gateway);
    token ??= await access.token(gateway.url, ['terminefuerdritte', 'tvs'], [site.bsnr], 'app');
    const patients = async () => {
      const { body } = await clientOf(gateway.url, token).search('/tvs/Appointment').expect(200);
      const found = body.entry.filter(({ resource }) => resource.resourceType === 'Patient');
      return found.map(({ resource }) => resource.name[0].family);
    };
    return { ...portalOf(gateway, bearer(token)), patients, close: gateway.close };
  }
  return { ...builders, settings, url: server?.url, DATA_DIR, receiver, schedule, codes, start };
}

/** The tables in which this key still opens or finds something. */
async function openedBy(hex: string, url: string, codes: string[]) {
  const key = new DataKey(hex);
  const rows = await sql(
    url,
    `select 'watches' as name, id::text, sealed from watches union all select 'events', id::text, sealed from watch_events
     union all select 'patients', id::text, decode(data #>> '{}', 'base64') from patients
     union all select 'audit secret', 'audit secret', audit_secret from key_state`,
  );
  const hashes = await sql(url, 'select from watches where code_key = any($1)', [codes.map((code) => key.hash(code))]);
  const opened = rows.filter(({ id, sealed }) => key.tryOpen(id, sealed)).map(({ name }) => name);
  return [...new Set(opened), ...(hashes.length > 0 ? ['hashes'] : [])].sort();
}

describe.skipIf(!databaseUrl)('a change of DATA_KEY', () => {
  it('loses nothing and stops no gateway, though rekey is killed halfway', async () => {
    const site = await openSite();
    const { url, receiver, codes } = site;
    const kept = { ...receiver.settings, KEEP_RECORDS: true };
    const old = await site.start({ ...kept, DATA_KEY: OLD_KEY });
    receiver.refuse();
    await old.watch(codes[0]);
    await old.bookAny(codes[0]);
    await old.watch(codes[2], { slotAlert: { ...SEARCH, kind: 'VIDEO' } });
    await expect.poll(() => receiver.attempts.length).toBeGreaterThan(0);

    // During the roll-out, each gateway reads what the other writes.
    const both = await site.start({ ...kept, ...BOTH });
    await both.bookAny(codes[1]);
    const { id } = await both.watch(codes[1]);
    expect(await old.find(codes[1])).toMatchObject({ id });
    expect(await old.patients()).toEqual(['Zwei', 'Zwei']);
    await old.close();
    const everything = ['audit secret', 'events', 'hashes', 'patients', 'watches'];
    expect(await openedBy(OLD_KEY, url, codes)).toEqual(everything);

    const holder = new pg.Client(url);
    await holder.connect();
    await holder.query('begin; select from patients limit 1 for update');
    const killed = spawnCli(['rekey'], { ...site.settings, ...BOTH });
    const waiting = `select from pg_stat_activity
      where datname = current_database() and wait_event_type = 'Lock' and query like '%from patients%'`;
    await expect.poll(() => sql(url, waiting)).toHaveLength(1);
    killed.child.kill('SIGKILL');
    await Promise.all([killed.exited, holder.end()]);
    await expect(site.start({ DATA_KEY: NEW_KEY })).rejects.toThrow('rekey` has not finished');
    expect(await both.patients()).toEqual(['Zwei', 'Zwei']);
    expect(await both.watch(codes[1], { reference: 'again' })).toMatchObject({ id });

    expect(await output(['rekey'], { ...site.settings, ...BOTH })).toContain('watches 0, events 0, patients 1');
    expect(await openedBy(OLD_KEY, url, codes)).toEqual([]);
    expect(await openedBy(NEW_KEY, url, codes)).toEqual(everything);
    await both.close();
    await expect(site.start({ DATA_KEY: OLD_KEY })).rejects.toThrow('DATA_KEY is not the key');

    const fresh = await site.start({ ...kept, DATA_KEY: NEW_KEY });
    const settings = { ...site.settings, DATA_KEY: NEW_KEY };
    expect(await fresh.patients()).toEqual(['Zwei', 'Zwei']);
    expect((await audit(settings, '--code', codes[0])).slice(0, 2)).toMatchObject([
      { operation: 'watchReferral' },
      { operation: 'book' },
    ]);
    receiver.accept();
    await sql(url, 'update watch_events set due_at = 0');
    await site.addSlots(site.schedule, [{ kind: 'VIDEO' }]);
    await expect.poll(() => receiver.taken.map(briefEvent).sort()).toEqual(['referral.changed BOOKED', 'slots.found']);
    expect(await fresh.unwatch(codes[1])).toBe(true);
  });

  it('makes a gateway that lacks the new key refuse a booking, which it could not store readably', async () => {
    const site = await openSite();
    const old = await site.start({ DATA_KEY: OLD_KEY });
    await output(['rekey'], { ...site.settings, ...BOTH });
    await expect(old.bookAny(site.codes[0])).rejects.toMatchObject({ code: 'UNAVAILABLE' });
    expect(await sql(site.url, 'select from bookings')).toEqual([]);
  });

  it('gives up a lost key only when told to, and keeps the bookings', async () => {
    const site = await openSite();
    const old = await site.start({ ...site.receiver.settings, KEEP_RECORDS: true, DATA_KEY: OLD_KEY });
    const booking = await old.bookAny(site.codes[0]);
    await old.watch(site.codes[0]);
    await old.close();
    const settings = { ...site.settings, DATA_KEY: NEW_KEY };

    await expect(site.start({})).rejects.toThrow('patient data is encrypted');
    expect(await runCli(['rekey'], settings)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('--erase-unreadable'),
    });
    expect(await output(['rekey', '--erase-unreadable'], settings)).toContain(
      "Erased what no key opens: watches 1, patients 1, the audit trail's links to codes.",
    );
    const fresh = await site.start({ DATA_KEY: NEW_KEY, KEEP_RECORDS: true });
    expect(await fresh.booking(site.codes[0])).toEqual(booking);
    expect(await fresh.patients()).toEqual([undefined]);
  });
});

it("encrypts an existing inventory's patients only after rekey, which leaves none in the embedded folder", async () => {
  const site = await openSite(true);
  const filesWithPatient = () =>
    readdirSync(site.DATA_DIR, { recursive: true, withFileTypes: true })
      .filter(
        (entry) => entry.isFile() && readFileSync(join(entry.parentPath, entry.name)).includes('zwei@example.org'),
      )
      .map(({ name }) => name);
  for (const [index, keys] of [{}, { DATA_KEY: NEW_KEY }].entries()) {
    const gateway = await site.start(keys);
    await gateway.bookAny(site.codes[index]);
    await gateway.close();
  }
  expect(filesWithPatient()).not.toEqual([]);

  expect(await output(['rekey'], { ...site.settings, DATA_KEY: NEW_KEY })).toContain('patients 2');
  const gateway = await site.start({ DATA_KEY: NEW_KEY });
  await gateway.bookAny(site.codes[2]);
  expect(await gateway.patients()).toEqual(['Zwei', 'Zwei', 'Zwei']);
  await gateway.close();
  expect(filesWithPatient()).toEqual([]);
});

it.skipIf(!databaseUrl)(
  'lets a sandbox without watches start with any key, and no command take it for one',
  async () => {
    const server = await createServerDatabase();
    onTestFinished(server.drop);
    const sandbox = { DATABASE_URL: server.url, DEMO_PRACTICES: 1, KEEP_RECORDS: true };
    for (const keys of [{ DATA_KEY: OLD_KEY }, {}]) {
      const gateway = await startGateway({ ...sandbox, ...keys });
      await portalOf(gateway).booking('SAND-BXBK-2222');
      await clientOf(gateway.url).search('/tvs/Appointment').expect(200);
      await gateway.close();
    }

    // MODE is unset, and so says "sandbox".
    await sql(server.url, `update schema_state set kind = 'inventory'`);
    const { stderr } = await runCli(['audit', '--code', 'SAND-BXBK-2222'], { ...sandbox, DATA_KEY: NEW_KEY });
    expect(stderr).toContain('DATA_KEY is not the key');
  },
);
