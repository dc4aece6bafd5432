import { describe, expect, it } from 'vitest';
import { generateReferralCode } from '../../src/domain/referral-code.js';
import { afterBooking, afterCancelling, newReferral, referralAt, useReferral } from '../../src/domain/referral.js';

const NOW = Date.parse('2027-03-01T23:30:00+01:00');
const PERIOD_DAYS = { ACUTE: 1, URGENT: 35, ROUTINE: 84 };

const used = (urgency: keyof typeof PERIOD_DAYS = 'URGENT') =>
  useReferral(newReferral(generateReferralCode(), urgency, [], 0), NOW, PERIOD_DAYS, 'code');

describe('a referral', () => {
  it.each([
    ['ACUTE', '2027-03-03T00:00:00+01:00'],
    ['URGENT', '2027-04-06T00:00:00+02:00'],
    ['ROUTINE', '2027-05-25T00:00:00+02:00'],
  ] as const)('that is %s ends at midnight in Berlin', (urgency, end) => {
    expect(used(urgency)).toMatchObject({ status: 'FREE', statusChangedAt: 0, periodEndsAt: Date.parse(end) });
  });

  it('never expires before its first use', () => {
    expect(referralAt(newReferral(generateReferralCode(), 'ACUTE', [], 0), NOW).status).toBe('FREE');
  });

  it('expires at once when the practice cancels after the period', () => {
    const later = used().periodEndsAt + 1000;

    const cancelled = afterCancelling(afterBooking(used(), NOW), 'PRACTICE', NOW + 1, later);

    expect(referralAt(cancelled, later)).toMatchObject({
      status: 'EXPIRED',
      cancelledBy: null,
      statusChangedAt: later,
    });
  });

  it("is used up by the patient's second cancellation, whatever others cancel in between", () => {
    let state = referralAt(used(), NOW);
    const statuses = (['PATIENT', 'PRACTICE', 'SERVICE', 'PATIENT'] as const).map((by) => {
      state = afterCancelling(afterBooking(state, NOW), by, NOW + 1, NOW);
      return `${state.status} ${state.cancelledBy}`;
    });

    expect(statuses).toEqual(['CANCELLED PATIENT', 'CANCELLED PRACTICE', 'CANCELLED SERVICE', 'EXPIRED null']);
  });
});
