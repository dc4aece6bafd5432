import type { Response } from 'express';
import type { Logger } from 'pino';
import type { ErrorCode } from '../domain/errors.js';
import type { Call } from '../domain/service.js';
import type { Records } from '../records/records.js';

export const ANONYMOUS = 'anonymous';

/** What the gateway knows about the request that a response answers. */
export interface RequestContext {
  call: Call;
  bsnrs: string[];
  /** The base path of the interface that has the request. */
  endpoint: string;
  /** What the request asks for, named as in the metrics; never a name that the caller chose. */
  operations?: string[];
  errors: ErrorCode[];
  logger: Logger;
  /** Unset unless records are kept. */
  audit?: RequestAudit;
}

/** What a request has left in the audit trail so far. */
export interface RequestAudit {
  records: Records;
  recorded: Set<string>;
}

const RESPONSE = Symbol('response');
type HttpCall = Call & { [RESPONSE]?: Response };

export function setContext(res: Response, context: RequestContext): void {
  res.locals.context = context;
  (context.call as HttpCall)[RESPONSE] = res;
}

/** The reverse of `callOf`; undefined for a call that did not come over HTTP. */
export function responseOf(call: Call): Response | undefined {
  return (call as HttpCall)[RESPONSE];
}

export function contextOf(res: Response): RequestContext {
  return res.locals.context as RequestContext;
}

export function callOf(res: Response): Call {
  return contextOf(res).call;
}

/** The practices that the caller may act for: at least one on a practice-side endpoint. */
export function bsnrsOf(res: Response): string[] {
  return contextOf(res).bsnrs;
}
