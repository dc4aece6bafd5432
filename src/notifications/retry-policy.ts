// When an event is sent again, by the rules of Standard Webhooks.
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../domain/berlin-time.js';
import type { Instant } from '../domain/types.js';
import type { DeliveryFailure } from './post-event.js';

export const RETRY_FOR_MS = 3 * DAY_MS;
const FIRST_DELAY_MS = 5000;
const MAX_DELAY_MS = HOUR_MS;
const MAX_RETRY_AFTER_MS = DAY_MS;
/** How soon an event that is held back after a 410 notices that its receiver has a new URL. */
const RECHECK_GONE_MS = 10 * MINUTE_MS;
/** The share of a delay that is random, so that events which failed together do not come back together. */
const JITTER = 0.25;

const GONE = 410;
const OVERLOADED = [429, 502, 504];

/** A time in which a receiver gets no event at all. */
export interface Pause {
  /** Null if the receiver wants no more events. */
  until: Instant | null;
  failure: string;
}

export function pauseAfter({ cause, status = 0, retryAfterSeconds }: DeliveryFailure, now: Instant): Pause | null {
  if (status === GONE) return { until: null, failure: cause };
  if (retryAfterSeconds) return { until: now + Math.min(retryAfterSeconds * 1000, MAX_RETRY_AFTER_MS), failure: cause };
  return OVERLOADED.includes(status) ? { until: now + FIRST_DELAY_MS, failure: cause } : null;
}

/** Exponential backoff. Jitter only shortens it, so a test that advances the clock by the full delay sees the retry. */
export function retryAt(attempts: number, now: Instant): Instant {
  const delayMs = Math.min(FIRST_DELAY_MS * 2 ** (attempts - 1), MAX_DELAY_MS);
  return now + delayMs - jitter(delayMs);
}

export function resumeAt({ until }: Pause, now: Instant): Instant {
  const end = until ?? now + RECHECK_GONE_MS;
  return end + jitter(Math.min(end - now, 2 * MINUTE_MS));
}

function jitter(ms: number): number {
  return Math.floor(Math.random() * JITTER * ms);
}
