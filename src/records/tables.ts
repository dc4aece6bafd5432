import { hasCode } from '../domain/errors.js';
import type { Day, Instant } from '../domain/types.js';
import { prepared, type Queryable } from '../inventory/database/database.js';

/** A row of `audit_records`. */
export interface AuditRecord {
  at: Instant;
  id: number;
  client: string | null;
  codeKey: string | null;
  visitor: string | null;
  interface: string;
  operation: string;
  outcome: string;
  requestId: string;
}

/** A row of `daily_usage`. */
export interface Usage {
  day: Day;
  id: string;
  version: number;
  gateway: string;
  client: string;
  operation: string;
  billed: number;
  unsure: number;
  saved: number;
  lost: number;
}

export interface Batch {
  usage: Usage[];
  records: AuditRecord[];
}

/** Few enough that the embedded database, which runs in our thread, holds no request up for long. */
export const ROWS_AT_ONCE = 250;

// A row may arrive twice, or after its next version, so an update only ever moves it forward.
const WRITE = prepared(`
  with usage as (
    insert into daily_usage select * from json_populate_recordset(null::daily_usage, $1)
    on conflict (day, id) do update
    set version = excluded.version, billed = excluded.billed, unsure = excluded.unsure, saved = excluded.saved,
      lost = excluded.lost
    where daily_usage.version < excluded.version
  )
  insert into audit_records select * from json_to_recordset($2) r (at bigint, id bigint, client text, "codeKey" text,
    visitor text, interface text, operation text, outcome text, "requestId" text)
  on conflict (at, id) do update set outcome = excluded.outcome where audit_records.outcome = 'OUTCOME_UNKNOWN'`);

/** Safe to repeat. The totals go first, with the first of the records. */
export async function writeBatch(database: Queryable, { usage, records }: Batch): Promise<void> {
  for (let first = 0; first === 0 || first < records.length; first += ROWS_AT_ONCE) {
    const parts = [first === 0 ? usage : [], records.slice(first, first + ROWS_AT_ONCE)];
    const write = (replacer?: typeof inAscii): Promise<unknown> =>
      database.query(
        WRITE,
        parts.map((rows) => JSON.stringify(rows, replacer)),
      );
    // One client's name that PostgreSQL cannot store must not hold back everyone's records.
    await write().catch((error: Error) => (hasCode(error, 'BAD_USER_INPUT') ? write(inAscii) : Promise.reject(error)));
  }
}

function inAscii(_key: string, value: unknown): unknown {
  return typeof value === 'string' ? value.replace(/[^ -~]/g, '?') : value;
}
