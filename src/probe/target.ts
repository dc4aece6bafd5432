import type { FhirResource, OperationOutcome, Parameters } from 'fhir/r4.js';
import { Agent, request } from 'undici';
import { messageOf } from '../domain/errors.js';
import { readResource, writeResource } from '../fhir/codec/index.js';

const MAX_ANSWER_BYTES = 8 * 1024 * 1024;
/** The real service takes XML only, and not under FHIR's own media type. */
const XML = 'application/xml';

export interface TargetOptions {
  baseUrl: URL;
  token: string | undefined;
  timeoutMs: number;
}

export interface Reply {
  /** Null if no whole answer came. */
  status: number | null;
  /** Without the elements that `faults` names. */
  resource?: FhirResource;
  /** Where the body is not valid FHIR XML. */
  faults: string[];
  /** What came, in words for a report. */
  summary: string;
}

/** The server under test. No request is repeated and no redirect followed, so the token goes nowhere else. */
export class Target {
  readonly #agent = new Agent({ maxResponseSize: MAX_ANSWER_BYTES });

  constructor(private readonly options: TargetOptions) {}

  metadata(): Promise<Reply> {
    return this.#send('metadata');
  }

  operation(code: string, parameters: Parameters): Promise<Reply> {
    return this.#send(`$${code}`, writeResource(parameters, 'xml'));
  }

  close(): Promise<void> {
    return this.#agent.destroy();
  }

  async #send(path: string, body?: string): Promise<Reply> {
    const { baseUrl, token, timeoutMs } = this.options;
    const url = new URL(baseUrl);
    url.pathname = `${url.pathname.replace(/\/+$/, '')}/${path}`;
    const signal = AbortSignal.timeout(timeoutMs);
    try {
      const response = await request(url, {
        dispatcher: this.#agent,
        method: body ? 'POST' : 'GET',
        headers: { accept: XML, 'content-type': body && XML, authorization: token && `Bearer ${token}` },
        body,
        signal,
      });
      return replyOf(response.statusCode, await response.body.bytes());
    } catch (error) {
      const cause = messageOf(error) || (error as NodeJS.ErrnoException).code;
      const summary = signal.aborted ? `no answer within ${timeoutMs} ms` : `no answer (${cause})`;
      return { status: null, faults: [], summary };
    }
  }
}

export function succeeded({ status }: Reply): boolean {
  return status !== null && status >= 200 && status < 300;
}

function replyOf(status: number, bytes: Uint8Array): Reply {
  const faults: string[] = [];
  const answered = `HTTP ${status}${status === 401 ? ' (give a valid token with --token or PROBE_TOKEN)' : ''}`;
  if (bytes.length === 0) return { status, faults, summary: `${answered} without a body` };
  try {
    const resource = readResource(bytes, 'xml', {
      onProblem: ({ harmless, path, message }) => {
        if (!harmless) faults.push(`${path}: ${message}`);
      },
    });
    const content = resource.resourceType === 'OperationOutcome' ? wordingOf(resource) : '';
    return { status, resource, faults, summary: `${answered} with ${resource.resourceType}${content}` };
  } catch (error) {
    return { status, faults, summary: `${answered} with a body that is not FHIR XML: ${messageOf(error)}` };
  }
}

function wordingOf({ issue }: OperationOutcome): string {
  const { details, diagnostics } = issue?.[0] ?? {};
  const [coding] = details?.coding ?? [];
  return [coding?.code, diagnostics ?? details?.text ?? coding?.display]
    .map((part) => (part ? `: ${part}` : ''))
    .join('');
}
