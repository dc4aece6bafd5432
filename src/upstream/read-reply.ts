import type { FhirResource } from 'fhir/r4.js';
import { readAnswer } from '../fhir/codec/index.js';
import { failuresIn } from '../fhir/dritte/read-outcome.js';
import type { Wire } from '../fhir/wire.js';
import type { Answer } from './connection.js';
import { refusalOf, UnclearAnswer } from './refusals.js';
import type { Reply, UpstreamRequest } from './request.js';

/** The answer with the resource in it, or with our error for it. */
export async function readReply(answer: Answer, request: UpstreamRequest, wire: Wire): Promise<Reply> {
  if (request.raw && answer.status < 300) return { answer };
  const resource = await readAnswer(answer.body, answer.contentType);
  const [failure] = resource ? failuresIn(resource, wire) : [];
  if (answer.status >= 300 || (failure && !holdsResults(resource))) {
    return { answer, error: refusalOf(answer, failure, request, wire) };
  }
  if (resource || /^\s*$/.test(answer.body.toString())) return { answer, resource };
  const error = new UnclearAnswer('UPSTREAM_INVALID_RESPONSE', "The upstream service's answer is not FHIR.", false);
  return { answer, error };
}

/** An error beside results spoils only a part of the answer. */
function holdsResults(resource: FhirResource | undefined): boolean {
  if (resource?.resourceType === 'Bundle')
    return !!resource.entry?.some((entry) => holdsResults(entry.resource as FhirResource | undefined));
  if (resource?.resourceType !== 'Parameters') return !!resource && resource.resourceType !== 'OperationOutcome';
  return !!resource.parameter?.some((parameter) => holdsResults(parameter.resource as FhirResource | undefined));
}
