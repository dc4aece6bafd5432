import pg from 'pg';
import { expect } from 'vitest';
import { BOOKING, graphqlClient } from '../support/journey.js';
import type { Load } from './load.js';

export type Query = (sql: string, params?: unknown[]) => Promise<Record<string, unknown>[]>;

/** Queries over a connection of their own, so that they outlive a restart of the server. */
export function queryOn(url: string): Query {
  return async (sql, params) => {
    const client = new pg.Client(url);
    await client.connect();
    try {
      return (await client.query(sql, params)).rows;
    } finally {
      await client.end();
    }
  };
}

export async function expectAcknowledgedBookings(url: string, { acknowledged }: Load) {
  expect(acknowledged).not.toEqual([]);
  for (const { code, id } of acknowledged) {
    expect((await graphqlClient(url)(BOOKING, { code })).data.booking).toMatchObject({ id });
  }
}

/** Booking, slot, code, patient and history exist together or not at all. `scheduleId` is the load's schedule. */
export async function expectNothingHalfMade(query: Query, scheduleId: string) {
  const halves = await query(
    `select 'booking' as kind, b.id::text from bookings b
       join slots s on s.id = b.slot_id join referrals r on r.code = b.referral_code
       join patients p on p.id = b.patient_id
     where b.schedule_id = $1 and (s.status <> 'busy' or r.status <> 'BOOKED' or p.data is null
       or not exists (select from provenances where target_id = b.id::text))
     union all select 'slot', id::text from slots s
     where schedule_id = $1 and status <> 'free' and not exists (select from bookings where slot_id = s.id)
     union all select 'code', code from referrals r
     where status = 'BOOKED' and not exists (select from bookings where referral_code = r.code)
     union all select 'patient', id::text from patients p
     where not exists (select from bookings where patient_id = p.id)`,
    [scheduleId],
  );
  expect(halves).toEqual([]);
  expect(await query('select from bookings where schedule_id = $1', [scheduleId])).not.toEqual([]);
}
