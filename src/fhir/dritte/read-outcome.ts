import type { FhirResource, OperationOutcomeIssue } from 'fhir/r4.js';
import type { ErrorCode } from '../../domain/errors.js';
import { errorCodeOf } from '../outcome.js';
import type { Wire } from '../wire.js';

/** An issue of severity error or fatal. */
export interface Failure {
  /** Ours, if the wire table knows the service's. */
  meaning: ErrorCode | undefined;
  code: string | null;
  text: string | null;
  /** Where the fault is, as FHIRPath. */
  expression: string;
}

/** The errors that an answer reports, bare or inside a Bundle or Parameters. Those that we understand come first. */
export function failuresIn(answer: FhirResource, wire: Wire): Failure[] {
  const failures = issuesIn(answer)
    .filter(({ severity }) => severity !== 'information' && severity !== 'warning')
    .map(({ details, diagnostics, expression, location }): Failure => {
      const codings = details?.coding ?? [];
      const coding = codings.find((given) => errorCodeOf(given, wire)) ?? codings[0];
      const words = new Set([coding?.display, details?.text, diagnostics].filter(Boolean));
      return {
        meaning: coding && errorCodeOf(coding, wire),
        code: coding?.code ?? null,
        text: [...words].join(': ') || null,
        expression: (expression ?? location ?? []).join(' '),
      };
    });
  return failures.sort((a, b) => Number(!a.meaning) - Number(!b.meaning));
}

function issuesIn(resource: FhirResource | undefined): OperationOutcomeIssue[] {
  if (resource?.resourceType === 'OperationOutcome') return resource.issue ?? [];
  const parts =
    resource?.resourceType === 'Bundle'
      ? resource.entry
      : resource?.resourceType === 'Parameters'
        ? resource.parameter
        : undefined;
  return parts?.flatMap((part) => issuesIn(part.resource as FhirResource | undefined)) ?? [];
}
