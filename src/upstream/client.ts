import type { Logger } from 'pino';
import { GatewayError, hasCode } from '../domain/errors.js';
import type { Call } from '../domain/service.js';
import type { Wire } from '../fhir/wire.js';
import { OutageLog } from '../telemetry/outage-log.js';
import { Connection, type Answer } from './connection.js';
import type { ConnectionOptions } from './dispatcher.js';
import { readReply } from './read-reply.js';
import type { Reply, UpstreamRequest } from './request.js';
import { setupRemedy } from './setup-remedy.js';
import { Tokens, type Credentials } from './tokens.js';

/** One of the two types that the service is published to take. */
const XML = 'application/xml';

export interface ClientOptions extends ConnectionOptions {
  baseUrl: URL;
  credentials: Credentials | undefined;
  wire: Wire;
  logger: Logger;
}

/** The end of the pipeline: adds the token, sends the call and reads its answer. */
export class UpstreamClient {
  readonly #connection: Connection;
  readonly #tokens: Tokens | undefined;
  readonly #setupFault: OutageLog;

  constructor(private readonly options: ClientOptions) {
    this.#setupFault = new OutageLog(options.logger, {
      failed: 'Calls to the upstream service fail, perhaps for a wrong setting; run `termin-gateway preflight`',
    });
    this.#connection = new Connection(options);
    this.#tokens = options.credentials && new Tokens(options.credentials, this.#connection, options.timeoutMs);
  }

  /** Resolves for any whole answer but a 401. */
  async post(request: UpstreamRequest, { requestId }: Call): Promise<Reply> {
    const { operation } = request;
    const answer = await this.#authorised(request).catch((error: unknown) => {
      const cause = error instanceof GatewayError ? error.message : undefined;
      const details = { requestId, operation, cause, remedy: setupRemedy(error) };
      if (details.remedy && !hasCode(error, 'UPSTREAM_UNAVAILABLE')) this.#setupFault.failed(details, details.remedy);
      else this.options.logger.warn(details, 'An upstream call failed');
      throw error;
    });
    const reply = await readReply(answer, request, this.options.wire);
    // An unknown raw operation may well be missing.
    const remedy = operation !== 'other' && setupRemedy(reply.error);
    if (remedy) this.#setupFault.failed({ requestId, operation, cause: reply.error?.message, remedy }, remedy);
    else if (!reply.error) this.#setupFault.recovered();
    return reply;
  }

  /** `GET /metadata`. A service need not have it, so it is neither billed nor held against the service. */
  async metadata(): Promise<Answer> {
    return this.#connection.send(this.#urlOf('metadata'), { accept: XML, ...bearer(await this.#tokens?.get()) }, null);
  }

  close(): Promise<void> {
    return this.#connection.close();
  }

  /** A call that met a 401 did nothing, so it is the one kind that is safe to send again. */
  async #authorised(request: UpstreamRequest, mayRenew = true): Promise<Answer> {
    const token = await this.#tokens?.get();
    const headers = {
      accept: XML,
      'content-type': request.charset ? `${XML}; charset=${request.charset}` : XML,
      ...bearer(token),
    };
    const answer = await this.#connection.send(
      this.#urlOf(`$${encodeURIComponent(request.name)}`, request.query),
      headers,
      request.body,
    );
    if (answer.status !== 401) return answer;
    if (token && mayRenew) {
      this.#tokens?.discard(token);
      return this.#authorised(request, false);
    }
    // Its words may quote our token, and its status would tell the caller to sign in again.
    throw new GatewayError('UPSTREAM_REJECTED', "The upstream service refused the gateway's own credentials.", {
      status: 502,
      upstream: { status: 401, code: null, text: null },
    });
  }

  #urlOf(path: string, query?: string): URL {
    const url = new URL(this.options.baseUrl);
    url.pathname = `${url.pathname.replace(/\/+$/, '')}/${path}`;
    if (query) url.search = [url.search, query].filter(Boolean).join('&');
    return url;
  }
}

function bearer(token: string | undefined): Record<string, string> {
  return token ? { authorization: `Bearer ${token}` } : {};
}
