import type { Charge } from '../../domain/bill.js';
import { NoAnswer } from '../connection.js';
import type { CallOutcome } from '../metrics.js';
import type { Reply } from '../request.js';

/** A proxy in front of the service answers so, whether or not it has passed the call on. */
const FROM_A_PROXY = [502, 503, 504];

/** Waits for a call to end, and never rejects. `failure` is what was thrown, or what the service's refusal means. */
export function settled(reply: Promise<Reply>): Promise<{ outcome: CallOutcome; charge: Charge; failure: unknown }> {
  return reply.then(
    ({ answer, error }) => ({
      outcome: answer.status < 300 ? 'answered' : answer.status < 500 ? 'refused' : 'failed',
      charge: chargeFor({ answer, error }),
      failure: error,
    }),
    (failure: unknown) =>
      failure instanceof NoAnswer && failure.sent
        ? { outcome: 'lost', charge: 'unsure', failure }
        : { outcome: 'unsent', charge: 'free', failure },
  );
}

function chargeFor({ answer: { status, body }, error }: Reply): Charge {
  if (status === 429) return 'free';
  // The service gives its reasons in FHIR. Any other failure may be a firewall's page, or come from a wrong URL.
  const mayBeForeign = FROM_A_PROXY.includes(status) || (error && !body.includes('OperationOutcome'));
  return mayBeForeign ? 'unsure' : 'billed';
}
