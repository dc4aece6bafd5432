import { hasCode } from '../domain/errors.js';
import { formatReferralCode, parseReferralCode } from '../domain/referral-code.js';
import { describeReferral, periodEnd } from '../domain/referral.js';
import type { Instant, ReferralCode, ReferralStatus, Urgency } from '../domain/types.js';
import type { Inventory } from '../inventory/inventory.js';
import type { Write } from '../inventory/write.js';
import { readReferral } from '../inventory/referrals.js';
import type { FixtureReferral } from './controls.js';
import { demoId, isDemoSql } from './demo/ids.js';
import { GENERAL_PRACTICE } from './demo/practices.js';
import { stageReferral, type StagedReferral } from './staged-referral.js';
import { readState } from './state.js';

interface Fixture extends StagedReferral {
  code: ReferralCode;
  number: number;
  description: string;
}

interface Condition {
  status: ReferralStatus;
  periodEndsAt: Instant | null;
  /** The start of the fixture's own slot, if it has one. */
  start: Instant | null;
  usedByPeople: boolean;
}

const ROWS: [code: string, status: ReferralStatus, urgency: Urgency, bound: boolean, description: string][] = [
  ['SAND-BXFR-2222', 'FREE', 'URGENT', true, 'Free and urgent, bound to general practice (010)'],
  ['SAND-BXUN-2222', 'FREE', 'ROUTINE', false, 'Free and routine, bound to no specialty'],
  ['SAND-BXAK-2222', 'FREE', 'ACUTE', true, 'Free and acute, bound to general practice (010)'],
  ['SAND-BXBK-2222', 'BOOKED', 'URGENT', true, 'Booked, in the future, at the demo practice in Berlin'],
  ['SAND-BXRS-2222', 'RESERVED', 'URGENT', true, 'Reserved'],
  ['SAND-BXCN-2222', 'CANCELLED', 'URGENT', true, 'Cancelled once by the patient'],
  ['SAND-BXXP-2222', 'EXPIRED', 'URGENT', true, 'Expired'],
];

const FIXTURES: Fixture[] = ROWS.map(([code, status, urgency, bound, description], number) => ({
  code: parseReferralCode(code, 'code'),
  number,
  status,
  urgency,
  description,
  specialties: bound ? GENERAL_PRACTICE : [],
  idsOn: (day) => ({
    slot: demoId('fixtureSlot', number, day),
    booking: demoId('booking', number, day),
    patient: demoId('patient', number, day),
  }),
}));

const OWN_SLOTS = `${isDemoSql('id', 'fixtureSlot')} and right(id::text, 1) = $2`;

/**
 * Creates the missing fixtures, and renews those that time alone has spoiled. Returns when the next one's appointment
 * begins. A free code needs no such time, as it spoils at a midnight.
 */
export async function renewFixtures(tx: Write): Promise<Instant> {
  let next = Infinity;
  for (const fixture of FIXTURES) {
    if ((await spoiltAt(tx, fixture)) <= tx.now) {
      await remove(tx, fixture);
      await stageReferral(tx, fixture);
      tx.announce({ type: 'referral', code: fixture.code });
    }
    next = Math.min(next, await spoiltAt(tx, fixture));
  }
  return next;
}

/** A scenario's codes stand in for the fixtures. */
export async function listFixtures({ database, clock }: Inventory): Promise<FixtureReferral[]> {
  const codes = (await readState(database))?.scenario?.codes;
  const listed = codes?.map((code, index) => ({ code, description: `The scenario's referrals[${index}]` })) ?? FIXTURES;
  const referrals: FixtureReferral[] = [];
  for (const { code, description } of listed) {
    try {
      const stored = await readReferral(database, code, 'code');
      const { status, urgency, hasSpecialties, cancelledBy } = describeReferral(stored, clock.now());
      referrals.push({ code: formatReferralCode(code), description, status, urgency, hasSpecialties, cancelledBy });
    } catch (error) {
      // HISTORY_RETENTION_DAYS removes old codes.
      if (!hasCode(error, 'REFERRAL_NOT_FOUND')) throw error;
    }
  }
  return referrals;
}

/** Never, once someone has booked, cancelled or attended with it, and not while it is watched: then the code is theirs. */
async function spoiltAt(tx: Write, { code, number, status, urgency }: Fixture): Promise<Instant> {
  const [condition] = await tx.query<Condition>(
    `select status, period_ends_at as "periodEndsAt", (select max(start_at) from slots where ${OWN_SLOTS}) as start,
       exists (
         select from bookings b
         where referral_code = code and (not ${isDemoSql('b.id', 'booking')} or b.status in ('arrived', 'noshow'))
       ) or exists (select from watches where link = watch_link(code)) as "usedByPeople"
     from referrals where code = $1`,
    [code, number],
  );
  if (!condition) return -Infinity;
  if (condition.status !== status || condition.usedByPeople) return Infinity;
  if (status !== 'FREE') return condition.start ?? condition.periodEndsAt ?? Infinity;
  // A period that began on an earlier day has shrunk, and would end up too short to find a slot in.
  const wholePeriodEndsAt = periodEnd(tx.now, tx.inventory.periodDays[urgency]);
  return (condition.periodEndsAt ?? Infinity) < wholePeriodEndsAt ? -Infinity : Infinity;
}

/** With its history, so that renewing leaves nothing behind. A slot that someone else has booked stays. */
async function remove(tx: Write, { code, number }: Fixture): Promise<void> {
  const bookings = await tx.query<{ id: string }>(
    `with gone as (delete from bookings where referral_code = $1 returning id, patient_id),
       patients_gone as (delete from patients where id in (select patient_id from gone))
     select id from gone`,
    [code],
  );
  const slots = await tx.query<{ id: string }>(
    `with code_gone as (delete from referrals where code = $1)
     delete from slots where ${OWN_SLOTS} and version = 1 returning id`,
    [code, number],
  );
  await tx.query('delete from provenances where target_id = any($1::text[])', [
    [...bookings, ...slots].map(({ id }) => id),
  ]);
}
