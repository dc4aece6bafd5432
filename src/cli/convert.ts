import { readFileSync } from 'node:fs';
import { Option, type Command } from 'commander';
import { GatewayError, messageOf, SetupError } from '../domain/errors.js';
import type { FhirFormat } from '../fhir/codec/index.js';

/** The bytes of a file, or of standard input for `-`. */
export function readInput(file: string): Buffer {
  try {
    return readFileSync(file === '-' ? 0 : file);
  } catch (error) {
    throw new SetupError(`Cannot read ${file}: ${messageOf(error).replace(/^[A-Z]+: ([^,]*).*/s, '$1')}.`);
  }
}

async function convert(file: string, { to }: { to: FhirFormat }): Promise<void> {
  const { detectFormat, readResource, writeResource } = await import('../fhir/codec/index.js');
  const bytes = readInput(file);
  try {
    const text = writeResource(readResource(bytes, detectFormat(bytes)), to, { pretty: true });
    process.stdout.write(`${to === 'xml' ? '<?xml version="1.0" encoding="UTF-8"?>\n' : ''}${text}\n`);
  } catch (error) {
    throw error instanceof GatewayError ? new SetupError(`${file}: ${error.message}`) : error;
  }
}

export function register(program: Command): void {
  program
    .command('convert')
    .description('convert a FHIR resource between XML and JSON')
    .argument('<file>', 'the resource in XML or JSON; - reads standard input')
    .addOption(new Option('--to <format>', 'the format to write').choices(['xml', 'json']).makeOptionMandatory())
    .action(convert);
}
