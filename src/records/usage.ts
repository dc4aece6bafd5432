import type { Spent } from '../domain/bill.js';
import { costInEuros } from '../domain/price.js';
import type { Day } from '../domain/types.js';
import type { Queryable } from '../inventory/database/database.js';

export type Grouping = 'client' | 'day';

export interface UsageLine {
  client?: string;
  day?: Day;
  operation: string;
  billed: number;
  unsure: number;
  saved: number;
  /** Of the billed calls. */
  euros: number;
}

const IN_MONTH = `day >= $1::date and day < $1::date + interval '1 month'`;

/** `month` is written as 2026-11. */
export async function readUsage(database: Queryable, month: string, by?: Grouping): Promise<UsageLine[]> {
  const groups = by ? `${by}, operation` : 'operation';
  const rows = await database.query<Omit<UsageLine, 'euros'>>(
    `select ${groups}, sum(billed) as billed, sum(unsure) as unsure, sum(saved) as saved from daily_usage
     where ${IN_MONTH} and billed + unsure + saved > 0 group by ${groups} order by ${groups}`,
    [`${month}-01`],
  );
  return rows.map((row) => ({ ...row, euros: costInEuros(row.billed) }));
}

export async function countLostRecords(database: Queryable, month: string): Promise<number> {
  const sql = `select sum(lost) as lost from daily_usage where ${IN_MONTH}`;
  return (await database.query<{ lost: number | null }>(sql, [`${month}-01`]))[0]?.lost ?? 0;
}

export function readSpent(database: Queryable, day: Day): Promise<Spent[]> {
  return database.query(
    'select gateway, client, operation, sum(billed + unsure) as calls from daily_usage where day = $1 group by 1, 2, 3',
    [day],
  );
}
