import { readFile, writeFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { readConfig } from '../config.js';
import { messageOf, SetupError } from '../domain/errors.js';

const DEFAULT_FILE = 'wire-profile.json';

export function register(program: Command): void {
  program
    .command('check-package')
    .description('compare the wire table with an official FHIR package, and write the override file')
    .argument('<path>', 'a .tgz or a folder, with XML or JSON files')
    .option('-o, --out <file>', `the override file to write or replace (default: a new ${DEFAULT_FILE})`)
    .action(run);
}

async function run(path: string, { out }: { out?: string }): Promise<void> {
  const { loadWire } = await import('../fhir/wire.js');
  const { readPackage } = await import('../fhir/package-check/read-package.js');
  const { checkPackage, overridesOf } = await import('../fhir/package-check/check-package.js');
  const { reportOf } = await import('../fhir/package-check/report.js');

  const wire = loadWire(readConfig(process.env).WIRE_PROFILE);
  const fhirPackage = await readPackage(path);
  const check = checkPackage(fhirPackage, wire);
  const { text, hasFindings } = reportOf(fhirPackage, check);
  process.stdout.write(text);
  if (hasFindings) process.exitCode = 1;

  const overrides = overridesOf(check.comparison, wire);
  if (out === undefined && !check.comparison.changesAnything()) {
    process.stderr.write('There is nothing to override, so no file was written.\n');
    return;
  }
  await save(out ?? DEFAULT_FILE, `${JSON.stringify(overrides, null, 2)}\n`, out !== undefined);
  process.stderr.write(`Wrote ${out ?? DEFAULT_FILE}. Read it, then set WIRE_PROFILE to its path.\n`);
}

async function save(file: string, content: string, mayReplace: boolean): Promise<void> {
  const existing = mayReplace ? content : await readFile(file, 'utf8').catch(() => content);
  if (existing !== content) {
    throw new SetupError(`${file} exists and was left as it is. To replace it, add --out ${file}.`);
  }
  await writeFile(file, content).catch((error: unknown) => {
    throw new SetupError(`Cannot write ${file}: ${messageOf(error)}`);
  });
}
