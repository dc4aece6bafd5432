import type { Queryable } from './database.js';

// A vacuum blocks the embedded database while it runs, so it waits, as a server's does, until there is something to
// gain. Patients are the exception: what was erased should not linger as a dead row.
const WORN = `n_mod_since_analyze > 200 + reltuples / 10 or (pg_class.relname = 'patients' and n_dead_tup > 0)`;

export async function vacuumTables(session: Queryable, which: 'all' | 'worn'): Promise<void> {
  const tables = await session.query<{ name: string }>(
    `select relid::regclass::text as name from pg_stat_user_tables join pg_class on oid = relid
     where schemaname = current_schema() and ($1 or ${WORN})`,
    [which === 'all'],
  );
  if (tables.length === 0) return;
  await session.query(`vacuum (analyze, skip_locked) ${tables.map(({ name }) => name).join(', ')}`);
}
