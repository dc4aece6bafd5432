import pg from 'pg';
import { LoggableError } from '../../telemetry/describe-error.js';
import type { Database, DatabaseLogger } from './database.js';
import { READ_ONLY, readOnly, sqlStateOf, translateError } from './errors.js';
import { Session } from './session.js';
import { vacuumTables } from './vacuum.js';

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
  /** A standby lags, and would offer taken slots. Only a command that merely reads may use one. */
  acceptStandby?: boolean;
  /** How many migrations a new database holds from the outset. */
  appliedMigrations?: number;
  close?(): Promise<void>;
}

/** One driver for both backends, so that values, errors and prepared statements behave alike. */
export function pooledDatabase(backend: Backend, logger?: DatabaseLogger): Database {
  const embedded = backend.timeoutMs === null;
  const clients = new Set<pg.PoolClient>();
  const pooled = new WeakSet<pg.ClientBase>();
  const retired = new WeakSet<pg.ClientBase>();
  const pool = new pg.Pool({ ...backend.pool, types, verify: embedded ? undefined : verify });
  pool.on('error', (error) => logger?.warn(`An idle database connection was lost: ${causeOf(error)}`));
  pool.on('remove', (client) => clients.delete(client));
  pool.on('connect', (client) => {
    clients.add(client);
    // Unheard, this event would end the process, and neither pool nor session listens all the time.
    client.on('error', () => undefined);
  });

  function verify(client: pg.PoolClient, done: (error?: Error) => void): void {
    const text = 'select pg_backend_pid() as pid, pg_is_in_recovery() as standby';
    const query = { text, query_timeout: backend.timeoutMs };
    client.query<{ pid: number; standby: boolean }>(query).then(({ rows: [server] }) => {
      // A pooler greets its clients with a process id of its own making.
      if (server?.pid !== (client as { processID?: number }).processID) pooled.add(client);
      const refused = server?.standby && !backend.acceptStandby;
      done(refused ? readOnly(new LoggableError('The server is a standby. Name the primary.')) : undefined);
    }, done);
  }

  async function connect(): Promise<pg.PoolClient> {
    for (;;) {
      const client = await pool.connect().catch((error: unknown) => Promise.reject(translateError(error)));
      if (!retired.has(client)) return client;
      client.release(true);
    }
  }

  /** The address may lead elsewhere by now, and every open connection would fail a request of its own. */
  function retireAll(): void {
    if (!embedded) for (const client of clients) retired.add(client);
  }

  async function withSession<T>(long: boolean, work: (session: Session) => Promise<T>): Promise<T> {
    const client = await connect();
    const timeoutMs = backend.timeoutMs && (long ? LONG_TIMEOUT_MS : backend.timeoutMs);
    const session = new Session(client, timeoutMs, !pooled.has(client));
    try {
      return await work(session);
    } catch (error) {
      if (sqlStateOf(error) === READ_ONLY) retireAll();
      throw error;
    } finally {
      session.end();
    }
  }

  async function checkWritable(session: Session): Promise<void> {
    if ((await session.query(`select where not current_setting('transaction_read_only')::boolean`)).length > 0) return;
    retireAll();
    throw readOnly(new LoggableError('transaction_read_only is on.'));
  }

  function vacuum(which: 'all' | 'worn'): Promise<void> {
    return withSession(true, async (session) => {
      if (embedded) await session.query('select pg_stat_force_next_flush()');
      await vacuumTables(session, which);
      // Without it the log would grow for ever, and a start after a kill would replay all of it.
      if (embedded) await session.query('checkpoint');
    });
  }

  async function close(): Promise<void> {
    // A frozen server never acknowledges the goodbye, and its sockets would keep the process alive.
    const open = [...clients];
    const giveUp = setTimeout(() => open.forEach((client) => client.connection.stream.destroy()), 2000).unref();
    await pool.end();
    if (embedded) clearTimeout(giveUp);
    await backend.close?.();
  }

  let closing: Promise<void> | undefined;
  return {
    query: (sql, params) => withSession(false, (session) => session.query(sql, params)),
    transaction: (work, options = {}) =>
      withSession(options.long ?? false, (session) => session.transaction(work, options)),
    checkWritable: () => withSession(false, checkWritable),
    vacuum: () => vacuum('all'),
    maintain: () => (embedded ? vacuum('worn') : Promise.resolve()),
    close: () => (closing ??= close()),
  };
}

/** Why the database failed, in words that are safe to log. */
function causeOf(error: unknown): string {
  const { cause, message } = translateError(error);
  return cause instanceof Error ? cause.message : message;
}
