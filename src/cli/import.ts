import type { Command } from 'commander';
import { GatewayError, SetupError } from '../domain/errors.js';
import type { Lookups } from '../inventory/import/rows.js';
import type { Problem, Progress, Sheet } from '../inventory/import/sheet.js';
import { readInput } from './convert.js';
import { terminalProgress } from './progress.js';

interface Options {
  dryRun?: boolean;
  replace?: boolean;
  sheet?: string;
}

async function importFile(file: string, { dryRun = false, replace = false, sheet: sheetName }: Options): Promise<void> {
  const { readConfig } = await import('../config.js');
  const config = readConfig(process.env);
  // The default mode would put real practices among the demo data, behind no credentials.
  if (!process.env.MODE?.trim() || config.MODE === 'upstream') {
    throw new SetupError(
      'Set MODE to say where the data goes: MODE=inventory for your own, or MODE=sandbox to try it.',
    );
  }
  const { loadTables } = await import('../wiring/foundation.js');

  const tables = loadTables(config);
  const { progress, clear } = terminalProgress(process.stderr);
  const sheet = await readFile(file, sheetName, tables, progress).finally(clear);
  const list = (rows: Problem[], say = (cause: string): string => cause): void => {
    for (const { line, cause } of rows) console.error(`${file}, line ${line}: ${say(cause)}`);
  };
  for (const note of sheet.notes) console.error(`Note: ${note}`);
  if (sheet.problems.length > 0) {
    list(sheet.problems);
    const rows = new Set(sheet.problems.map(({ line }) => line)).size;
    throw new SetupError(`Nothing was imported: ${rows === 1 ? '1 row is' : `${rows} rows are`} bad.`);
  }

  const { hasEmbeddedDatabase } = await import('../inventory/database/open.js');
  const { describe, notesOn } = await import('../inventory/import/report.js');
  const { importSheet } = await import('../inventory/import/import.js');
  const { openInventoryDatabase, periodDaysOf } = await import('../wiring/inventory.js');
  // A dry run must not leave a database behind that is then bound to its mode.
  const scratch = dryRun && !hasEmbeddedDatabase(config.DATA_DIR);
  progress('Opening the database', 0, 0);
  const database = await openInventoryDatabase(scratch ? { ...config, DATA_DIR: ':memory:' } : config).finally(clear);
  try {
    const inventory = { ...tables, database, clock: Date, periodDays: periodDaysOf(config) };
    const result = await importSheet(inventory, sheet, { dryRun, replace, progress }).finally(clear);
    for (const note of notesOn(result)) console.error(`Note: ${note}`);
    list(result.leftOut, (cause) => `Left out: ${cause}.`);
    if (replace && !result.replaced) console.error('Note: No row sets a range of days for --replace.');
    console.log(describe(result));
    if (dryRun) console.log('This was a dry run: nothing was stored.');
  } finally {
    await database.close();
  }
}

async function readFile(file: string, sheet: string | undefined, lookups: Lookups, progress: Progress): Promise<Sheet> {
  const { readSheet } = await import('../inventory/import/read-sheet.js');
  const { readImportFile } = await import('../inventory/import/file.js');
  try {
    return readSheet(await readImportFile(readInput(file), sheet), lookups, Date.now(), progress);
  } catch (error) {
    throw error instanceof GatewayError ? new SetupError(`${file}: ${error.message}`) : error;
  }
}

export function register(program: Command): void {
  program
    .command('import')
    .description('load practices and slots from CSV or an .xlsx workbook; needs MODE')
    .argument('<file>', 'one row a slot; - reads standard input')
    .option('--dry-run', 'check the file and say what would change')
    .option(
      '--replace',
      'withdraw the free imported slots that the file lacks, at its practices and from its first day to its last',
    )
    .option('--sheet <name>', 'the sheet to read, if a workbook has several')
    .action(importFile);
}
