import type { Bill, Charge } from '../../domain/bill.js';
import { GatewayError } from '../../domain/errors.js';
import { isBilled } from '../operations.js';
import type { Reply, Step } from '../request.js';
import { isCharged } from './measure.js';

/** A proxy in front of the service answers so, whether or not it has passed the call on. */
const FROM_A_PROXY = [502, 503, 504];

/** Puts a call on the bill before it is sent, and settles it afterwards. */
export function record(bill: Bill | undefined): Step {
  return async ({ operation, code }, call, next) => {
    if (!bill || operation === 'other' || !isBilled(operation)) return next();
    const settle = await bill.open(operation, call, code);
    const reply = next();
    const failure: unknown = await reply.then(({ error }) => error).catch((error: unknown) => error);
    settle(await chargeFor(reply), failure instanceof GatewayError ? failure.code : failure ? 'INTERNAL' : 'ok');
    return reply;
  };
}

async function chargeFor(reply: Promise<Reply>): Promise<Charge> {
  if (!(await isCharged(reply))) return 'free';
  const status = await reply.then(({ answer }) => answer.status).catch(() => undefined);
  return status === undefined || FROM_A_PROXY.includes(status) ? 'unsure' : 'billed';
}
