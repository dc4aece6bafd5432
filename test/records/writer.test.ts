import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { Registry } from 'prom-client';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { GatewayError } from '../../src/domain/errors.js';
import { DataKey } from '../../src/inventory/keys/data-key.js';
import { MAX_HELD_RECORDS, Records } from '../../src/records/records.js';
import { Spool } from '../../src/records/spool.js';
import { USAGE_FORMATS } from '../../src/records/usage-formats.js';
import { countLostRecords, readUsage } from '../../src/records/usage.js';
import { RecordWriter } from '../../src/records/writer.js';
import { createTestDatabase } from '../support/database.js';
import { testClock } from '../support/inventory.js';
import { runCli } from '../support/process.js';
import { OLD_KEY } from './support.js';

let database: Awaited<ReturnType<typeof createTestDatabase>>;
let DATA_DIR: string;
const folder = mkdtempSync(join(tmpdir(), 'termin-spool-'));

beforeAll(async () => void (database = await createTestDatabase({ kind: 'upstream' })));
beforeEach(async () => {
  DATA_DIR = mkdtempSync(join(folder, 'data-'));
  await database.query('delete from audit_records; delete from daily_usage');
});
afterAll(async () => {
  await database.close();
  rmSync(folder, { recursive: true });
});

const callOf = (client = 'app') => ({
  requestId: crypto.randomUUID(),
  client,
  address: '',
  startedAt: 0,
  interface: 'graphql',
});
const outcomes = () => database.query('select outcome, count(*) from audit_records group by 1 order by 1');
const away = () => Promise.reject(new GatewayError('UNAVAILABLE', 'The database cannot be reached.'));

/** A gateway's records, on a link to the database that a test can replace. */
function open(spool = Spool.of({ DATA_DIR })) {
  const log: string[] = [];
  const [clock, registry, logger] = [testClock(), new Registry(), pino({}, { write: (line) => log.push(line) })];
  const link = { query: database.query };
  const writer = new RecordWriter(link, spool, logger);
  const records = new Records({ database, writer, auditKey: new DataKey(OLD_KEY), clock, logger, registry });
  return { link, writer, records, clock, registry, log };
}

describe('records while the database is slow or away', () => {
  it('let a call go on, and outlive the process in the spool', async () => {
    const { link, records } = open();
    link.query = () => new Promise(() => {});
    (await records.open('search', callOf()))('billed', 'ok');
    await records.open('search', callOf());

    await Spool.of({ DATA_DIR }).drain(database);
    expect(await readUsage(database, '2027-01')).toMatchObject([{ operation: 'search', billed: 1, unsure: 1 }]);
    expect(await outcomes()).toEqual([
      { outcome: 'OUTCOME_UNKNOWN', count: 1 },
      { outcome: 'ok', count: 1 },
    ]);
    expect(readdirSync(join(DATA_DIR, 'spool/embedded'))).toEqual([]);
  });

  it('make no call wait once a write has failed or is late', async () => {
    for (const query of [away, () => new Promise(() => {})]) {
      const { link, records } = open();
      link.query = query;
      await records.open('search', callOf());
      await new Promise((resolve) => setTimeout(resolve, 5));
      const nextTurn = new Promise((resolve) => setImmediate(resolve, 'waited'));
      expect(await Promise.race([records.open('book', callOf()), nextTurn])).not.toBe('waited');
    }
  });

  it('count once, though a write is repeated or an old spool arrives after newer totals', async () => {
    const { link, writer, records } = open();
    link.query = (sql, params) => database.query(sql, params).then(away);
    const settle = await records.open('search', callOf());
    await writer.flush().catch(() => undefined);
    const old = { usage: await database.query('select * from daily_usage'), records: [] };
    link.query = database.query;
    settle('billed', 'ok');
    await writer.flush();
    Spool.of({ DATA_DIR }).append(old);
    await Spool.of({ DATA_DIR }).drain(database);

    expect(await readUsage(database, '2027-01')).toMatchObject([{ billed: 1, unsure: 0 }]);
    expect(await outcomes()).toEqual([{ outcome: 'ok', count: 1 }]);
  });

  it('are lost beyond their bound, which is counted, logged and shown, and leaves the bill whole', async () => {
    const { link, writer, records, registry, log } = open(Spool.of({ DATA_DIR: ':memory:' }));
    link.query = away;
    for (let count = 0; count < MAX_HELD_RECORDS + 2; count++) records.audit(callOf(), 'booking', undefined, 'ok');
    (await records.open('search', callOf()))('billed', 'ok');
    let written = 0;
    // Storing them all would only take time.
    link.query = (sql, [usage, batch]) => ((written += JSON.parse(batch).length), database.query(sql, [usage, '[]']));
    await writer.flush();

    expect([written, await countLostRecords(database, '2027-01')]).toEqual([MAX_HELD_RECORDS, 3]);
    expect(await readUsage(database, '2027-01')).toMatchObject([{ operation: 'search', billed: 1 }]);
    expect(await registry.metrics()).toContain('termin_records_lost_total 3');
    expect(log.filter((line) => line.includes('are being lost'))).toHaveLength(1);
    if (!database.url) return;
    const { stderr } = await runCli(['usage', '--month', '1.2027'], { DATABASE_URL: database.url, DATA_DIR });
    expect(stderr).toContain('3 audit records were lost in 2027-01');
  });

  it('stay in memory if DATA_DIR cannot be written', async () => {
    writeFileSync(join(DATA_DIR, 'spool'), '');
    const { link, writer, records, log } = open();
    link.query = away;
    await records.open('search', callOf());
    expect(log.join()).toContain('cannot be kept in DATA_DIR');
    expect(await writer.close(1000)).toBe(2);
    link.query = database.query;
    expect(await writer.close(30_000)).toBe(0);
  });

  it('are written though their spool file cannot be removed', async () => {
    const { link, writer, records } = open();
    link.query = away;
    await records.open('search', callOf());
    const [file] = readdirSync(join(DATA_DIR, 'spool/embedded')).map((name) => join(DATA_DIR, 'spool/embedded', name));
    rmSync(file);
    mkdirSync(file);
    link.query = database.query;
    await writer.flush();
    expect([writer.held, writer.isFailing]).toEqual([0, false]);
  });
});

describe('usage', () => {
  it('goes by Berlin months and days, and is not held up by a name that PostgreSQL cannot store', async () => {
    const { writer, records, clock } = open();
    const bill = async (at: string, client: string, charge = 'billed') => {
      clock.set(Date.parse(at));
      (await records.open('search', callOf(client)))(charge, 'ok');
    };
    await bill('2026-10-31T22:59:59Z', 'app');
    await bill('2026-10-31T23:00:00Z', 'app');
    await bill('2026-11-30T22:59:59Z', 'app', 'unsure');
    await bill('2026-11-30T22:59:59Z', 'app', 'free');
    await bill('2026-11-30T22:59:59Z', 'a\0b');
    records.saved('search', callOf());
    await bill('2026-11-30T23:00:00Z', 'app');
    await writer.flush();

    expect(await readUsage(database, '2026-11')).toEqual([
      { operation: 'search', billed: 2, unsure: 1, saved: 1, euros: 0.077 },
    ]);
    expect((await readUsage(database, '2026-11', 'day')).map(({ day }) => day)).toEqual(['2026-11-01', '2026-11-30']);
    expect((await readUsage(database, '2026-11', 'client')).map(({ client }) => client)).toEqual(['a?b', 'app']);
  });

  it('writes CSV for a German Excel, in which every name stays text', () => {
    const names = ['Marburg', '=1+1', '-x', '007', '1-2', 'Mai-1', 'WAHR', 'a;"b"', '\t=x'];
    const line = { operation: 'search', billed: 33, unsure: 0, saved: 2, euros: 1.2705 };
    const csv = USAGE_FORMATS.csv(
      names.map((client) => ({ client, ...line })),
      'client',
    );
    const cells = ['Marburg', "'=1+1", "'-x", "'007", "'1-2", "'Mai-1", "'WAHR", '"a;""b"""', `"'\t=x"`];
    const rows = cells.map((cell) => `${cell};search;33;0;2;1,2705\r\n`);
    expect(csv).toBe(`\uFEFFclient;operation;billed;unsure;saved;euros\r\n${rows.join('')}`);
  });
});
