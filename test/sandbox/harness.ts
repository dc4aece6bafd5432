import { parseReferralCode } from '../../src/domain/referral-code.js';
import { parseSearch, type SearchInput } from '../../src/domain/search.js';
import type { Database } from '../../src/inventory/database/database.js';
import { inventoryService } from '../../src/inventory/service.js';
import { DemoKeeper, SandboxClock } from '../../src/sandbox/demo-keeper.js';
import { sizeFor } from '../../src/sandbox/demo/populate.js';
import { listFixtures } from '../../src/sandbox/fixtures.js';
import { buildersFor, dumpTables, inventoryOn, patient, terminology, testClock } from '../support/inventory.js';

const call = { requestId: 'test', client: 'test', address: '127.0.0.1', startedAt: 0 };

/** A sandbox without HTTP or a cache. `real` is the clock that its controls move away from. */
export function sandboxOn(database: Database, practices: number, real = testClock()) {
  const clock = new SandboxClock(real);
  const inventory = inventoryOn(database, clock);
  const service = inventoryService(inventory);
  const code = (text: string) => parseReferralCode(text, 'code');
  return {
    real,
    clock,
    inventory,
    keeper: new DemoKeeper(inventory, clock, sizeFor(practices)),
    ...buildersFor(inventory),
    async search(input: Partial<SearchInput>, first = 1) {
      const search = parseSearch({ kind: 'PRESENCE', postalCode: '10115', ...input }, terminology);
      return (await service.search(search, { first, after: null, countTotal: false }, call)).slots;
    },
    book: (text: string, slotId: string) => service.book({ referralCode: code(text), slotId, patient }, call),
    cancel: (text: string) => service.cancel(code(text), call),
    booking: (text: string) => service.booking(code(text), call),
    /** By the middle of the code: `BXFR`. */
    async statuses() {
      return Object.fromEntries((await listFixtures(inventory)).map(({ code, status }) => [code.slice(5, 9), status]));
    },
    async count(rows: string, params: unknown[] = []) {
      return (await database.query<{ count: number }>(`select count(*) as count from ${rows}`, params))[0].count;
    },
  };
}

export const FRESH_STATUSES = {
  BXFR: 'FREE',
  BXUN: 'FREE',
  BXAK: 'FREE',
  BXBK: 'BOOKED',
  BXRS: 'RESERVED',
  BXCN: 'CANCELLED',
  BXXP: 'EXPIRED',
};

/** Every table, but for the counters that only ever rise. */
export async function contentOf(database: Database) {
  const tables = (await dumpTables(database)) as Record<string, unknown>;
  for (const name of ['change_notices', 'journal', 'sandbox_state']) delete tables[name];
  const provenances = await database.query('select recorded_at, target_id, activity from provenances order by number');
  return { ...tables, provenances };
}
