import { GatewayError } from '../../domain/errors.js';
import type { ExportRecord } from '../../domain/export-records.js';
import type { Database, Queryable } from '../database/database.js';
import { SOURCES } from '../practice/records.js';

const BATCH_SIZE = 500;

const PRACTICES = `
  select id, name, bsnr, phone, main_bsnr as "mainBsnr", accessibility, accessibility_notes as "accessibilityNotes",
    json_build_object('street', street, 'postalCode', postal_code, 'city', city) as address,
    json_build_object('latitude', latitude, 'longitude', longitude) as position
  from practices where $1::uuid[] is null or id = any($1) order by bsnr`;

function selectOf(type: keyof typeof SOURCES, moreColumns = ''): string {
  const { columns, from, owned, id, time } = SOURCES[type];
  const order = time ? `${time}, ${id.sql}` : id.sql;
  return `select ${columns}${moreColumns} from ${from} where $1::uuid[] is null or ${owned} order by ${order}`;
}

/** In an order in which every reference points backwards. `$1` is the practices, or null for all. */
const SELECTS: [ExportRecord['type'], string][] = [
  ['Practice', PRACTICES],
  ['Practitioner', selectOf('Practitioner')],
  ['PractitionerRole', selectOf('PractitionerRole')],
  ['Schedule', selectOf('Schedule')],
  ['Slot', selectOf('Slot')],
  ['Appointment', selectOf('Appointment', ', exists(select from slots where id = t.slot_id) as "slotExists"')],
];

/**
 * Hands `consume` the inventory, or one site's part of it, as it was at one moment. A batch is fetched only when the
 * one before has been taken.
 */
export function readSnapshot(
  database: Database,
  bsnr: string | undefined,
  consume: (batches: AsyncIterable<ExportRecord[]>) => Promise<void>,
): Promise<void> {
  const read = async (tx: Queryable): Promise<void> =>
    consume(batchesOf(tx, bsnr === undefined ? null : [await practiceIdOf(tx, bsnr)]));
  return database.transaction(read, { long: true, snapshot: true });
}

async function practiceIdOf(tx: Queryable, bsnr: string): Promise<string> {
  const [practice] = await tx.query<{ id: string }>('select id from practices where bsnr = $1', [bsnr]);
  if (!practice) throw new GatewayError('BAD_USER_INPUT', `No practice has the BSNR ${bsnr}.`);
  return practice.id;
}

async function* batchesOf(tx: Queryable, practiceIds: string[] | null): AsyncGenerator<ExportRecord[]> {
  // By default a cursor is planned for its first rows, not for all of them.
  await tx.query('set local cursor_tuple_fraction = 1');
  for (const [type, select] of SELECTS) {
    await tx.query(`declare export no scroll cursor for ${select}`, [practiceIds]);
    for (;;) {
      const rows = await tx.query(`fetch ${BATCH_SIZE} from export`);
      if (rows.length === 0) break;
      yield rows.map((record) => ({ type, record }) as ExportRecord);
    }
    await tx.query('close export');
  }
}
