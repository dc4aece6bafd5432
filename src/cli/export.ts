import { pipeline } from 'node:stream/promises';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { SetupError } from '../domain/errors.js';
import { isBsnr } from '../domain/practice-records.js';
import type { FhirFormat } from '../fhir/codec/index.js';

async function exportInventory({ bsnr, format }: { bsnr?: string; format: FhirFormat }): Promise<void> {
  const { readConfig } = await import('../config.js');
  const { writeCollection } = await import('../fhir/export-bundle.js');
  const { loadWire } = await import('../fhir/wire.js');
  const { hasEmbeddedDatabase, openDatabase } = await import('../inventory/database/open.js');
  const { readSnapshot } = await import('../inventory/export/records.js');

  const { MODE, DATABASE_URL, DATA_DIR, WIRE_PROFILE } = readConfig(process.env);
  if (MODE === 'upstream') throw new SetupError('MODE=upstream has no inventory to export.');
  if (!DATABASE_URL && !hasEmbeddedDatabase(DATA_DIR)) {
    throw new SetupError(`There is no database in ${DATA_DIR} to export. Check DATA_DIR, or set DATABASE_URL.`);
  }
  const wire = loadWire(WIRE_PROFILE);
  const database = await openDatabase({ url: DATABASE_URL, dataDir: DATA_DIR, kind: 'any' });
  try {
    await readSnapshot(database, bsnr, (batches) =>
      pipeline(writeCollection(batches, { format, wire, now: Date.now() }), process.stdout, { end: false }),
    );
  } catch (error) {
    const { syscall, code } = error as NodeJS.ErrnoException;
    if (syscall !== 'write') throw error;
    // A reader such as `head` may stop when it has seen enough.
    if (code !== 'EPIPE') throw new SetupError(`The export is incomplete: writing failed with ${code}.`);
  } finally {
    await database.close();
  }
}

function parseBsnr(text: string): string {
  if (isBsnr(text)) return text;
  throw new InvalidArgumentError('A BSNR has nine digits.');
}

export function register(program: Command): void {
  program
    .command('export')
    .description('write the inventory as a FHIR collection Bundle, without patient data')
    .option('--bsnr <bsnr>', 'only this practice site', parseBsnr)
    .addOption(new Option('--format <format>', 'the format to write').choices(['xml', 'json']).default('xml'))
    .action(exportInventory);
}
