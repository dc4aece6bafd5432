import { GatewayError } from '../../domain/errors.js';
import {
  wrapSearches,
  type AppointmentService,
  type Call,
  type SearchAnswer,
  type SearchRequest,
} from '../../domain/service.js';
import type { FaultKind, LoggedRequest } from '../../sandbox/controls.js';
import { operationsByFhirName, type Operation } from '../../sandbox/operations.js';
import type { LogEntry } from '../../sandbox/request-log.js';
import type { Sandbox } from '../../sandbox/sandbox.js';
import { markBusy } from '../../sandbox/mark-busy.js';
import { callOf, contextOf, responseOf } from '../../server/call.js';
import type { Endpoint } from '../../server/endpoint.js';
import { answerWithErrorPage, dropAnswer } from './broken-answers.js';

const INTERFACES = new Map<string | undefined, LoggedRequest['interface']>([
  ['/fhir', 'fhir'],
  ['/kven', 'kven'],
]);

/** The service with the sandbox's faults and request log, which so apply to FHIR and GraphQL alike. */
export function watchedService(inner: AppointmentService, sandbox: Sandbox): AppointmentService {
  const { faults, log, inventory } = sandbox;

  async function watch<T>(operation: Operation, call: Call, run: (entry: LogEntry) => Promise<T>): Promise<T> {
    const fault = faults.take(operation);
    const entry = entryFor(sandbox, operation, call);
    entry.fault = fault?.kind ?? null;
    try {
      if (fault && fault.kind !== 'drop') await faults.wait(fault);
      if (fault) strike(fault.kind, call);
      entry.handled = true;
      return await run(entry);
    } catch (error) {
      entry.outcome = error instanceof GatewayError ? error.code : 'INTERNAL';
      throw error;
    } finally {
      log.add(entry);
      if (fault?.kind === 'drop') await faults.wait(fault);
    }
  }

  function watchReuse(operation: Operation, reuse: NonNullable<SearchAnswer['reuse']>): SearchAnswer['reuse'] {
    return async (call) => {
      if (faults.next(operation) || !(await reuse(call))) return false;
      const entry = entryFor(sandbox, operation, call);
      entry.handled = entry.cached = entry.resent = true;
      log.add(entry);
      return true;
    };
  }

  function searching<Answer extends SearchAnswer>(
    { search, call }: SearchRequest,
    ask: () => Promise<Answer>,
  ): Promise<Answer> {
    const operation = search.kind === 'VIDEO' ? 'searchVideo' : 'searchPresence';
    log.forgetResent(call.requestId);
    return watch(operation, call, async (entry) => {
      const answer = await ask();
      entry.cached = answer.cached;
      return { ...answer, reuse: answer.reuse && watchReuse(operation, answer.reuse) };
    });
  }

  return {
    ...wrapSearches(inner, searching),
    booking: (code, call) => watch('booking', call, () => inner.booking(code, call)),
    referral: (code, call) => watch('referral', call, () => inner.referral(code, call)),
    requestCode: (request, call) => watch('requestCode', call, () => inner.requestCode(request, call)),
    cancel: (code, call, bookingId) => watch('cancel', call, () => inner.cancel(code, call, bookingId)),
    book: (request, call) =>
      watch('book', call, async ({ fault }) => {
        if (fault === 'slot-taken') await markBusy(inventory, request.slotId);
        return inner.book(request, call);
      }),
  };
}

/** Also logs the FHIR calls that are refused before they reach the service, such as malformed ones. */
export function watchedEndpoint(endpoint: Endpoint, sandbox: Sandbox): Endpoint {
  if (!INTERFACES.has(endpoint.path)) return endpoint;
  const operations = operationsByFhirName(sandbox.wire);
  return {
    ...endpoint,
    sendError(error, req, res) {
      const operation = operations.get(/\/(?:\$|%24)([^/?]+)/.exec(req.originalUrl)?.[1] ?? '');
      const call = callOf(res);
      if (operation && !sandbox.log.has(call.requestId)) {
        const handled = error.code === 'BAD_USER_INPUT' && error.details.status === undefined;
        sandbox.log.add({ ...entryFor(sandbox, operation, call), outcome: error.code, handled });
      }
      endpoint.sendError(error, req, res);
    },
  };
}

/** Throws for the faults that keep the call from being done. */
function strike(kind: FaultKind, call: Call): void {
  const res = responseOf(call);
  if (res && kind === 'drop') dropAnswer(res);
  if (res && kind === 'html') answerWithErrorPage(res);
  const message = `The sandbox was told to fail this call as "${kind}".`;
  if (kind === 'error') throw new GatewayError('UPSTREAM_UNAVAILABLE', message);
  if (kind === 'html') throw new GatewayError('UPSTREAM_INVALID_RESPONSE', message);
  if (kind === 'rate-limit') throw new GatewayError('RATE_LIMITED', message, { retryAfterSeconds: 1 });
}

function entryFor({ inventory }: Sandbox, operation: Operation, call: Call): LogEntry {
  const res = responseOf(call);
  return {
    at: inventory.clock.now(),
    requestId: call.requestId,
    interface: INTERFACES.get(res && contextOf(res).endpoint) ?? 'graphql',
    operation,
    outcome: 'OK',
    fault: null,
    cached: false,
    handled: false,
    resent: false,
  };
}
