import { formatInstant } from '../domain/berlin-time.js';
import type { Instant } from '../domain/types.js';
import type { Queryable } from '../inventory/database/database.js';
import { ROWS_AT_ONCE, type AuditRecord } from './tables.js';

const PAGE = 2000;

export interface AuditFilter {
  codeKey?: string;
  client?: string;
  since?: Instant;
}

/** A record as `audit` prints it. */
export type AuditLine = Omit<AuditRecord, 'at' | 'id' | 'codeKey'> & { at: string };

/** The matching records in pages, oldest first. */
export async function* readAuditTrail(database: Queryable, filter: AuditFilter): AsyncGenerator<AuditLine[]> {
  const { codeKey, client, since = 0 } = filter;
  for (let after: { at: Instant; id: number } | undefined = { at: since, id: 0 }; after;) {
    const rows: Omit<AuditRecord, 'codeKey'>[] = await database.query(
      `select at, id, client, visitor, interface, operation, outcome, request_id as "requestId" from audit_records
       where (at, id) > ($1, $2) and ($3::text is null or code_key = $3) and ($4::text is null or client = $4)
       order by at, id limit ${PAGE}`,
      [after.at, after.id, codeKey, client],
    );
    yield rows.map(({ at, client, visitor, interface: via, operation, outcome, requestId }) => ({
      at: formatInstant(at),
      client,
      visitor,
      interface: via,
      operation,
      outcome,
      requestId,
    }));
    after = rows[PAGE - 1];
  }
}

/** The visitor goes too, since it would tie the records to the same person's other codes. Resolves with their number. */
export async function unlinkCode(database: Queryable, codeKey: string): Promise<number> {
  const sql = 'update audit_records set code_key = null, visitor = null where code_key = $1 returning true';
  return (await database.query(sql, [codeKey])).length;
}

/** Deletes in small steps, between which requests get their turn. */
export async function deleteRecordsBefore(database: Queryable, before: Instant, signal: AbortSignal): Promise<void> {
  for (let deleted = ROWS_AT_ONCE; deleted === ROWS_AT_ONCE && !signal.aborted;) {
    const rows = await database.query(
      `delete from audit_records where ctid = any(array(
         select ctid from audit_records where at < $1 order by at, id limit ${ROWS_AT_ONCE} for update skip locked
       )) returning true`,
      [Math.floor(before)],
    );
    deleted = rows.length;
  }
}
