import { type Command, InvalidArgumentError, Option } from 'commander';
import { readConfig } from '../config.js';
import { dayOf } from '../domain/berlin-time.js';
import { USAGE_FORMATS } from '../records/usage-formats.js';
import { countLostRecords, readUsage, type Grouping } from '../records/usage.js';

interface Options {
  month?: string;
  by?: Grouping;
  format: keyof typeof USAGE_FORMATS;
}

async function printUsage({ month = dayOf(Date.now()).slice(0, 7), by, format }: Options): Promise<void> {
  const config = readConfig(process.env);
  const { withStoredRecords } = await import('../wiring/stored-records.js');
  const [lines, lost] = await withStoredRecords(config, (database) =>
    Promise.all([readUsage(database, month, by), countLostRecords(database, month)]),
  );
  process.stdout.write(USAGE_FORMATS[format](lines, by));
  if (lines.length === 0) {
    console.error(`No billed call is recorded for ${month}. Only upstream mode with KEEP_RECORDS=true records them.`);
  }
  if (lost > 0) {
    const records = lost === 1 ? '1 audit record was' : `${lost} audit records were`;
    console.error(
      `Warning: ${records} lost in ${month}, while the database was away. The bill still counts their calls.`,
    );
  }
}

function parseMonth(text: string): string {
  const typed = text.trim();
  const found = /^(?<year>\d{4})-(?<month>\d\d?)$/.exec(typed) ?? /^(?<month>\d\d?)[./](?<year>\d{4})$/.exec(typed);
  const month = `${found?.groups?.year}-${found?.groups?.month?.padStart(2, '0')}`;
  if (/^[1-9]\d{3}-(0[1-9]|1[0-2])$/.test(month)) return month;
  throw new InvalidArgumentError('Give a year and a month, as 2026-11 or 11.2026.');
}

export function register(program: Command): void {
  program
    .command('usage')
    .description("print a Berlin month's billed calls and euros, to lay beside the invoice")
    .option('--month <month>', 'such as 2026-11; without it, this month', parseMonth)
    .addOption(new Option('--by <grouping>', 'a line for each client or day').choices(['client', 'day']))
    .addOption(
      new Option('--format <format>', 'csv suits a German Excel').choices(Object.keys(USAGE_FORMATS)).default('table'),
    )
    .action(printUsage);
}
