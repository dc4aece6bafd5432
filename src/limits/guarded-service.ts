import { decorate, wrapSearches, type AppointmentService } from '../domain/service.js';
import type { GuessLimit } from './guess-limit.js';

/** The service as callers may use it: whatever takes a referral code is behind the limit on guessing. */
export function guardService(inner: AppointmentService, guesses: GuessLimit): AppointmentService {
  return decorate(inner, {
    ...wrapSearches(inner, async ({ search: { referralCode }, call }, next) => {
      if (referralCode === null) return next();
      const answer = await guesses.attempt(call, referralCode, next);
      const { reuse } = answer;
      if (!reuse) return answer;
      return { ...answer, reuse: async (later) => !(await guesses.refusalOf(later)) && reuse(later) };
    }),
    booking: (code, call) => guesses.attempt(call, code, () => inner.booking(code, call)),
    referral: (code, call) => guesses.attempt(call, code, () => inner.referral(code, call)),
    book: (request, call) => guesses.attempt(call, request.referralCode, () => inner.book(request, call)),
    cancel: (code, call, bookingId) => guesses.attempt(call, code, () => inner.cancel(code, call, bookingId)),
  });
}
