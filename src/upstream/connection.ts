import type { Dispatcher } from 'undici';
import { GatewayError, type ErrorCode } from '../domain/errors.js';
import { retryAfterSeconds } from '../text/retry-after.js';
import { explain, isCertificateAlert } from './connection-errors.js';
import { openDispatcher, type ConnectionOptions } from './dispatcher.js';

const MAX_ANSWER_BYTES = 8 * 1024 * 1024;

export interface Answer {
  status: number;
  contentType: string | undefined;
  retryAfterSeconds: number | undefined;
  body: Buffer;
}

/** No whole answer came. If the request was `sent`, the service may have acted on it. */
export class NoAnswer extends GatewayError {
  constructor(
    readonly reason: 'timeout' | 'connection' | 'size',
    readonly sent: boolean,
    cause?: Error,
    explanation = '',
  ) {
    super(...describe(reason, sent, explanation), { cause });
  }
}

/** Kept-alive HTTP connections. Nothing here repeats a request or follows a redirect. */
export class Connection {
  readonly #dispatcher: Dispatcher;

  constructor(private readonly options: ConnectionOptions) {
    this.#dispatcher = openDispatcher(options);
  }

  /** A POST, or a GET if there is no body. The timeout covers connecting, waiting and the whole answer. */
  send(url: URL, headers: Record<string, string>, body: Uint8Array | string | null): Promise<Answer> {
    return new Promise((resolve, reject) => {
      let request: Dispatcher.DispatchController | undefined;
      let failure: NoAnswer | undefined;
      let head: Omit<Answer, 'body'> | undefined;
      const chunks: Buffer[] = [];
      let size = 0;

      const fail = (reason: NoAnswer['reason'], cause?: Error): void => {
        if (failure) return;
        // Under TLS 1.3 the request leaves before the server has judged the certificate. If it objects, it read nothing.
        const sent = request !== undefined && (head !== undefined || !isCertificateAlert(cause));
        failure = new NoAnswer(reason, sent, cause, cause && explain(cause, url, this.options.proxyUrl));
        clearTimeout(timer);
        reject(failure);
        if (!cause) request?.abort(failure);
      };
      const timer = setTimeout(fail, this.options.timeoutMs, 'timeout');

      const { origin, pathname, search } = url;
      this.#dispatcher.dispatch(
        {
          origin,
          path: pathname + search,
          method: body === null ? 'GET' : 'POST',
          headers: { ...headers, 'accept-encoding': 'identity' },
          body,
        },
        {
          // Called once connected. A request that was reported as never sent must not leave after all.
          onRequestStart(controller) {
            if (failure) controller.abort(failure);
            else request = controller;
          },
          onResponseStart(_controller, status, answered) {
            const header = (name: string): string | undefined => [answered[name]].flat()[0];
            head = {
              status,
              contentType: header('content-type'),
              retryAfterSeconds: retryAfterSeconds(header('retry-after')),
            };
          },
          onResponseData(_controller, chunk) {
            size += chunk.length;
            if (size > MAX_ANSWER_BYTES) fail('size');
            else chunks.push(chunk);
          },
          onResponseEnd() {
            clearTimeout(timer);
            if (head) resolve({ ...head, body: Buffer.concat(chunks) });
            else fail('connection');
          },
          onResponseError: (_controller, error) => fail('connection', error),
        },
      );
    });
  }

  close(): Promise<void> {
    return this.#dispatcher.destroy();
  }
}

function describe(reason: NoAnswer['reason'], sent: boolean, explanation: string): [ErrorCode, string] {
  if (reason === 'size') {
    return ['UPSTREAM_INVALID_RESPONSE', `The upstream service's answer exceeds ${MAX_ANSWER_BYTES / 2 ** 20} MiB.`];
  }
  if (reason === 'timeout') return ['UPSTREAM_UNAVAILABLE', 'The upstream service did not answer in time.'];
  const what = sent ? 'The connection to the upstream service broke' : 'The upstream service cannot be reached';
  return ['UPSTREAM_UNAVAILABLE', `${what}${explanation}.`];
}
