import { isDeepStrictEqual } from 'node:util';
import type { FhirResource } from 'fhir/r4.js';
import type { Logger } from 'pino';
import { runInSlices } from '../async/steps.js';
import { GatewayError, hasCode } from '../domain/errors.js';
import { unknownPostalCode } from '../domain/postal-code.js';
import { checkCodeRequest } from '../domain/referral-scope.js';
import { describeReferral, newReferral } from '../domain/referral.js';
import type { Call, CodeRequest } from '../domain/service.js';
import type { FoundSlots, SlotQuery, SlotSource } from '../domain/slot-source.js';
import type { Practice, Referral } from '../domain/types.js';
import { Unusable } from '../fhir/dritte/read-bundle.js';
import { readIssuedCode } from '../fhir/dritte/read-referral.js';
import { readSearchResultInSteps } from '../fhir/dritte/read-search.js';
import { codeRequestParameters, searchParameters } from '../fhir/dritte/write-requests.js';
import { Booker, type BookerParts } from './booker.js';
import { Canceller, type CancellerParts } from './canceller.js';
import { measure } from './distances.js';
import type { ReaderParts } from './look-ups.js';
import { isUnexplained, leavesDoubt, outcomeUnknown } from './refusals.js';
import { requestOf, resourceOf } from './request.js';
import type { ServiceTerms } from './service-terms.js';
import { hasKnownReferralRule } from './vocabulary.js';

export interface SourceParts extends BookerParts, CancellerParts, ReaderParts {
  terms: ServiceTerms;
  logger: Logger;
}

/** The Dritte operations of the upstream service, in the domain's terms. */
export function upstreamSource(parts: SourceParts): SlotSource {
  const { send, reads, terms, wire, terminology, postalCodes, clock, metrics, logger } = parts;
  const booker = new Booker(parts);
  const canceller = new Canceller(parts);

  async function findSlots(query: SlotQuery, call: Call): Promise<FoundSlots> {
    const center = postalCodes.find(query.postalCode)?.position;
    // Our table misses a few real codes, so the service decides. But none begins with 00.
    if (!center && query.postalCode.startsWith('00')) throw unknownPostalCode(query.postalCode);

    const answer = await search(query, call);
    const { slots, problems, ...found } = await runInSlices(readSearchResultInSteps(answer, query.kind, parts));
    // The call's promises are old by now, and through them V8 would keep all the entries until its next full collection.
    if (answer.resourceType === 'Bundle') answer.entry = undefined;
    if (problems.length > 0) {
      metrics.unusable(problems.length);
      const details = { requestId: call.requestId, entries: problems.length, problems: [...new Set(problems)] };
      logger.warn(details, 'Entries of an upstream search result cannot be used');
      if (slots.length === 0) throw new Unusable(`no slot is usable, as ${problems[0]}`);
    }

    noteNameless(slots, call);
    const { isGateway } = await terms.of(call);
    const measured = measure(slots, center, found.radiusKm ?? query.radiusKm, isGateway);
    return { ...found, ...measured, damaged: problems.length > 0 };
  }

  async function search(query: SlotQuery, call: Call): Promise<FhirResource> {
    const operation = query.kind === 'VIDEO' ? 'searchVideo' : 'searchPresence';
    const planned = await terms.of(call);
    const parameters = searchParameters(query, planned);
    try {
      return resourceOf(await send(requestOf(operation, parameters, wire, { code: query.referralCode }), call));
    } catch (error) {
      if (!isUnexplained(error) && !hasCode(error, 'BAD_USER_INPUT')) throw error;
      if (isDeepStrictEqual(planned, await terms.reconsider(call))) throw error;
      // Not the caller's fault, and what this request has planned by the old terms is void.
      const message = 'The upstream service takes searches on other terms than were known. Try again.';
      throw new GatewayError('UPSTREAM_UNAVAILABLE', message, { retryAfterSeconds: 1 });
    }
  }

  async function requestCode(request: CodeRequest, call: Call): Promise<Referral> {
    // The service knows more specialties than our table, and judges those itself.
    const judged = request.specialties.filter((specialty) => hasKnownReferralRule(specialty, terminology));
    if (judged.length > 0 || request.specialties.length === 0) {
      checkCodeRequest({ ...request, specialties: judged }, terminology);
    }
    const parameters = codeRequestParameters(request.specialties, wire.dritte.parameters);
    const reply = await send(requestOf('requestCode', parameters, wire), call).catch((error: unknown) => {
      if (!leavesDoubt(error)) throw error;
      throw outcomeUnknown('A code was requested and no answer came. Request another; an unused one does no harm.');
    });
    const code = readIssuedCode(resourceOf(reply), wire);
    const now = clock.now();
    return describeReferral(newReferral(code, 'URGENT', request.specialties, now), now);
  }

  /** Such a practice can still be booked, so it is shown. */
  function noteNameless(found: { practice: Practice }[], { requestId }: Call): void {
    const ids = new Set(found.filter(({ practice }) => practice.name === null).map(({ practice }) => practice.id));
    const message = 'The upstream service sent a Location whose Organization is missing or has no name';
    if (ids.size > 0) logger.warn({ requestId, practices: ids.size }, message);
  }

  return {
    searchTraits: async (call) => (await terms.of(call)).traits,
    findSlots,
    async booking(code, call) {
      const booking = await reads.booking(code, call);
      noteNameless([booking], call);
      return booking;
    },
    referral: reads.referral,
    requestCode,
    book: (request, call) => booker.book(request, call),
    cancel: (code, call) => canceller.cancel(code, call),
  };
}
