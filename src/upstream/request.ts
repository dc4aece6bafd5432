import type { FhirResource, Parameters } from 'fhir/r4.js';
import type { GatewayError } from '../domain/errors.js';
import type { Call } from '../domain/service.js';
import type { AttemptedChange } from '../domain/slot-source.js';
import type { Patient, ReferralCode } from '../domain/types.js';
import { writeResource } from '../fhir/codec/index.js';
import type { OperationKey } from '../fhir/dritte/signatures.js';
import type { Wire } from '../fhir/wire.js';
import type { Answer } from './connection.js';
import { operationNamed, type Operation } from './operations.js';
import { UnclearAnswer } from './refusals.js';

/** One call to the service. */
export interface UpstreamRequest {
  operation: Operation;
  /** The operation's name on the wire, without `$`. */
  name: string;
  body: Buffer | string;
  /** A query string, without `?`. */
  query?: string;
  /** Of a body that is not UTF-8. */
  charset?: string;
  /** The code that it is about, if there is exactly one. */
  code?: ReferralCode;
  /** Kept out of the error that quotes the service. */
  patient?: Patient;
  /** Set if the call may book or cancel. */
  change?: AttemptedChange;
  /** A `/fhir` caller wrote the body, and gets the service's own bytes back. */
  raw?: true;
}

export interface Reply {
  answer: Answer;
  /** What the answer holds. A raw call's success is not read. */
  resource?: FhirResource;
  /** What the answer means if it is no success. */
  error?: GatewayError;
  /** The service gave it to an earlier call. */
  cached?: true;
}

/** A rejection means that nothing was sent, unless it is a `NoAnswer` that says so. */
export type Send = (request: UpstreamRequest, call: Call) => Promise<Reply>;

/** A step of the pipeline, in which `next` runs those after it. */
export type Step = (request: UpstreamRequest, call: Call, next: () => Promise<Reply>) => Promise<Reply>;

export function requestOf(
  key: OperationKey,
  parameters: Parameters,
  wire: Wire,
  about: Pick<UpstreamRequest, 'code' | 'patient' | 'change'> = {},
): UpstreamRequest {
  const name = wire.dritte.operations[key];
  return { operation: operationNamed(name, wire), name, body: writeResource(parameters, 'xml'), ...about };
}

/** For the operations that answer without a body. */
export function checkReply({ error }: Reply): void {
  if (error) throw error;
}

export function resourceOf({ resource, error }: Reply): FhirResource {
  if (resource && !error) return resource;
  throw error ?? new UnclearAnswer('UPSTREAM_INVALID_RESPONSE', "The upstream service's answer is empty.", false);
}
