import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import type { Settings } from '../../../src/config.js';
import { dayOf, DAY_MS } from '../../../src/domain/berlin-time.js';
import { generateReferralCode } from '../../../src/domain/referral-code.js';
import type { Database } from '../../../src/inventory/database/database.js';
import { openDatabase } from '../../../src/inventory/database/open.js';
import { unlockVault } from '../../../src/inventory/keys/vault.js';
import { openAuditKey } from '../../../src/records/audit-key.js';
import { readAuditTrail } from '../../../src/records/audit-trail.js';
import { readUsage } from '../../../src/records/usage.js';
import { startPostgres } from '../../lib/servers.js';
import { alternate, millisecondsOf, reportRatio } from '../report.js';
import { runSql, type Rig } from '../rig.js';
import { serviceForVisits, visitLoad, type VisitRates } from './visits.js';

const DATA_KEY = randomBytes(32).toString('hex');
const RECORDS_A_CODE = 5;
const QUERIES_A_ROUND = 50;

// A month of billed searches by 20 clients, on four gateways that are restarted every day.
const FILL = `
  with records as (
    insert into audit_records
    select $1::bigint + n * ${28 * DAY_MS}::bigint / $2, n, 'client-' || n % 20,
      case when n % ($2 / ${RECORDS_A_CODE}) = 0 then $3 else left(md5((n % ($2 / ${RECORDS_A_CODE}))::text), 22) end,
      left(md5(n::text), 22), 'graphql', 'search', 'ok', gen_random_uuid()
    from generate_series(0, $2::int - 1) n returning at, id, client
  )
  insert into daily_usage
  select (to_timestamp(at / 1000) at time zone 'Europe/Berlin')::date, gen_random_uuid(), 1, id / 20 % 4, client,
    'search', count(*), 0, 0, 0
  from records group by 1, 4, 5`;

/** What records cost a visit, and how the commands that read them grow with their number. */
export async function records(rig: Rig): Promise<void> {
  const server = await startPostgres({ fsync: 'on', synchronous_commit: 'on' });
  rig.afterPart(() => server.remove());
  const newDatabase = async (name: string): Promise<string> => {
    await runSql(server.url, [`create database ${name}`]);
    return server.url.replace(/\w+$/, name);
  };
  const kept = { KEEP_RECORDS: true, DATA_KEY, DATA_DIR: join(rig.folder, 'records') };
  await visitsWithRecords(rig, { ...kept, DATABASE_URL: await newDatabase('visits') });

  const most = rig.options.schedules * 10;
  const [few, many] = [await fill(await newDatabase('few'), most / 10), await fill(await newDatabase('many'), most)];
  rig.afterPart(() => Promise.all([few.database.close(), many.database.close()]));
  for (const work of ['usage', 'audit --code', 'The query of usage', 'The query of audit --code'] as const) {
    const times = await alternate(rig.options.rounds, { few: few.timers[work], many: many.timers[work] });
    const sizes = `${most.toLocaleString('en')} records over ${(most / 10).toLocaleString('en')}`;
    reportRatio(`${work}, ${sizes}`, 'ms', times.many, times.few, { atMost: 2 });
  }
}

async function visitsWithRecords(rig: Rig, kept: Settings & { DATABASE_URL: string }): Promise<void> {
  const { service, settings } = await serviceForVisits(rig);
  const [plain, recording] = [await rig.gateway(settings), await rig.gateway({ ...settings, ...kept })];
  const { rounds, seconds } = rig.options;
  let searches = 0;
  const counting = async <T>(work: () => Promise<T>): Promise<T> => {
    searches -= service.searches();
    return work().finally(() => (searches += service.searches()));
  };
  const round = await counting(() => visitLoad(recording.client, service, seconds));
  const contenders = { plain: await visitLoad(plain.client, service, seconds), recording: () => counting(round) };
  const results = await alternate(rounds, contenders, 0);
  await Promise.all([plain.stop(), recording.stop()]);
  const counts =
    'select sum(billed)::int as billed, (select count(*)::int from audit_records) as records from daily_usage';
  assert.deepEqual(await runSql(kept.DATABASE_URL, [counts]), [{ billed: searches, records: searches }]);

  const rates = (name: keyof typeof results, rate: keyof VisitRates): number[] => results[name].map((one) => one[rate]);
  const compare = (work: string, rate: keyof VisitRates): void =>
    reportRatio(work, 'a second', rates('plain', rate), rates('recording', rate), { atMost: 1.1 });
  compare('Whole visits, without records over with', 'perSecond');
  compare("The same, by the gateway's processor time", 'perCoreSecond');
}

type Work = 'usage' | 'audit --code' | 'The query of usage' | 'The query of audit --code';

async function fill(
  url: string,
  count: number,
): Promise<{ database: Database; timers: Record<Work, () => Promise<number>> }> {
  const settings = { MODE: 'upstream', DATABASE_URL: url, DATA_DIR: ':memory:', DATA_KEY };
  const database = await openDatabase({ url, dataDir: '', kind: 'upstream', timeoutMs: 300_000 });
  const code = generateReferralCode();
  const codeKey = (await openAuditKey(database, await unlockVault(database, settings))).hash(code);
  const month = dayOf(Date.now()).slice(0, 7);
  await database.query(FILL, [Date.parse(`${month}-01`), count, codeKey]);
  await database.vacuum();

  const run = (...args: string[]): string =>
    execFileSync(process.execPath, ['dist/cli.js', ...args], { env: settings, encoding: 'utf8' });
  const eachOf = async (query: () => Promise<unknown>): Promise<number> =>
    (await millisecondsOf(async () => {
      for (let done = 0; done < QUERIES_A_ROUND; done++) await query();
    })) / QUERIES_A_ROUND;
  return {
    database,
    timers: {
      usage: () => millisecondsOf(() => assert.match(run('usage', '--month', month), new RegExp(`total +${count} `))),
      'audit --code': () =>
        millisecondsOf(() => assert.equal(run('audit', '--code', code).trim().split('\n').length, RECORDS_A_CODE)),
      'The query of usage': () => eachOf(() => readUsage(database, month)),
      'The query of audit --code': () => eachOf(() => readAuditTrail(database, { codeKey }).next()),
    },
  };
}
