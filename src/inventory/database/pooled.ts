import pg from 'pg';
import type { Database } from './database.js';
import { translateError } from './errors.js';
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
  close?(): Promise<void>;
}

export interface DatabaseLogger {
  warn(message: string): void;
}

/** One driver for both backends, so that values, errors and prepared statements behave alike. */
export function pooledDatabase(backend: Backend, logger?: DatabaseLogger): Database {
  const pool = new pg.Pool({ ...backend.pool, types });
  const embedded = backend.timeoutMs === null;
  const clients = new Set<pg.PoolClient>();
  pool.on('error', (error) => logger?.warn(`An idle database connection was lost: ${causeOf(error)}`));
  pool.on('remove', (client) => clients.delete(client));
  pool.on('connect', (client) => {
    clients.add(client);
    // Unheard, this event would end the process, and neither pool nor session listens all the time.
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
