import pg from 'pg';
import { GatewayError } from '../../domain/errors.js';
import type { Database, Queryable, Statement, TransactionOptions } from './database.js';
import { isRefusal, translateError } from './errors.js';

const LONG_TIMEOUT_MS = 60 * 60_000;
const { INT8, NUMERIC, DATE } = pg.types.builtins;

const types = new pg.TypeOverrides();
types.setTypeParser(INT8, Number);
types.setTypeParser(NUMERIC, Number);
types.setTypeParser(DATE, String);

export interface Backend {
  pool: pg.PoolConfig;
  /** How long a request waits for each answer. Null for the embedded database, which cannot be lost. */
  timeoutMs: number | null;
  close?(): Promise<void>;
}

export interface DatabaseLogger {
  warn(message: string): void;
}

/** One driver for both backends, so that values, errors and prepared statements behave alike. */
export function pooledDatabase(backend: Backend, logger?: DatabaseLogger): Database {
  const pool = new pg.Pool({ ...backend.pool, types });
  const clients = new Set<pg.PoolClient>();
  pool.on('error', (error) => logger?.warn(`An idle database connection was lost: ${causeOf(error)}`));
  pool.on('remove', (client) => clients.delete(client));
  pool.on('connect', (client) => {
    clients.add(client);
    // Unheard, this event would end the process. The next query on the connection reports the loss.
    client.on('error', () => undefined);
  });

  async function withSession<T>(long: boolean, work: (session: Session) => Promise<T>): Promise<T> {
    const client = await pool.connect().catch((error: unknown) => Promise.reject(translateError(error)));
    const session = new Session(client, backend.timeoutMs && (long ? LONG_TIMEOUT_MS : backend.timeoutMs));
    try {
      return await work(session);
    } finally {
      session.end();
    }
  }

  async function close(): Promise<void> {
    // A frozen server never acknowledges the goodbye, and its sockets would keep the process alive.
    const open = [...clients];
    const giveUp = setTimeout(() => open.forEach((client) => client.connection.stream.destroy()), 2000).unref();
    await pool.end();
    if (backend.timeoutMs === null) clearTimeout(giveUp);
    await backend.close?.();
  }

  let closing: Promise<void> | undefined;
  return {
    embedded: backend.timeoutMs === null,
    query: (sql, params) => withSession(false, (session) => session.query(sql, params)),
    transaction: (work, options = {}) =>
      withSession(options.long ?? false, (session) => session.transaction(work, options)),
    vacuum: () => withSession(true, vacuum),
    close: () => (closing ??= close()),
  };
}

async function vacuum(session: Session): Promise<void> {
  const tables = await session.query<{ name: string }>(
    `select oid::regclass::text as name from pg_class
     where relkind = 'r' and relnamespace = current_schema()::regnamespace`,
  );
  await session.query(`vacuum (analyze, skip_locked) ${tables.map(({ name }) => name).join(', ')}`);
}

/** A connection while it is out of the pool. */
class Session implements Queryable {
  private unusable: Error | undefined;

  constructor(
    private readonly client: pg.PoolClient,
    private readonly timeoutMs: number | null,
  ) {}

  async query<Row>(sql: string | Statement, params: readonly unknown[] = []): Promise<Row[]> {
    return (await this.run(sql, params)).rows as Row[];
  }

  async transaction<T>(work: (tx: Queryable) => Promise<T>, { snapshot }: TransactionOptions): Promise<T> {
    let result: T;
    try {
      await this.run(this.begin(snapshot ? 'repeatable read, read only' : 'read committed'));
      result = await work(this);
    } catch (error) {
      await this.run('rollback').catch(() => undefined);
      throw error;
    }
    if (this.unusable) throw this.unusable;
    const { command } = await this.run('commit').catch((cause: unknown) => {
      if (!this.unusable || snapshot) throw cause;
      const message = 'The database did not confirm the change. Ask for the current state before you repeat it.';
      throw new GatewayError('OUTCOME_UNKNOWN', message, { cause });
    });
    if (command !== 'COMMIT') throw new Error('The transaction was rolled back, since one of its statements failed.');
    return result;
  }

  end(): void {
    this.client.release(this.unusable);
    this.unusable = new Error('The transaction has ended.');
  }

  // The server keeps the limits too, so that a gateway that froze or gave up does not hold its locks for ever.
  private begin(isolation: string): string {
    const begin = `begin isolation level ${isolation}`;
    if (this.timeoutMs === null) return begin;
    return `${begin}; set local statement_timeout = ${this.timeoutMs};
      set local idle_in_transaction_session_timeout = ${this.timeoutMs}`;
  }

  private async run(sql: string | Statement, params: readonly unknown[] = []): Promise<pg.QueryResult> {
    if (this.unusable) throw this.unusable;
    const statement = typeof sql === 'string' ? { text: sql } : sql;
    const query = { ...statement, values: [...params], query_timeout: this.timeoutMs };
    try {
      return await this.client.query(query);
    } catch (error) {
      const translated = translateError(error);
      if (!isRefusal(error)) this.unusable = translated;
      throw translated;
    }
  }
}

/** Why the database failed, in words that are safe to log. */
function causeOf(error: unknown): string {
  const { cause, message } = translateError(error);
  return cause instanceof Error ? cause.message : message;
}
