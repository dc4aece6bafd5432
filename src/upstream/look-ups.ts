import type { PostalCodes, Terminology } from '../domain/lookups.js';
import type { AppointmentService } from '../domain/service.js';
import type { Clock, ReferralCode } from '../domain/types.js';
import { readBooking } from '../fhir/dritte/read-booking.js';
import { readReferral } from '../fhir/dritte/read-referral.js';
import { codeParameters } from '../fhir/dritte/write-requests.js';
import type { Wire } from '../fhir/wire.js';
import { requestOf, resourceOf, type Send, type UpstreamRequest } from './request.js';

export interface ReaderParts {
  wire: Wire;
  terminology: Terminology;
  postalCodes: PostalCodes;
  clock: Clock;
}

/** The two calls that are not billed and change nothing. */
export type LookUps = Pick<AppointmentService, 'booking' | 'referral'>;

export function lookUps(send: Send, parts: ReaderParts): LookUps {
  const { wire } = parts;
  const about = (code: ReferralCode, key: keyof LookUps): UpstreamRequest =>
    requestOf(key, codeParameters(code, wire.dritte.parameters), wire, { code });
  return {
    booking: async (code, call) => readBooking(resourceOf(await send(about(code, 'booking'), call)), parts),
    referral: async (code, call) => readReferral(resourceOf(await send(about(code, 'referral'), call)), code, wire),
  };
}
