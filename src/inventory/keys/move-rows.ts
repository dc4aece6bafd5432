import type { Database, Queryable } from '../database/database.js';

const ROWS_AT_ONCE = 200;

export interface Moved {
  moved: number;
  /** Rows that neither key opens. */
  unreadable: number;
}

export interface RowMover<Row> {
  table: string;
  /** The table's primary key, and a value below all of them. */
  id: string;
  first: string | number;
  columns: string;
  where?: string;
  /** Gets a few locked rows. */
  move(tx: Queryable, rows: Row[]): Promise<Moved>;
}

export const FIRST_UUID = '00000000-0000-0000-0000-000000000000';

/** Goes through a table in short transactions, so that gateways can go on using it and a killed run loses nothing. */
export async function moveRows<Row>(database: Database, mover: RowMover<Row>): Promise<Moved> {
  const { table, id, columns, where = 'true' } = mover;
  const total = { moved: 0, unreadable: 0 };
  for (let after: unknown = mover.first; after !== undefined;) {
    const page = await database.query<{ id: unknown }>(
      `select ${id} as id from ${table} where ${id} > $1 and ${where} order by ${id} limit ${ROWS_AT_ONCE}`,
      [after],
    );
    // A row that a gateway is writing is taken later and alone, since waiting for it while holding others could deadlock.
    const busy = new Set(page.map((row) => row.id));
    const moveLocked = async (ids: unknown[], waiting: string): Promise<void> => {
      const { moved, unreadable } = await database.transaction(async (tx) => {
        const rows = await tx.query<Row & { place: unknown }>(
          `select ${id} as place, ${columns} from ${table} where ${id} = any($1) and ${where} for no key update ${waiting}`,
          [ids],
        );
        for (const { place } of rows) busy.delete(place);
        return mover.move(tx, rows);
      });
      total.moved += moved;
      total.unreadable += unreadable;
    };
    await moveLocked([...busy], 'skip locked');
    for (const one of [...busy]) await moveLocked([one], '');
    after = page[ROWS_AT_ONCE - 1]?.id;
  }
  return total;
}
