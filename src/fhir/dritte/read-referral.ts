import type { Extension, FhirResource, ParametersParameter } from 'fhir/r4.js';
import { dayOf, parseDay, parseInstant } from '../../domain/berlin-time.js';
import { parseReferralCode } from '../../domain/referral-code.js';
import type { CancelledBy, Day, Referral, ReferralCode } from '../../domain/types.js';
import type { Wire } from '../wire.js';
import { CANCELLED_BY_CODINGS, REFERRAL_CODE_SYSTEM, REQUEST_PRIORITIES, REQUEST_STATUSES } from './codes.js';
import { BundleIndex, codingsIn, hasUrl, refuseModified, Unusable } from './read-bundle.js';

export function readReferral(answer: FhirResource, code: ReferralCode, wire: Wire): Referral {
  const index = new BundleIndex(answer, wire);
  const entry = index.all('ServiceRequest').find(({ resource }) => {
    const named = resource.identifier?.find(({ system }) => system === REFERRAL_CODE_SYSTEM);
    return (asReferralCode(named?.value) ?? code) === code;
  });
  if (!entry) throw new Unusable('it holds no ServiceRequest for this referral code');
  refuseModified(entry, 'the ServiceRequest');
  const request = entry.resource;

  const status = keyOf(REQUEST_STATUSES, request.status);
  const urgency = request.priority === 'stat' ? 'ACUTE' : keyOf(REQUEST_PRIORITIES, request.priority);
  const statusChangedAt = parseInstant(request.meta?.lastUpdated ?? index.bundle.timestamp ?? '');
  if (!status) throw new Unusable('the ServiceRequest has no known status');
  if (!urgency) throw new Unusable('the ServiceRequest has no known priority');
  if (statusChangedAt === undefined) throw new Unusable('the ServiceRequest does not say when it last changed');

  const { extensions, systems, codes } = wire.dritte;
  const assignment = codeIn(request.extension, extensions.specialtyAssignment, systems.specialtyAssignment);
  const reason = codeIn(request._status?.extension, extensions.cancelledBy, CANCELLED_BY_CODINGS.PATIENT.system);
  const cancellers = Object.keys(CANCELLED_BY_CODINGS) as CancelledBy[];
  const cancelledBy = cancellers.find((who) => CANCELLED_BY_CODINGS[who].code === reason) ?? 'SERVICE';
  const bookableUntil = lastDayOf(request.occurrencePeriod?.end);
  return {
    code,
    status,
    urgency,
    hasSpecialties: assignment === codes.bound,
    cancelledBy: status === 'CANCELLED' ? cancelledBy : null,
    statusChangedAt,
    ...(bookableUntil && { bookableUntil }),
    ...(request.meta?.lastUpdated === undefined && { changeTimeUnknown: true }),
  };
}

/** The profile allows the period in which the appointment is to be. One that ends at midnight holds none of that day. */
function lastDayOf(end = ''): Day | undefined {
  const instant = end.includes('T') ? parseInstant(end) : undefined;
  return instant === undefined ? parseDay(end) : dayOf(instant - 1);
}

/** The new code in the answer to a request for one. */
export function readIssuedCode(answer: FhirResource, wire: Wire): ReferralCode {
  const parameters = answer.resourceType === 'Parameters' ? (answer.parameter ?? []) : [];
  const named = parameters.filter(({ name }) => name === wire.dritte.results.referralCode);
  const [code] = codesIn([...named, ...parameters]);
  if (!code) throw new Unusable('it holds no referral code');
  return code;
}

function codesIn(parameters: ParametersParameter[]): ReferralCode[] {
  return parameters.flatMap(({ valueIdentifier, valueString, part = [] }) => {
    const code = asReferralCode(valueIdentifier?.value ?? valueString);
    return code ? [code] : codesIn(part);
  });
}

export function asReferralCode(text = ''): ReferralCode | undefined {
  try {
    return parseReferralCode(text, 'referralCode');
  } catch {
    return undefined;
  }
}

function codeIn(extensions: Extension[] | undefined, url: string, system: string): string | undefined {
  const found =
    extensions?.find((extension) => hasUrl(extension, url)) ??
    extensions?.find((extension) => codingsIn(extension)[0]?.system === system);
  return found && (codingsIn(found)[0]?.code ?? found.valueCode);
}

function keyOf<Key extends string>(table: Record<Key, unknown>, value: string | undefined): Key | undefined {
  return (Object.keys(table) as Key[]).find((key) => table[key] === value);
}
