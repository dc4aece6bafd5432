import { DAY_MS, MINUTE_MS } from '../domain/berlin-time.js';
import type { Clock } from '../domain/types.js';
import type { Database } from '../inventory/database/database.js';
import { unlockVault } from '../inventory/keys/vault.js';
import { openAuditKey } from '../records/audit-key.js';
import { deleteRecordsBefore } from '../records/audit-trail.js';
import { Records } from '../records/records.js';
import { Spool } from '../records/spool.js';
import { RecordWriter } from '../records/writer.js';
import type { Foundation } from './parts.js';
import { repeatUntilClosed } from './repeat.js';

const WRITE_EVERY_MS = 100;
const DRAIN_EVERY_MS = 2000;
const LAST_WRITE_MS = 3000;

/** `checkedClock` throws while the time is wrong, which must stop deleting but not recording. */
export async function openRecords(
  foundation: Foundation,
  database: Database,
  clock: Clock,
  checkedClock = clock,
): Promise<Records> {
  const { config, logger, registry } = foundation;
  const auditKey = await openAuditKey(database, await unlockVault(database, config));
  const spool = Spool.of(config);
  const writer = new RecordWriter(database, spool, logger);
  const records = new Records({ database, writer, auditKey, clock, logger, registry });

  const drain = async (): Promise<void> => spool?.drain(database);
  // The budgets need what a killed gateway has left.
  await drain().catch((error: unknown) => logger.warn({ err: error }, 'Writing spooled records failed'));
  repeatUntilClosed(foundation, 'Writing spooled records', DRAIN_EVERY_MS, drain);
  repeatUntilClosed(foundation, 'Writing records', WRITE_EVERY_MS, () => Promise.resolve(writer.catchUp()));

  const closing = new AbortController();
  const deleteOld = async (): Promise<void> =>
    deleteRecordsBefore(database, checkedClock.now() - config.AUDIT_RETENTION_DAYS * DAY_MS, closing.signal);
  repeatUntilClosed(foundation, 'Deleting old audit records', MINUTE_MS, deleteOld)();
  // A sandbox's clock may have jumped.
  foundation.hooks.invalidate.add(deleteOld);

  foundation.hooks.reset.add(async () => {
    records.startOver();
    await writer.flush();
    await database.query('delete from audit_records; delete from daily_usage');
  });
  foundation.onClose(async () => {
    closing.abort();
    const lost = await writer.close(LAST_WRITE_MS);
    if (lost > 0) logger.error({ lost }, 'Records are lost: neither the database nor DATA_DIR took them');
  });
  return records;
}
