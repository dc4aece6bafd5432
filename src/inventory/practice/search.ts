import { badInput } from '../../domain/errors.js';
import type { Cursor, PracticeQuery, PracticeResult, RecordOf, Records } from '../../domain/practice-query.js';
import { actorId, type TargetType } from '../../domain/practice-records.js';
import { isUuid } from '../../domain/uuid.js';
import type { Queryable } from '../database/database.js';
import type { Inventory } from '../inventory.js';
import { sealHistory } from '../journal.js';
import { decryptPatients } from '../patients.js';
import { type Column, loadRecords, SOURCES } from './records.js';
import { type Caller, sitesOf } from './sites.js';

type Row = RecordOf[PracticeQuery['type']] & { cursor: Cursor };

export async function searchRecords(
  { database, clock, vault }: Inventory,
  caller: Caller,
  query: PracticeQuery,
): Promise<PracticeResult> {
  const asOf = clock.now();
  const sites = await sitesOf(database, caller, query.bsnrs, 'bsnr');
  const practiceIds = sites.map(({ id }) => id);
  const bsnrs = query.bsnrs ?? [...new Set([...caller, ...sites.map(({ bsnr }) => bsnr)])];
  if (query.type === 'Provenance') await sealHistory(database, asOf);
  return database.transaction(
    async (tx) => {
      const total = await countMatches(tx, practiceIds, query);
      const rows = await readPage(tx, practiceIds, query);
      const page = rows.slice(0, query.count);
      const matches = { [query.type]: page } as Records;
      const included = await loadReferenced(tx, practiceIds, matches, query);
      decryptPatients(vault, [...(matches.Appointment ?? []), ...(included.Appointment ?? [])]);
      const next = rows.length > page.length ? (page.at(-1)?.cursor ?? null) : null;
      return { bsnrs, asOf, total, matches, included, next };
    },
    { snapshot: true },
  );
}

/** The WHERE clause of a query; more conditions may be added. */
class Conditions {
  readonly params: unknown[];
  private readonly parts: string[];

  constructor(practiceIds: string[], query: PracticeQuery) {
    const { owned, id, time } = SOURCES[query.type];
    this.params = [practiceIds];
    this.parts = [owned];
    const { ids, anrs, statuses, notBefore, before, referral } = query;
    if (ids)
      this.add(
        `${id.sql} = any(?::${id.type}[])`,
        ids.filter((value) => fits(value, id)),
      );
    if (anrs) this.add('d.anr = any(?::text[])', anrs);
    if (statuses) this.add('t.status = any(?::text[])', statuses);
    if (notBefore !== null) this.add(`${time} >= ?`, notBefore);
    if (before !== null) this.add(`${time} < ?`, before);
    if (query.type === 'Provenance' && query.view === 'abrechnung') this.add(`t.target_type = 'Appointment'`);
    if (referral && 'code' in referral) this.add('t.referral_code = ?', referral.code);
    if (referral && 'appointmentId' in referral) {
      const code = 'select referral_code from bookings where id = ? and practice_id = any($1::uuid[])';
      this.add(`t.referral_code = (${code})`, isUuid(referral.appointmentId) ? referral.appointmentId : null);
    }
  }

  /** Each `?` stands for the next value. */
  add(condition: string, ...values: unknown[]): void {
    this.parts.push(condition.replaceAll('?', () => `$${this.params.push(values.shift())}`));
  }

  get sql(): string {
    return this.parts.join(' and ');
  }
}

function fits(value: string, { type }: Column): boolean {
  return type === 'uuid' ? isUuid(value) : (type === 'bigint' ? /^\d{1,18}$/ : /^[\d-]+$/).test(value);
}

async function countMatches(tx: Queryable, practiceIds: string[], query: PracticeQuery): Promise<number> {
  const where = new Conditions(practiceIds, query);
  const sql = `select count(*) as total from ${SOURCES[query.type].from} where ${where.sql}`;
  const [row] = await tx.query<{ total: number }>(sql, where.params);
  return row?.total ?? 0;
}

/** The page and, if there is one, the match after it. */
function readPage(tx: Queryable, practiceIds: string[], query: PracticeQuery): Promise<Row[]> {
  const { columns, from, id, time = '0::bigint', key = id } = SOURCES[query.type];
  const where = new Conditions(practiceIds, query);
  if (query.after) {
    if (!fits(query.after.key, key)) throw badInput('page', 'The position in this link is from another search.');
    where.add(`(${time}, ${key.sql}) > (?::bigint, ?::${key.type})`, query.after.at, query.after.key);
  }
  const skipped = query.after ? 0 : (query.page - 1) * query.count;
  return tx.query<Row>(
    `select ${columns}, json_build_object('at', ${time}, 'key', ${key.sql}::text) as cursor
     from ${from} where ${where.sql} order by ${time}, ${key.sql} limit ${query.count + 1} offset ${skipped}`,
    where.params,
  );
}

/** Follows references from Provenance to its target, Appointment to Slot, Slot to Schedule and Schedule to role. */
async function loadReferenced(
  tx: Queryable,
  practiceIds: string[],
  matches: Records,
  { view }: PracticeQuery,
): Promise<Records> {
  const load = <Type extends TargetType>(type: Type, ids: string[] = []): Promise<RecordOf[Type][]> => {
    const targets = matches.Provenance?.filter(({ targetType }) => targetType === type) ?? [];
    return loadRecords(tx, type, practiceIds, [...ids, ...targets.map(({ targetId }) => targetId)]);
  };
  const Appointment = await load('Appointment');
  if (view === 'abrechnung') return { Appointment };
  const Slot = await load(
    'Slot',
    (matches.Appointment ?? Appointment).map(({ slotId }) => slotId),
  );
  const Schedule = await load(
    'Schedule',
    (matches.Slot ?? Slot).map(({ scheduleId }) => scheduleId),
  );
  const PractitionerRole = await load(
    'PractitionerRole',
    matches.Schedule?.map(({ actor }) => actorId(actor)),
  );
  return { Appointment, Slot, Schedule, PractitionerRole, Practitioner: await load('Practitioner') };
}
