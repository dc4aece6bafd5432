import type { FhirResource, OperationOutcomeIssue } from 'fhir/r4.js';
import type { ErrorCode } from '../../domain/errors.js';
import { errorCodeOf, GATEWAY_ERROR_SYSTEM } from '../outcome.js';
import type { Wire } from '../wire.js';

/** The issue types of a search that was cut short: `too-costly`, and `transient` with all below it. */
const GAPS = ['too-costly', 'transient', 'incomplete', 'timeout', 'throttled', 'lock-error', 'no-store', 'exception'];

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
      // Another gateway's display only spells its code out.
      const display = coding?.system === GATEWAY_ERROR_SYSTEM ? undefined : coding?.display;
      const words = new Set([display, details?.text, diagnostics].filter(Boolean));
      return {
        meaning: coding && errorCodeOf(coding, wire),
        code: coding?.code ?? null,
        text: [...words].join(': ') || null,
        expression: (expression ?? location ?? []).join(' '),
      };
    });
  return failures.sort((a, b) => Number(!a.meaning) - Number(!b.meaning));
}

/** Whether the service says, short of an error, that it has left matches out. */
export function warnsOfGaps(answer: FhirResource): boolean {
  return issuesIn(answer).some(({ code }) => GAPS.includes(code));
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
