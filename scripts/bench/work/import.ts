import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { addDays, dayOf, formatTime } from '../../../src/domain/berlin-time.js';
import { startPostgres } from '../../lib/servers.js';
import { SECOND_RELEASE } from '../released.js';
import { alternate, millisecondsOf, reportRatio } from '../report.js';
import { type Rig, runSql, tables } from '../rig.js';

const SLOTS_PER_PRACTICE = 50;
const MOST_ROUNDS = 3;
/** Two runs of one program differ by this much. */
const NOISE = 1.05;

interface Cost {
  seconds: number;
  megabytes: number;
}

/** The whole command, into an empty database on a PostgreSQL server with its default settings. */
export async function imports(rig: Rig): Promise<void> {
  const released = rig.releasedCli(SECOND_RELEASE);
  const peakFile = join(rig.folder, 'peak');
  const meter = join(rig.folder, 'meter.cjs');
  writeFileSync(
    meter,
    `process.on('exit', () => require('fs').writeFileSync(process.env.PEAK_FILE, String(process.resourceUsage().maxRSS)));`,
  );
  const server = await startPostgres();
  rig.afterPart(() => server.remove());
  const DATABASE_URL = server.url.replace(/\w+$/, 'imported');

  async function run(cli: string, rows: number): Promise<Cost> {
    await runSql(server.url, ['drop database if exists imported', 'create database imported', 'checkpoint']);
    const env = { MODE: 'inventory', DATABASE_URL, PEAK_FILE: peakFile };
    const command = ['--require', meter, cli, 'import', writeRows(rig.folder, rows)];
    const ms = await millisecondsOf(() => promisify(execFile)(process.execPath, command, { env }));
    assert.deepEqual(await runSql(DATABASE_URL, ['select count(*)::integer from slots']), [{ count: rows }]);
    return { seconds: ms / 1000, megabytes: (Number(readFileSync(peakFile, 'utf8')) * 1024) / 1e6 };
  }

  const contenders = {
    before: () => run(released, 100_000),
    ours: () => run('dist/cli.js', 100_000),
    tenth: () => run('dist/cli.js', 10_000),
  };
  // Each run is a new process on a new database, so there is nothing to warm up.
  const { before, ours, tenth } = await alternate(Math.min(rig.options.rounds, MOST_ROUNDS), contenders, 0);
  const of = (costs: Cost[], what: keyof Cost): number[] => costs.map((cost) => cost[what]);
  const work = 'Import of 100,000 rows';
  reportRatio(`${work}, over 10,000`, 's', of(ours, 'seconds'), of(tenth, 'seconds'), { atMost: 12 });
  reportRatio(`${work}, over ${SECOND_RELEASE}`, 's', of(ours, 'seconds'), of(before, 'seconds'), { atMost: NOISE });
  reportRatio('The same, peak memory', 'MB', of(ours, 'megabytes'), of(before, 'megabytes'), { atMost: NOISE });
}

function writeRows(folder: string, count: number): string {
  const places = tables.postalCodes.all();
  const days = Array.from({ length: 5 }, (_, day) => addDays(dayOf(Date.now()), 7 + day));
  const rows = Array.from({ length: count }, (_, row) => {
    const [practice, slot] = [Math.floor(row / SLOTS_PER_PRACTICE), row % SLOTS_PER_PRACTICE];
    const place = places[(practice * 4) % places.length];
    const site = [999_000_000 + practice, `Beispiel-Praxis ${practice}`, 'Musterweg 1', place?.postalCode, place?.name];
    const time = formatTime(8 * 60 + 15 * Math.floor(slot / days.length));
    const doctor = [998_000_000 + practice, `Dr. Beispiel ${practice}`];
    return [...site, '030 23125000', 'Allgemeinmedizin', 'vor Ort', days[slot % days.length], time, 15, ...doctor].join(
      ';',
    );
  });
  const file = join(folder, `import-${count}.csv`);
  writeFileSync(
    file,
    ['BSNR;Praxis;Straße;PLZ;Ort;Telefon;Fachgebiet;Art;Datum;Uhrzeit;Dauer;LANR;Arzt', ...rows].join('\n'),
  );
  return file;
}
