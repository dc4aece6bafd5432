import { createHash } from 'node:crypto';

/** SQL that each connection parses and plans once. */
export interface Statement {
  name: string;
  text: string;
}

/**
 * Parameters may be arrays; JSON goes as text. `bigint` and `numeric` come back as numbers and JSON comes back parsed.
 * Failures are UNAVAILABLE, BAD_USER_INPUT for text that PostgreSQL cannot store, or a `SqlError`.
 */
export interface Queryable {
  query<Row>(sql: string | Statement, params?: readonly unknown[]): Promise<Row[]>;
}

export interface TransactionOptions {
  /** Lifts the time limits that suit a request, for imports, exports and demo data. */
  long?: boolean;
  /** Reads only, and sees the database as it was at the first query. */
  snapshot?: boolean;
}

export interface Database extends Queryable {
  /** Inside `work`, query through `tx` only: the embedded database has a single connection. */
  transaction<T>(work: (tx: Queryable) => Promise<T>, options?: TransactionOptions): Promise<T>;
  /** Reclaims space and refreshes the planner's statistics. Call it after a bulk load. */
  vacuum(): Promise<void>;
  /** A server vacuums by itself; the embedded database does not. */
  readonly embedded: boolean;
  close(): Promise<void>;
}

export function prepared(text: string): Statement {
  return { name: createHash('sha256').update(text).digest('base64url').slice(0, 16), text };
}

/** Whether PostgreSQL would take this text as a `uuid`, in its usual spelling. */
export function isUuid(text: string): boolean {
  return /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i.test(text);
}
