import type { RequestHandler } from 'express';
import { LRUCache } from 'lru-cache';
import { MINUTE_MS } from '../domain/berlin-time.js';
import { GatewayError } from '../domain/errors.js';
import { decorate, type AppointmentService, type Call } from '../domain/service.js';
import type { ReferralCode } from '../domain/types.js';
import type { Watches } from '../domain/watches.js';
import type { Records } from '../records/records.js';
import { contextOf, responseOf, type RequestAudit, type RequestContext } from './call.js';

/**
 * Their record is written before they begin, so that a gateway that is killed leaves no change without one. `other` is
 * a raw call that we do not know, and so may be a change.
 */
const CHANGES = ['book', 'cancel', 'watchReferral', 'unwatchReferral', 'setAppointmentStatus', 'other'];
const ON_ONE_PATIENT = [...CHANGES, 'booking', 'referral', 'requestCode'];
const ENDPOINTS_WITH_PATIENTS = ['/graphql', '/fhir', '/kven', '/tvs', '/abrechnung', '/vca'];
/** For each caller. No rate limit bounds these requests, so without this one they could fill the database. */
const UNREAD_RECORDS_PER_MINUTE = 10;

export interface Audited<Result> {
  operation: string;
  /** The codes that the call names. Each gets a record; a call without any gets one too. */
  codes?: ReferralCode[];
  /** The codes that its result shows, which then get the records. */
  codesIn?: (result: Result) => ReferralCode[] | undefined;
  /** The outcome of a result that is no success. */
  refusalIn?: (result: Result) => GatewayError | undefined;
}

/** Runs a call that shows or changes a patient's data, and records it before the caller gets the answer. */
export async function audited<Result>(call: Call, what: Audited<Result>, work: () => Promise<Result>): Promise<Result> {
  const audit = auditOf(call);
  if (!audit) return work();
  const { records } = audit;
  const { operation, codes = [], codesIn, refusalIn } = what;
  audit.recorded.add(operation);
  const named = codes.length > 0 ? codes : [undefined];
  const isChange = CHANGES.includes(operation);
  const amends = isChange ? named.map((code) => records.audit(call, operation, code, 'OUTCOME_UNKNOWN')) : [];
  if (isChange) await records.secure(call);
  const record = (outcome: string, shown: (ReferralCode | undefined)[] = named): void => {
    if (isChange) for (const amend of amends) amend(outcome);
    else for (const code of shown) records.audit(call, operation, code, outcome);
  };
  try {
    const result = await work();
    const refusal = refusalIn?.(result);
    if (refusal) record(refusal.code);
    else record('ok', codesIn?.(result));
    return result;
  } catch (error) {
    record(error instanceof GatewayError ? error.code : 'INTERNAL');
    throw error;
  } finally {
    await records.secure(call);
  }
}

/** Checks the rest of a call's input once its code is known, so that a refusal is recorded under that code. */
export async function auditedCheck<Result>(
  call: Call,
  operation: string,
  code: ReferralCode,
  check: () => Result | Promise<Result>,
): Promise<Result> {
  try {
    return await check();
  } catch (error) {
    return audited(call, { operation, codes: [code] }, () => Promise.reject(error as Error));
  }
}

/** Lets the handlers after it leave records, and records the requests that were refused before they reached one. */
export function auditRequests(records: Records): RequestHandler {
  const unread = new LRUCache<string, { count: number }>({ max: 10_000, ttl: MINUTE_MS });

  /** A request that is refused for its scope or rate is never read, so its operation and code are unknown. */
  function auditUnread({ call, endpoint, errors: [error] }: RequestContext): void {
    if ((error !== 'FORBIDDEN' && error !== 'RATE_LIMITED') || !ENDPOINTS_WITH_PATIENTS.includes(endpoint)) return;
    const caller = JSON.stringify([call.client, call.visitor]);
    const refusals = unread.get(caller) ?? { count: 0 };
    if (refusals.count === 0) unread.set(caller, refusals);
    if (++refusals.count <= UNREAD_RECORDS_PER_MINUTE) records.audit(call, 'other', undefined, error);
  }

  return (_req, res, next) => {
    const context = contextOf(res);
    context.audit = { records, recorded: new Set() };
    res.on('close', () => (context.operations ? auditBadInput(context) : auditUnread(context)));
    next();
  };
}

/** Records the operations that were refused before their code was read. */
function auditBadInput({ call, audit, operations = [], errors: [error] }: RequestContext): void {
  if (!audit || !error) return;
  const refused = operations.filter((name) => ON_ONE_PATIENT.includes(name) && !audit.recorded.has(name));
  for (const operation of refused) audit.records.audit(call, operation, undefined, error);
}

export function auditedService(inner: AppointmentService): AppointmentService {
  return decorate(inner, {
    booking: (code, call) => audited(call, { operation: 'booking', codes: [code] }, () => inner.booking(code, call)),
    referral: (code, call) => audited(call, { operation: 'referral', codes: [code] }, () => inner.referral(code, call)),
    requestCode: (request, call) =>
      audited(call, { operation: 'requestCode', codesIn: ({ code }) => [code] }, () =>
        inner.requestCode(request, call),
      ),
    book: (request, call) =>
      audited(call, { operation: 'book', codes: [request.referralCode] }, () => inner.book(request, call)),
    cancel: (code, call, bookingId) =>
      audited(call, { operation: 'cancel', codes: [code] }, () => inner.cancel(code, call, bookingId)),
  });
}

export function auditedWatches(inner: Watches): Watches {
  return {
    watch: (request, call) =>
      audited(call, { operation: 'watchReferral', codes: [request.code] }, () => inner.watch(request, call)),
    unwatch: (code, call) =>
      audited(call, { operation: 'unwatchReferral', codes: [code] }, () => inner.unwatch(code, call)),
    find: (code, call) => audited(call, { operation: 'watch', codes: [code] }, () => inner.find(code, call)),
  };
}

function auditOf(call: Call): RequestAudit | undefined {
  const res = responseOf(call);
  return res && contextOf(res).audit;
}
