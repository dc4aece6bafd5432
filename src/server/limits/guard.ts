import type { Express, Response } from 'express';
import {
  decorate,
  wrapSearches,
  type AppointmentService,
  type SearchAnswer,
  type SearchRequest,
} from '../../domain/service.js';
import { callOf } from '../call.js';
import type { GuessLimit } from './guess-limit.js';

/** The service as callers may use it: whatever takes a referral code is behind the limit on guessing. */
export function guardService(inner: AppointmentService, guesses: GuessLimit): AppointmentService {
  async function searching<Answer extends SearchAnswer>(
    { search: { referralCode: code }, call }: SearchRequest,
    ask: () => Promise<Answer>,
  ): Promise<Answer> {
    if (code === null) return ask();
    const answer = await guesses.attempt(call, code, ask);
    const { reuse } = answer;
    return reuse ? { ...answer, reuse: async (next) => (await guesses.mayReuse(next, code)) && reuse(next) } : answer;
  }

  return decorate(inner, {
    ...wrapSearches(inner, searching),
    booking: (code, call) => guesses.attempt(call, code, () => inner.booking(code, call)),
    referral: (code, call) => guesses.attempt(call, code, () => inner.referral(code, call)),
    book: (request, call) => guesses.attempt(call, request.referralCode, () => inner.book(request, call)),
    cancel: (code, call) => guesses.attempt(call, code, () => inner.cancel(code, call)),
  });
}

export function shareGuessLimit(app: Express, guesses: GuessLimit): void {
  app.locals.guesses = guesses;
}

/**
 * The same limit for a route that tries a code without the service. `attempt` reports an unknown code by rejecting with
 * REFERRAL_NOT_FOUND or UPSTREAM_REJECTED; resolving says that `code` exists.
 */
export function guardGuess<T>(res: Response, attempt: () => Promise<T>, code: string | null = null): Promise<T> {
  return (res.app.locals.guesses as GuessLimit).attempt(callOf(res), code, attempt);
}
