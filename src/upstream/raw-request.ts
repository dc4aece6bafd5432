import type { FhirResource, ParametersParameter } from 'fhir/r4.js';
import { parseReferralCode } from '../domain/referral-code.js';
import type { ReferralCode } from '../domain/types.js';
import { readAnswer } from '../fhir/codec/index.js';
import { tailOf } from '../fhir/dritte/read-bundle.js';
import { asReferralCode } from '../fhir/dritte/read-referral.js';
import type { Wire } from '../fhir/wire.js';
import { operationNamed, type Operation } from './operations.js';
import type { UpstreamRequest } from './request.js';

const READ_ONLY: readonly Operation[] = ['search', 'booking', 'referral'];
const MAX_CODES_AND_SLOTS = 100;

export type RawCall = Pick<UpstreamRequest, 'name' | 'query' | 'charset'> & { body: Buffer };

export interface RawRequest extends UpstreamRequest {
  /** The referral codes in the body; null if it cannot be read, and so may hold any. */
  codes: ReferralCode[] | null;
}

/** A caller's bytes are sent as they are. They are read only to keep the caches true and the bill low. */
export async function readRawRequest(given: RawCall, wire: Wire): Promise<RawRequest> {
  const operation = operationNamed(given.name, wire);
  const sent = await readAnswer(given.body, given.charset && `; charset=${given.charset}`);
  const parameters = (sent?.resourceType === 'Parameters' && sent.parameter) || [];
  const [code, secondCode] = operation === 'other' ? [] : namedCodes(parameters, wire);
  const codes = codesAnywhereIn(sent, given.body);
  const slotIds = operation === 'book' ? slotIdsIn(parameters, wire) : [];
  const change = READ_ONLY.includes(operation) ? undefined : { codes, slotIds };
  return { ...given, operation, raw: true, code: secondCode ? undefined : code, codes: sent ? codes : null, change };
}

/** Throws for an impossible code: the call would be billed, and could only be refused. */
function namedCodes(parameters: ParametersParameter[], wire: Wire): ReferralCode[] {
  return parameters
    .filter(({ name }) => name === wire.dritte.parameters.referralCode)
    .flatMap(({ valueIdentifier, valueString }) => valueIdentifier?.value ?? valueString ?? [])
    .map((text) => parseReferralCode(text, 'referralCode'));
}

/** An operation that we do not know may carry a code under any name, even in an element that R4 lacks. */
export function codesAnywhereIn(sent: FhirResource | undefined, body: Buffer): ReferralCode[] {
  const texts = [...body.toString().matchAll(/value\s*=\s*["']([^"']{12,40})["']/g)].map(([, text]) => text);
  JSON.stringify(sent, (key, value: unknown) => {
    if (key.startsWith('value') && typeof value === 'string') texts.push(value);
    return value;
  });
  return [...new Set(texts.flatMap((text) => asReferralCode(text) ?? []))].slice(0, MAX_CODES_AND_SLOTS);
}

function slotIdsIn(parameters: ParametersParameter[], wire: Wire): string[] {
  return parameters
    .filter(({ name }) => name === wire.dritte.parameters.slotId)
    .flatMap((slot) => tailOf(slot.valueUuid ?? slot.valueUri ?? slot.valueId ?? slot.valueString) ?? [])
    .slice(0, MAX_CODES_AND_SLOTS);
}
