import type { OperationOutcome, OperationOutcomeIssue } from 'fhir/r4.js';

export interface Finding {
  severity: 'error' | 'warning' | 'information';
  code: OperationOutcomeIssue['code'];
  /** As in `Bundle.entry[0].resource.status`; empty if the document could not be read. */
  path: string;
  /** What was expected. It never repeats a value from the resource, other than the URL of a profile. */
  message: string;
  /** An error of one clear meaning, which the server does not refuse a request for. */
  harmless?: boolean;
  file?: string;
  line?: number;
}

export type Note = (finding: Finding) => void;

export function error(code: Finding['code'], path: string, message: string): Finding {
  return { severity: 'error', code, path, message };
}

export function warning(code: Finding['code'], path: string, message: string): Finding {
  return { severity: 'warning', code, path, message };
}

export function oneOf(values: readonly string[]): string {
  if (values.length === 1) return values.join();
  return `one of ${values.slice(0, 12).join(', ')}${values.length > 12 ? ` and ${values.length - 12} more` : ''}`;
}

export function placeOf({ file, line }: Finding): string {
  if (line === undefined) return file ?? '';
  return file === undefined ? `line ${line}` : `${file}:${line}`;
}

const HL7_EXTENSIONS = 'http://hl7.org/fhir/StructureDefinition/';

function issueOf(finding: Finding): OperationOutcomeIssue {
  const { severity, code, path, message, file, line } = finding;
  return {
    extension: [
      ...(file === undefined ? [] : [{ url: `${HL7_EXTENSIONS}operationoutcome-file`, valueString: file }]),
      ...(line === undefined ? [] : [{ url: `${HL7_EXTENSIONS}operationoutcome-issue-line`, valueInteger: line }]),
    ],
    severity,
    code,
    diagnostics: message,
    location: [placeOf(finding)],
    expression: [path],
  };
}

/** For `writeResource`, which leaves out the empty parts. */
export function outcomeOf(findings: Finding[]): OperationOutcome {
  const allClear = { severity: 'information', code: 'informational', diagnostics: 'No findings.' } as const;
  return { resourceType: 'OperationOutcome', issue: findings.length > 0 ? findings.map(issueOf) : [allClear] };
}
