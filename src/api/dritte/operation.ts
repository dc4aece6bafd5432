import type { Request, Response } from 'express';
import type { PostalCodes, Terminology } from '../../domain/lookups.js';
import { parseReferralCode } from '../../domain/referral-code.js';
import type { SearchTraits } from '../../domain/search-traits.js';
import type { AppointmentService } from '../../domain/service.js';
import type { Clock, ReferralCode } from '../../domain/types.js';
import type { Audience, Dialect } from '../../fhir/dritte/dialect.js';
import { type InputOf, type OperationKey, signatureOf } from '../../fhir/dritte/signatures.js';
import { type ParameterValues, readParameters } from '../../fhir/parameters.js';
import { readFhirBody } from '../../server/fhir-messages.js';
import type { ResponseCache } from '../../server/response-cache.js';

export interface OperationContext {
  audience: Audience;
  dialect: Dialect;
  service: AppointmentService;
  terminology: Terminology;
  postalCodes: PostalCodes;
  clock: Clock;
  answers: ResponseCache;
  /** The `dritte.search` keys that are set, by which a team rehearses a stricter service. */
  traits: Partial<SearchTraits>;
}

/** Errors may name their field as GraphQL does; the endpoint translates it. */
export type OperationHandler = (req: Request, res: Response) => Promise<void>;

const given = new WeakMap<Request, string[]>();

export function inputReader<Key extends OperationKey>(
  key: Key,
  dialect: Dialect,
): (req: Request) => ParameterValues<InputOf<Key>> {
  const { input } = signatureOf(key, dialect, dialect.formerNames);
  return (req) => {
    const body = readFhirBody(req);
    if (body.resourceType === 'Parameters') given.set(req, body.parameter?.map(({ name }) => name) ?? []);
    return readParameters(body, input);
  };
}

export function hasParameter(req: Request, name: string): boolean {
  return given.get(req)?.includes(name) ?? false;
}

/** For the operations that take the referral code and nothing else. */
export function codeReader(key: 'booking' | 'referral' | 'cancel', dialect: Dialect): (req: Request) => ReferralCode {
  const read = inputReader(key, dialect);
  return (req) => parseReferralCode(read(req).referralCode, 'referralCode');
}
