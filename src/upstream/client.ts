import type { Logger } from 'pino';
import { GatewayError } from '../domain/errors.js';
import type { Call } from '../domain/service.js';
import type { Wire } from '../fhir/wire.js';
import { Connection, type Answer } from './connection.js';
import type { ConnectionOptions } from './dispatcher.js';
import { readReply } from './read-reply.js';
import type { Reply, UpstreamRequest } from './request.js';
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

  constructor(private readonly options: ClientOptions) {
    this.#connection = new Connection(options);
    this.#tokens = options.credentials && new Tokens(options.credentials, this.#connection, options.timeoutMs);
  }

  /** Resolves for any whole answer but a 401. */
  async post(request: UpstreamRequest, { requestId }: Call): Promise<Reply> {
    const answer = await this.#authorised(request).catch((error: unknown) => {
      const cause = error instanceof GatewayError ? error.message : undefined;
      this.options.logger.warn({ requestId, operation: request.operation, cause }, 'An upstream call failed');
      throw error;
    });
    return readReply(answer, request, this.options.wire);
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
