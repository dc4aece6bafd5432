import type { Charge } from '../../domain/bill.js';
import { NoAnswer } from '../connection.js';
import type { CallOutcome } from '../metrics.js';
import type { Reply } from '../request.js';

/** A proxy in front of the service answers so, whether or not it has passed the call on. */
const FROM_A_PROXY = [502, 503, 504];

/** Waits for a call to end, and never rejects. `failure` is what was thrown, or what the service's refusal means. */
export function settled(reply: Promise<Reply>): Promise<{ outcome: CallOutcome; charge: Charge; failure: unknown }> {
  return reply.then(
    ({ answer: { status }, error }) => ({
      outcome: status < 300 ? 'answered' : status < 500 ? 'refused' : 'failed',
      charge: status === 429 ? 'free' : FROM_A_PROXY.includes(status) ? 'unsure' : 'billed',
      failure: error,
    }),
    (failure: unknown) =>
      failure instanceof NoAnswer && failure.sent
        ? { outcome: 'lost', charge: 'unsure', failure }
        : { outcome: 'unsent', charge: 'free', failure },
  );
}
