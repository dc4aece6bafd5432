import request from 'supertest';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { createTestDatabase } from '../support/database.js';
import { databaseUrl, isOverloaded } from '../support/environment.js';
import { graphql } from '../support/gateway.js';
import { buildersFor, inventoryOn } from '../support/inventory.js';
import { startGatewayProcess } from '../support/process.js';

const BOOK = `mutation ($referralCode: String!, $slotId: ID!) {
  bookSlot(input: { referralCode: $referralCode, slotId: $slotId, patient: {
    givenName: "Testperson", familyName: "Eins", birthDate: "1980-02-29", email: "testperson@example.org"
  } }) { id }
}`;

describe.skipIf(!databaseUrl)('two gateway processes on one PostgreSQL', () => {
  let database: Awaited<ReturnType<typeof createTestDatabase>>;
  let gateways: Awaited<ReturnType<typeof startGatewayProcess>>[] = [];
  let build: ReturnType<typeof buildersFor>;
  /** Of the sandbox's demo practice, as which a request without a token acts. */
  let schedule: { id: string; practiceId: string };

  beforeAll(async () => {
    database = await createTestDatabase({ engine: 'PostgreSQL', kind: 'sandbox' });
    gateways = await Promise.all(
      [1, 2].map(() => startGatewayProcess({ DATABASE_URL: database.url, DEMO_PRACTICES: 0 })),
    );
    build = buildersFor(inventoryOn(database, Date));
    const [demo] = await database.query<{ id: string }>(`select id from practices where bsnr = '999999901'`);
    schedule = await build.addSchedule({ practiceId: demo.id });
  });
  afterAll(async () => {
    await Promise.all(gateways.map((gateway) => gateway.stop()));
    await database.close();
  });

  /** The code of the error, if any. */
  async function send(turn: number, query: string, variables?: object): Promise<string | undefined> {
    const error = (await graphql(gateways[turn % 2], query, variables)).body.errors?.[0].extensions.code;
    return error === 'UNAVAILABLE' && isOverloaded() ? send(turn, query, variables) : error;
  }

  const book = async (turn: number, referralCode: string, slotId: string) =>
    (await send(turn, BOOK, { referralCode, slotId })) ?? 'booked';
  const cancel = async (turn: number, code: string) =>
    (await send(turn, `mutation { cancelBooking(referralCode: "${code}") { status } }`)) ?? 'cancelled';

  async function tally(outcomes: Promise<string>[]) {
    const counts: Record<string, number> = {};
    for (const outcome of await Promise.all(outcomes)) counts[outcome] = (counts[outcome] ?? 0) + 1;
    return counts;
  }

  const codes = (count: number) => Promise.all(Array.from({ length: count }, () => build.addCode()));
  const bookingsOf = (slotId: string) => database.query('select from bookings where slot_id = $1', [slotId]);

  it('give one slot to one of 200 codes', async () => {
    const [slot] = await build.addSlots(schedule);
    const rivals = await codes(200);

    expect(await tally(rivals.map((code, turn) => book(turn, code, slot.id)))).toEqual({ booked: 1, SLOT_TAKEN: 199 });

    expect(await bookingsOf(slot.id)).toHaveLength(1);
    expect(
      await database.query(`select from referrals where code = any($1) and status <> 'FREE'`, [rivals]),
    ).toHaveLength(1);
  });

  it('give one code one of 200 slots, at different practices', async () => {
    const schedules = await Promise.all(Array.from({ length: 20 }, () => build.addSchedule()));
    const slots = (await Promise.all(schedules.map((each) => build.addSlots(each, 10)))).flat();
    slots.sort((a, b) => a.start - b.start);
    const [code] = await codes(1);

    expect(await tally(slots.map(({ id }, turn) => book(turn, code, id)))).toEqual({ booked: 1, REFERRAL_IN_USE: 199 });

    const ids = slots.map(({ id }) => id);
    expect(await database.query(`select from slots where id = any($1) and status <> 'free'`, [ids])).toHaveLength(1);
  });

  it('answer simultaneous repeats with one booking, and count simultaneous cancellations once', async () => {
    const [slot] = await build.addSlots(schedule);
    const [code] = await codes(1);
    const turns = [...Array(20).keys()];

    expect(await tally(turns.map((turn) => book(turn, code, slot.id)))).toEqual({ booked: 20 });
    expect(await tally(turns.map((turn) => cancel(turn, code)))).toEqual({ cancelled: 1, NO_BOOKING: 19 });

    expect(await bookingsOf(slot.id)).toHaveLength(1);
    expect(await book(0, code, slot.id)).toBe('booked');
  });

  it('let exactly one of a booking and a delete succeed', async () => {
    const slots = await build.addSlots(schedule, 30);
    const rivals = await codes(30);

    for (const [turn, { id }] of slots.entries()) {
      const deleting = request(gateways[(turn + 1) % 2].url)
        .delete(`/tvs/Slot/${id}`)
        .set('If-Match', '1');
      const [booking, { status }] = await Promise.all([book(turn, rivals[turn], id), deleting]);

      const left = await database.query('select status from slots where id = $1', [id]);
      expect([
        { booking: 'booked', deleted: false, left: [{ status: 'busy' }], bookings: 1 },
        { booking: 'SLOT_NOT_FOUND', deleted: true, left: [], bookings: 0 },
      ]).toContainEqual({ booking, deleted: status === 204, left, bookings: (await bookingsOf(id)).length });
      expect(status).toBeLessThan(500);
    }
  });
});
