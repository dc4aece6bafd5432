import { formatInstant } from '../../domain/berlin-time.js';
import { formatReferralCode } from '../../domain/referral-code.js';
import type { Instant } from '../../domain/types.js';
import { mistakeAt } from '../inputs.js';
import { parseBerlinTime } from '../times.js';
import type { CheckedScenario } from './input.js';
import { planPractices, type PlannedPractices, type Tables } from './plan-practices.js';
import { planReferrals, type PlannedReferral } from './plan-referrals.js';
import type { LoadedScenario } from './types.js';

/** A scenario as the inventory's rows. */
export interface ScenarioPlan extends PlannedPractices {
  source: CheckedScenario;
  /** The scenario's own time, or else the real time at which it was loaded. */
  now: Instant;
  referrals: PlannedReferral[];
}

const YEARS = { first: 2000, last: 2199 };

export function planScenario(source: CheckedScenario, tables: Tables, loadedAt: Instant): ScenarioPlan {
  const now = source.now === undefined ? loadedAt : parseNow(source.now);
  const practices = planPractices(source.practices, tables, now);
  return { source, now, ...practices, referrals: planReferrals(source.referrals, practices, tables, now) };
}

export function describePlan({ now, practices, referrals }: ScenarioPlan): LoadedScenario {
  return {
    now: formatInstant(now),
    practices: practices.map(({ practice: { id, bsnr }, slots }) => ({
      id,
      bsnr,
      slots: slots.map(({ id, start }) => ({ id, start: formatInstant(start) })),
    })),
    referrals: referrals.map(({ code }) => ({ code: formatReferralCode(code) })),
  };
}

function parseNow(text: string): Instant {
  const now = parseBerlinTime(text, 'now');
  if (now.year >= YEARS.first && now.year <= YEARS.last) return now.toMillis();
  throw mistakeAt('now', `The clock can be set to the years ${YEARS.first} to ${YEARS.last}.`);
}
