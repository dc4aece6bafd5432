import type { Command } from 'commander';
import { readConfig } from '../config.js';
import { parseReferralCode } from '../domain/referral-code.js';
import type { Instant } from '../domain/types.js';
import { parseSince } from './since.js';

async function printAudit(options: { code?: string; client?: string; since?: Instant }): Promise<void> {
  const { client, since } = options;
  const code = options.code === undefined ? undefined : parseReferralCode(options.code, 'code');
  const config = readConfig(process.env);
  const { hasAuditKey } = await import('../records/audit-key.js');
  const { readAuditTrail } = await import('../records/audit-trail.js');
  const { auditKeyOf, withStoredRecords } = await import('../wiring/stored-records.js');
  const found = await withStoredRecords(config, async (database) => {
    if (code && !(await hasAuditKey(database))) return false;
    const codeKey = code && (await auditKeyOf(config, database)).hash(code);
    let any = false;
    for await (const page of readAuditTrail(database, { codeKey, client, since })) {
      any ||= page.length > 0;
      if (!(await print(page.map((line) => `${JSON.stringify(line)}\n`).join('')))) break;
    }
    return any;
  });
  if (!found) console.error('No record matches. Only gateways and commands with KEEP_RECORDS=true leave records.');
}

/** Waits for a slow reader, and resolves with false once it has left. */
function print(text: string): Promise<boolean> {
  return new Promise((resolve) => process.stdout.write(text, (error) => resolve(!error)));
}

export function register(program: Command): void {
  program
    .command('audit')
    .description('print who saw or changed what, as lines of JSON, oldest first')
    .option('--code <code>', 'only the records of this referral code')
    .option('--client <name>', "only this client's, and the commands that concern it")
    .option('--since <time>', 'only from then on, such as "2027-01-31 14:30" in Berlin', parseSince)
    .action(printAudit);
}
