import type { Command } from 'commander';
import type { Config } from '../config.js';
import { GatewayError, hasCode, SetupError } from '../domain/errors.js';
import { parseReferralCode } from '../domain/referral-code.js';
import type { ReferralCode } from '../domain/types.js';
import type { Database } from '../inventory/database/database.js';
import { eraseWatchesOf } from '../notifications/erase.js';
import { hasAuditKey } from '../records/audit-key.js';
import { unlinkCode } from '../records/audit-trail.js';

const ASK_THE_SERVICE = "The 116117 Terminservice holds the booking and the patient's data: ask it to erase them.";

async function erase(typed: string): Promise<void> {
  const code = parseReferralCode(typed, 'code');
  const { readConfig } = await import('../config.js');
  const config = readConfig(process.env);
  console.log(await (config.MODE === 'upstream' ? eraseUpstream : eraseInInventory)(config, code));
}

async function eraseInInventory(config: Config, code: ReferralCode): Promise<string> {
  const { erasePatientOf } = await import('../inventory/forgetting.js');
  const { withStoredInventory } = await import('../wiring/stored-inventory.js');
  return withStoredInventory(config, (inventory) =>
    withAuditTrail(config, inventory.database, code, async (isInAuditTrail) => {
      const bookings = await erasePatientOf(inventory, code).catch((error: unknown) => {
        // Audit records may outlive their code.
        if (isInAuditTrail && hasCode(error, 'REFERRAL_NOT_FOUND')) return 0;
        throw error;
      });
      const watches = await eraseWatchesOf(config, inventory.database, code);
      const from = `${bookings} ${bookings === 1 ? 'booking' : 'bookings'}`;
      return `Erased the patient's data from ${from}, and ${describeWatches(watches)}.`;
    }),
  );
}

async function eraseUpstream(config: Config, code: ReferralCode): Promise<string> {
  const { hasStoredDatabase, kindOf, withStoredDatabase } = await import('../wiring/stored-inventory.js');
  const stores = 'MODE=upstream stores only watches and records';
  if (!hasStoredDatabase(config)) {
    throw new SetupError(`${stores}, and there is no database of them in ${config.DATA_DIR}. ${ASK_THE_SERVICE}`);
  }
  return withStoredDatabase(config, async (database) => {
    const kind = await kindOf(database);
    if (kind !== 'upstream') {
      throw new SetupError(`${stores}, and this database was created with MODE=${kind}. ${ASK_THE_SERVICE}`);
    }
    const eraseWatches = async (): Promise<string> =>
      `Erased ${describeWatches(await eraseWatchesOf(config, database, code))}.`;
    return `${await withAuditTrail(config, database, code, eraseWatches)} ${ASK_THE_SERVICE}`;
  });
}

/** Runs the erasure, cuts the audit trail's link to the code, and records that it did, without the code. */
async function withAuditTrail(
  config: Config,
  database: Database,
  code: ReferralCode,
  erasure: (isInAuditTrail: boolean) => Promise<string>,
): Promise<string> {
  const { auditCommand, auditKeyOf, drainSpool } = await import('../wiring/stored-records.js');
  await drainSpool(config, database);
  // A missing key is told before anything is erased.
  const codeKey = (await hasAuditKey(database)) ? (await auditKeyOf(config, database)).hash(code) : undefined;
  const linked = await database.query('select from audit_records where code_key = $1 limit 1', [codeKey]);
  const erased = await erasure(linked.length > 0).catch(async (error: unknown) => {
    if (error instanceof GatewayError)
      await auditCommand(config, { operation: 'erase', outcome: error.code }, { database });
    throw error;
  });
  const records = codeKey === undefined ? undefined : await unlinkCode(database, codeKey);
  await auditCommand(config, { operation: 'erase' }, { database });
  await database.maintain();
  if (records === undefined) return erased;
  return `${erased} ${records === 1 ? '1 audit record is' : `${records} audit records are`} no longer linked to the code.`;
}

function describeWatches(count: number): string {
  if (count === 0) return '0 watches';
  return count === 1 ? '1 watch with its events' : `${count} watches with their events`;
}

export function register(program: Command): void {
  program
    .command('erase')
    .description("erase one patient's data and watches, and the audit trail's link to them, on their request")
    .argument('<code>', 'the referral code that they booked with')
    .action(erase);
}
