import { MINUTE_MS } from '../domain/berlin-time.js';
import type { Clock } from '../domain/types.js';
import type { Database } from '../inventory/database/database.js';
import { openDatabase as open } from '../inventory/database/open.js';
import type { Backend, Foundation } from './parts.js';
import { openRecords } from './records.js';
import { repeatUntilClosed } from './repeat.js';
import { openUpstream } from './upstream.js';

export async function openUpstreamMode(foundation: Foundation, clock: Clock): Promise<Backend> {
  const openDatabase = databaseOnDemand(foundation);
  const records = foundation.config.KEEP_RECORDS
    ? await openRecords(foundation, await openDatabase(), clock)
    : undefined;
  if (!records)
    foundation.logger.warn('Without KEEP_RECORDS=true there is no audit trail, and no bill that outlives a restart');
  return { ...(await openUpstream(foundation, clock, records)), openDatabase, records };
}

/** Upstream mode needs a database only for watches and records. The first of them opens it, and it closes after both. */
function databaseOnDemand(foundation: Foundation): () => Promise<Database> {
  const { config, logger } = foundation;
  let opened: Database | undefined;
  foundation.onClose(() => opened?.close());
  repeatUntilClosed(foundation, 'Maintaining the database', MINUTE_MS, async () => opened?.maintain());
  return async () =>
    (opened ??= await open({ url: config.DATABASE_URL, dataDir: config.DATA_DIR, kind: 'upstream', logger }));
}
