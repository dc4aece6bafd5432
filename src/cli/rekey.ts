import type { Command } from 'commander';
import { readConfig } from '../config.js';
import { SetupError } from '../domain/errors.js';
import { checkVault, vaultOf } from '../inventory/keys/vault.js';

async function rekey({ eraseUnreadable = false }: { eraseUnreadable?: boolean }): Promise<void> {
  const config = readConfig(process.env);
  if (!config.DATA_KEY) {
    throw new SetupError('Set DATA_KEY to the key to move to, and DATA_KEY_FALLBACK to the old one, if there is one.');
  }
  const { retireFormerKey, scrubEmbedded, switchKey } = await import('../inventory/keys/switch-key.js');
  const { rekeyPatients } = await import('../inventory/patients.js');
  const { rekeyEvents, rekeyWatches } = await import('../notifications/rekey.js');
  const { rekeyAuditKey } = await import('../records/audit-key.js');
  const { loadTables } = await import('../wiring/foundation.js');
  const { auditCommand, withStoredRecords } = await import('../wiring/stored-records.js');
  const [vault, tables] = [vaultOf(config), loadTables(config)];

  await withStoredRecords(config, async (database) => {
    if (!eraseUnreadable) await checkVault(database, config);
    await switchKey(database, vault);
    const findsRecords = await rekeyAuditKey(database, vault, eraseUnreadable);
    const results = Object.entries({
      watches: await rekeyWatches(database, vault, tables, eraseUnreadable),
      events: await rekeyEvents(database, vault, eraseUnreadable),
      patients: await rekeyPatients(database, vault, eraseUnreadable),
    });
    await retireFormerKey(database);
    await auditCommand(config, { operation: 'rekey' }, { database });
    await (config.DATABASE_URL ? database.vacuum() : scrubEmbedded(database));

    console.log(`Moved to DATA_KEY: ${results.map(([kind, { moved }]) => `${kind} ${moved}`).join(', ')}.`);
    if (config.DATA_KEY_FALLBACK)
      console.log('Nothing needs DATA_KEY_FALLBACK any more; remove it from every gateway.');
    const unreadable = results.flatMap(([kind, result]) =>
      result.unreadable > 0 ? `${kind} ${result.unreadable}` : [],
    );
    if (!findsRecords) unreadable.push("the audit trail's links to codes");
    if (unreadable.length === 0) return;
    if (eraseUnreadable) console.log(`Erased what no key opens: ${unreadable.join(', ')}.`);
    else
      console.error(
        `Warning: No key opens these, which \`rekey --erase-unreadable\` erases: ${unreadable.join(', ')}.`,
      );
  });
}

export function register(program: Command): void {
  program
    .command('rekey')
    .description('move all that is stored to DATA_KEY, and encrypt patient data that is still plain')
    .option('--erase-unreadable', 'erase what neither DATA_KEY nor DATA_KEY_FALLBACK opens, as when a key is lost')
    .action(rekey);
}
