import type { RequestHandler } from 'express';
import { GatewayError } from '../domain/errors.js';
import { decorate, type AppointmentService, type Call } from '../domain/service.js';
import type { ReferralCode } from '../domain/types.js';
import type { Watches } from '../domain/watches.js';
import type { Records } from '../records/records.js';
import { contextOf, responseOf, type RequestAudit, type RequestContext } from './call.js';

/** Their record is written before they begin, so that a gateway that is killed leaves no change without one. */
const CHANGES = ['book', 'cancel', 'watchReferral', 'unwatchReferral', 'setAppointmentStatus'];
const ON_ONE_PATIENT = [...CHANGES, 'booking', 'referral', 'requestCode'];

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

/** Says which code a request names, before the rest of its input is checked. */
export function noteCode(call: Call, code: ReferralCode): void {
  const audit = auditOf(call);
  if (audit) audit.code = code;
}

/** Lets the handlers after it leave records. */
export function auditRequests(records: Records): RequestHandler {
  return (_req, res, next) => {
    const context = contextOf(res);
    context.audit = { records, recorded: new Set() };
    res.on('close', () => auditRefusals(context));
    next();
  };
}

/** Records the operations that were refused for their input, and so never reached `audited`. */
function auditRefusals({ call, audit, operations = [], errors: [error] }: RequestContext): void {
  if (!audit || !error) return;
  const refused = operations.filter((name) => ON_ONE_PATIENT.includes(name) && !audit.recorded.has(name));
  for (const operation of refused) audit.records.audit(call, operation, audit.code, error);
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
