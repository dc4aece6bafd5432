import type { Command } from 'commander';
import { SetupError } from '../domain/errors.js';
import type { Finding } from '../fhir/validation/index.js';
import { readInput } from './convert.js';

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

async function validate(files: string[], { json, profile }: { json?: boolean; profile?: string }): Promise<void> {
  const { readConfig } = await import('../config.js');
  const { detectFormat, DocumentError, writeResource } = await import('../fhir/codec/index.js');
  const { outcomeOf, placeOf, validateDocument } = await import('../fhir/validation/index.js');
  const { loadWire } = await import('../fhir/wire.js');
  const wire = loadWire(readConfig(process.env).WIRE_PROFILE);

  const check = (file: string): Finding[] => {
    try {
      const bytes = readInput(file);
      return validateDocument(bytes, detectFormat(bytes), { wire, profile });
    } catch (error) {
      if (error instanceof DocumentError) return [{ ...error.problem, severity: 'error', code: 'structure' }];
      if (error instanceof SetupError)
        return [{ severity: 'error', code: 'not-found', path: '', message: error.message }];
      throw error;
    }
  };
  const findings = files.flatMap((file) => check(file).map((finding) => ({ ...finding, file })));
  const count = (severity: string): number => findings.filter((finding) => finding.severity === severity).length;

  if (json) console.log(writeResource(outcomeOf(findings), 'json', { pretty: true }));
  else {
    for (const finding of findings) {
      console.log([placeOf(finding), finding.severity, finding.path, finding.message].filter(Boolean).join(': '));
    }
    console.log(
      `${counted(files.length, 'file')}: ${counted(count('error'), 'error')}, ${counted(count('warning'), 'warning')}`,
    );
  }
  if (count('error') > 0) process.exitCode = 1;
}

export function register(program: Command): void {
  program
    .command('validate')
    .description('check FHIR resources against R4 and the profiles that they declare')
    .argument('<file...>', 'resources in XML or JSON; - reads standard input')
    .option('--json', 'print an OperationOutcome')
    .option('--profile <url>', 'a profile that each resource must declare and follow')
    .action(validate);
}
