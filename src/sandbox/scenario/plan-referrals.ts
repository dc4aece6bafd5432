import { dayOf, endOfDay, parseDay } from '../../domain/berlin-time.js';
import { parsePartialDate } from '../../domain/birth-date.js';
import { GatewayError } from '../../domain/errors.js';
import { parsePatient } from '../../domain/patient.js';
import { parseReferralCode } from '../../domain/referral-code.js';
import { PATIENT_CANCELLATIONS_THAT_USE_A_CODE_UP } from '../../domain/referral.js';
import type { Instant, Patient, ReferralCode, ReferralStatus } from '../../domain/types.js';
import type { NewSlot } from '../../inventory/records.js';
import { checkAt, mistakeAt } from '../inputs.js';
import { TEST_PATIENT, type StagedReferral } from '../staged-referral.js';
import { scenarioCode, unusedValues } from './ids.js';
import type { CheckedReferral } from './input.js';
import { codingsAt, type PlannedPractices, type Tables } from './plan-practices.js';

export interface PlannedReferral extends StagedReferral {
  code: ReferralCode;
  patientCancellations?: number;
  booking?: { slot: NewSlot; patient: Patient };
}

type StatedBooking = NonNullable<CheckedReferral['booking']>;

/** Checks all of a scenario's codes but whether their bookings are allowed, which the inventory decides. */
export function planReferrals(
  given: CheckedReferral[],
  { practices }: PlannedPractices,
  { terminology }: Tables,
  now: Instant,
): PlannedReferral[] {
  const codes = given.map(({ code }, index) =>
    code === undefined ? undefined : checkAt(`referrals[${index}].code`, () => parseReferralCode(code, 'code')),
  );
  const nextCode = unusedValues(scenarioCode, codes);
  return given.map((stated, index) => {
    const path = `referrals[${index}]`;
    const { urgency, booking, cancelledBy, status = booking ? 'BOOKED' : 'FREE' } = stated;
    const code = codes[index] ?? nextCode();
    if (codes.slice(0, index).includes(code)) throw mistakeAt(`${path}.code`, 'An earlier referral has this code.');
    if (cancelledBy && status !== 'CANCELLED') throw mistakeAt(`${path}.cancelledBy`, 'It needs the status CANCELLED.');
    if (booking && (status === 'FREE' || status === 'EXPIRED')) {
      throw mistakeAt(`${path}.booking`, 'It needs the status BOOKED, CANCELLED or RESERVED.');
    }
    return {
      ...{ code, status, urgency, cancelledBy },
      specialties: codingsAt(`${path}.specialties`, stated.specialties, (text) =>
        terminology.parseSpecialty(text, path),
      ),
      patientCancellations: cancellationsOf(stated, status, `${path}.patientCancellations`),
      periodEndsAt: periodEndOf(stated, `${path}.bookableUntil`, now),
      booking: booking && {
        slot: slotOf(booking, practices, `${path}.booking`),
        patient: patientOf(booking, `${path}.booking.patient`, now),
      },
    };
  });
}

function cancellationsOf(stated: CheckedReferral, status: ReferralStatus, path: string): number | undefined {
  const { patientCancellations: count, cancelledBy = 'PATIENT' } = stated;
  if (count === PATIENT_CANCELLATIONS_THAT_USE_A_CODE_UP && status !== 'EXPIRED') {
    throw mistakeAt(path, 'That many use the code up, so the status is EXPIRED.');
  }
  if (count === 1 && status === 'FREE') throw mistakeAt(path, 'A FREE code has never been cancelled.');
  if (count === 0 && status === 'CANCELLED' && cancelledBy === 'PATIENT') {
    throw mistakeAt(path, 'The patient has cancelled this code, so it is 1.');
  }
  return count;
}

function periodEndOf({ bookableUntil, status }: CheckedReferral, path: string, now: Instant): Instant | undefined {
  if (bookableUntil === undefined) return undefined;
  const day = parseDay(bookableUntil);
  if (!day) throw mistakeAt(path, 'A day reads 2030-02-11.');
  if (day < dayOf(now) && status !== 'EXPIRED') throw mistakeAt(path, 'The day is over, so the status is EXPIRED.');
  return endOfDay(day);
}

function slotOf(booking: StatedBooking, practices: PlannedPractices['practices'], path: string): NewSlot {
  const slots = practices[booking.practice]?.slots;
  if (!slots) throw mistakeAt(`${path}.practice`, `It counts from 0, and there are ${practices.length} practices.`);
  const slot = slots[booking.slot];
  if (!slot) throw mistakeAt(`${path}.slot`, `It counts from 0, and the practice has ${slots.length} slots.`);
  return slot;
}

function patientOf({ patient = {} }: StatedBooking, path: string, now: Instant): Patient {
  const { givenName = TEST_PATIENT.givenName, familyName = TEST_PATIENT.familyName } = patient;
  const birthDate = parsePartialDate(patient.birthDate ?? TEST_PATIENT.birthDate);
  if (!birthDate) throw mistakeAt(`${path}.birthDate`, 'A date of birth reads 1980-01-31.');
  const email = patient.email ?? (patient.phone ? null : TEST_PATIENT.email);
  try {
    return parsePatient({ ...patient, givenName, familyName, birthDate, email }, dayOf(now));
  } catch (error) {
    if (!(error instanceof GatewayError)) throw error;
    throw mistakeAt(error.details.field?.replace('input.patient', path) ?? path, error.message);
  }
}
