import { InFlight } from '../../async/in-flight.js';
import type { Call } from '../../domain/service.js';
import type { CodeStates } from '../code-states.js';
import type { Reply, Step } from '../request.js';

/**
 * Equal look-ups make one call: those of one request, and those that one caller has in flight. The state's version is
 * part of the key, so that none gets an answer from before a change that came before it, on whichever gateway.
 */
export function mergeLookUps(states: CodeStates): Step {
  const inFlight = new InFlight<Reply>();
  const byRequest = new WeakMap<Call, Map<string, Promise<Reply>>>();

  return async ({ operation, code, name, body, query, charset, raw }, call, next) => {
    if (!code || call.background || (operation !== 'booking' && operation !== 'referral')) return next();
    const version = (await states.get(code))?.version;
    // Callers stay apart, or one would be refused for another's limit.
    const key = JSON.stringify([
      call.client,
      call.visitor,
      version,
      raw,
      name,
      query,
      charset,
      body.toString('latin1'),
    ]);
    const replies = byRequest.get(call) ?? new Map<string, Promise<Reply>>();
    const reply = replies.get(key) ?? inFlight.run(key, next);
    byRequest.set(call, replies.set(key, reply));
    return reply;
  };
}
