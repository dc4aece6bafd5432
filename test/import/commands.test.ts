import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { terminalProgress } from '../../src/cli/progress.js';
import { lockFolder } from '../../src/inventory/database/folder-lock.js';
import { createServerDatabase } from '../support/database.js';
import { databaseUrl } from '../support/environment.js';
import { graphql, startGateway } from '../support/gateway.js';
import { runCli } from '../support/process.js';
import { csvOf } from './sheets.js';

const SAMPLE = 'docs/examples/practices.csv';
const YEAR = new Date().getFullYear() + 2;
const future = (cells = {}) => ({ date: `${YEAR}-01-05`, ...cells });

function emptyFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'termin-import-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

async function newDatabase() {
  if (!databaseUrl) return { DATA_DIR: emptyFolder() };
  const { url, drop } = await createServerDatabase();
  onTestFinished(drop);
  return { DATABASE_URL: url };
}

describe('the import and export commands', () => {
  it("load the manual's sample and write it out again", async () => {
    const database = await newDatabase();
    const imported = await runCli(['import', SAMPLE], { ...database, MODE: 'inventory' });
    expect(imported).toMatchObject({ code: 0, stderr: '', stdout: expect.stringContaining('Practices: 3 added') });

    const { stdout } = await runCli(['export', '--format', 'json', '--bsnr', '999100002'], database);
    expect(JSON.parse(stdout).entry[0].resource).toMatchObject({ name: 'Beispiel-Praxis Zwei' });
  });

  it('import needs MODE', async () => {
    expect(await runCli(['import', SAMPLE])).toMatchObject({ code: 1, stderr: expect.stringContaining('Set MODE') });
  });

  it('import lists the bad rows and exits with 1', async () => {
    const file = csvOf({ time: '25:00' }, {}, { bsnr: '' });
    const { code, stdout, stderr } = await runCli(
      ['import', '-'],
      { MODE: 'inventory', DATA_DIR: emptyFolder() },
      file,
    );
    expect([code, stdout]).toEqual([1, '']);
    expect(stderr).toMatch(/line 2: time: "25:00" .*\n.*line 4: bsnr: .*\n.*Nothing was imported: 2 rows are bad/);
  });

  it('import lists the rows that it leaves out, and stores the others', async () => {
    const file = csvOf(future({ Betreff: 'Sprechstunde' }), future({ time: '10:00', Betreff: 'Muster, Erika' }));
    const env = { MODE: 'inventory', ...(await newDatabase()) };
    expect(await runCli(['import', '-'], env, file)).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/1 added.*\n +1 left out, since their rows raise a doubt/),
      stderr: '-, line 3: Left out: Betreff does not plainly name an offer, such as "Sprechstunde".\n',
    });
  });

  it('import says so if a gateway holds the embedded database', async () => {
    const DATA_DIR = emptyFolder();
    const unlock = await lockFolder(DATA_DIR);
    const result = await runCli(['import', SAMPLE], { MODE: 'sandbox', DATA_DIR }).finally(unlock);
    expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining('A running gateway holds') });
  });

  it('leave no database behind after a dry run or an export of nothing', async () => {
    const DATA_DIR = emptyFolder();
    const dryRun = await runCli(['import', '-', '--dry-run'], { MODE: 'inventory', DATA_DIR }, csvOf(future()));
    expect(dryRun.stdout).toMatch(/Slots: +1 added.*\n.*dry run/);
    expect(await runCli(['export'], { DATA_DIR })).toMatchObject({ code: 1, stdout: '' });
    expect(readdirSync(DATA_DIR)).toEqual([]);
  });

  it.skipIf(!databaseUrl)("an import shows in a running gateway's next search", async () => {
    const gateway = await startGateway({ DEMO_PRACTICES: 0 });
    onTestFinished(gateway.close);
    const search = `{kind: PRESENCE, postalCode: "01097", specialties: ["010"], from: "${YEAR}-01-01"}`;
    const slots = () => graphql(gateway, `{ slots(search: ${search}) { nodes { start } } }`);
    await slots();
    expect((await slots()).headers['x-cache']).toBe('hit');
    await runCli(['import', '-'], { MODE: 'sandbox', DATABASE_URL: gateway.databaseUrl }, csvOf(future()));
    expect((await slots()).body.data.slots.nodes).toEqual([{ start: `${YEAR}-01-05T09:00:00+01:00` }]);
  });
});

describe('progress', () => {
  it.each([
    [true, ['\r\u001b[KReading: 50% of 1000', '\r\u001b[K']],
    [false, []],
  ])('is written once for each change, and only to a terminal (%j)', (isTTY, expected) => {
    const written: string[] = [];
    const { progress, clear } = terminalProgress({ isTTY, write: (text) => written.push(text) });
    progress('Reading', 500, 1000);
    progress('Reading', 501, 1000);
    clear();
    expect(written).toEqual(expected);
  });
});
