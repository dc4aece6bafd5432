import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { lockFolder } from '../../src/inventory/database/folder-lock.js';
import { hasEmbeddedDatabase, openDatabase } from '../../src/inventory/database/open.js';
import { buildersFor, inventoryOn, testClock } from '../support/inventory.js';

function scratchFolder(name = 'data') {
  const root = mkdtempSync(join(tmpdir(), 'termin-embedded-'));
  onTestFinished(() => rmSync(root, { recursive: true, force: true }));
  mkdirSync(join(root, name));
  return join(root, name);
}

async function open(dataDir: string) {
  const database = await openDatabase({ dataDir, kind: 'inventory' });
  onTestFinished(() => database.close());
  return database;
}

it('keeps its data in the folder, and refuses a second user meanwhile', async () => {
  const folder = scratchFolder('Prüfung mit Leerzeichen');
  const first = await open(folder);
  await first.query(`insert into doctors (anr) values ('1234567')`);

  await expect(open(folder)).rejects.toThrow(/^A running gateway holds the embedded database/);
  await first.close();

  expect(await (await open(folder)).query('select anr from doctors')).toEqual([{ anr: '1234567' }]);
});

it('starts afresh where a creation was cut short', async () => {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'postgres.new'));
  writeFileSync(join(folder, 'postgres.new', 'PG_VERSION'), '');
  expect(hasEmbeddedDatabase(folder)).toBe(false);

  await (await open(folder)).close();

  expect(readdirSync(folder)).toEqual(['postgres']);
  expect(hasEmbeddedDatabase(folder)).toBe(true);
});

it('names DATA_DIR when it is a file or holds something else, and overwrites nothing', async () => {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'postgres'));
  writeFileSync(join(folder, 'postgres', 'notes.txt'), 'mine');

  await expect(open(folder)).rejects.toThrow(/^DATA_DIR: .*not a PostgreSQL data folder/);
  await expect(open(join(folder, 'postgres', 'notes.txt'))).rejects.toThrow(/^DATA_DIR: /);
  expect(readdirSync(join(folder, 'postgres'))).toEqual(['notes.txt']);
});

it('analyses worn tables and trims its log when it is maintained', async () => {
  const database = await open(scratchFolder());
  const build = buildersFor(inventoryOn(database, testClock()));
  await build.addSlots(await build.addSchedule(), 10_000);
  const state = async () => {
    const sql = `select reltuples as rows, (select count(*) from pg_ls_waldir()) as files from pg_class where relname = 'slots'`;
    return (await database.query<{ rows: number; files: number }>(sql))[0];
  };
  const before = await state();

  await database.maintain();

  expect(before.rows).toBeLessThan(1);
  expect((await state()).rows).toBe(10_000);
  expect((await state()).files).toBeLessThan(before.files);
});

it.each([
  ['short', 'data'],
  ['too long for a socket', 'long'.repeat(40)],
])('locks a folder whose path is %s for one of many contenders at most', async (_, name) => {
  const folder = scratchFolder(name);

  const outcomes = await Promise.allSettled([1, 2, 3].map(() => lockFolder(folder)));
  const holders = outcomes.flatMap((outcome) => (outcome.status === 'fulfilled' ? [outcome.value] : []));
  expect(holders.length).toBeLessThanOrEqual(1);
  for (const unlock of holders) await unlock();

  const unlock = await lockFolder(folder);
  await expect(lockFolder(folder)).rejects.toThrow(/running gateway/);
  await unlock();
  expect(readdirSync(folder)).toEqual([]);
});
