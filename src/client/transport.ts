import { ClientError, type ClientErrorDetails } from './client-error.js';
import { fetchWithToken, type Fetch, type TokenSource } from './fetch-with-token.js';
import type { ErrorCode } from './generated/operations.js';

export interface ClientOptions {
  /** The gateway's address, with or without `/graphql`. */
  url: string;
  /** Called before the first request, and again when its token is refused. An open sandbox needs none. */
  token?: TokenSource | string;
  /** How long one request may take. Default: 30. */
  timeoutSeconds?: number;
  /** How long one call may wait in all for `Retry-After`; beyond it the error is thrown at once. Default: 10. */
  maxWaitSeconds?: number;
  /** Replaces the global `fetch`, for example to add headers. */
  fetch?: Fetch;
}

export type Send = <Data>(query: string, variables?: object, signal?: AbortSignal) => Promise<Data>;

interface Answer {
  data?: unknown;
  errors?: { message: string; extensions?: ClientErrorDetails & { code?: ErrorCode } }[];
}

const MOST_ATTEMPTS = 4;

/** Sends GraphQL documents. It repeats only what the gateway turned away with a time to come back. */
export function createTransport(options: ClientOptions & { maxWaitSeconds: number }): Send {
  const { url, token, timeoutSeconds = 30, maxWaitSeconds } = options;
  if (typeof url !== 'string') throw new TypeError("createClient needs { url }, such as 'http://127.0.0.1:4000'.");
  const endpoint = url.replace(/(\/graphql)?\/*$/, '/graphql');
  const plain: Fetch = options.fetch ?? ((to, init) => fetch(to, init));
  const post = token ? fetchWithToken(typeof token === 'string' ? () => token : token, plain) : plain;

  async function once(body: string, signal?: AbortSignal): Promise<unknown> {
    const request = new AbortController();
    const abort = (): void => request.abort();
    const timer = setTimeout(abort, timeoutSeconds * 1000);
    signal?.addEventListener('abort', abort);
    try {
      const headers = { 'content-type': 'application/json', accept: 'application/json' };
      return await dataOf(await post(endpoint, { method: 'POST', headers, body, signal: request.signal }));
    } catch (cause) {
      throwIfAborted(signal);
      if (cause instanceof ClientError) throw cause;
      const why = request.signal.aborted
        ? ` within ${timeoutSeconds} s.`
        : '. Is it running, and does CORS_ORIGINS list this page?';
      throw new ClientError('NO_ANSWER', `No answer from the gateway at ${endpoint}${why}`, { cause });
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    }
  }

  return async <Data>(query: string, variables?: object, signal?: AbortSignal) => {
    const body = JSON.stringify({ query, variables });
    for (let attempt = 1, waited = 0; ; attempt++) {
      throwIfAborted(signal);
      try {
        return (await once(body, signal)) as Data;
      } catch (error) {
        const seconds = error instanceof ClientError ? pauseBeforeRepeating(query, error) : undefined;
        if (seconds === undefined || (waited += seconds) > maxWaitSeconds || attempt === MOST_ATTEMPTS) throw error;
        await pause(seconds, signal);
      }
    }
  };
}

/** React Native's signals have neither a `throwIfAborted` nor a reason. */
function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw signal.reason ?? Object.assign(new Error('The call was aborted.'), { name: 'AbortError' });
}

/** A change is sent again only if no part of it can have been made. */
function pauseBeforeRepeating(query: string, { code, data, retryAfterSeconds }: ClientError): number | undefined {
  const mayBeMade = code === 'NO_ANSWER' || code === 'OUTCOME_UNKNOWN' || Object.values(data ?? {}).some(Boolean);
  return mayBeMade && /\bmutation\b/.test(query) ? undefined : retryAfterSeconds;
}

async function dataOf(response: Response): Promise<unknown> {
  const { data, errors } = answerIn(await response.text());
  const error = errors?.[0];
  if (!error && response.ok && typeof data === 'object' && Object.keys(data ?? {}).length > 0) return data;
  const details = {
    ...error?.extensions,
    data,
    retryAfterSeconds: secondsIn(response.headers.get('retry-after')) ?? error?.extensions?.retryAfterSeconds,
    requestId: response.headers.get('x-request-id') ?? error?.extensions?.requestId,
  };
  if (error?.extensions?.code) throw new ClientError(error.extensions.code, error.message, details);
  // A proxy in front of the gateway answers in its own way.
  const code = response.status === 429 ? 'RATE_LIMITED' : 'NO_ANSWER';
  throw new ClientError(code, `${response.url} answered with status ${response.status} and no GraphQL.`, details);
}

function answerIn(text: string): Answer {
  try {
    return (JSON.parse(text) as Answer | null) ?? {};
  } catch {
    return {};
  }
}

/** Retry-After is a number of seconds or an HTTP date. */
function secondsIn(header: string | null): number | undefined {
  if (!header) return undefined;
  const seconds = /^[\d.]+$/.test(header) ? Number(header) : (Date.parse(header) - Date.now()) / 1000;
  return Number.isNaN(seconds) ? undefined : Math.max(0, Math.ceil(seconds));
}

/** Ends early when the signal aborts. */
export function pause(seconds: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', end);
      resolve();
    };
    const timer = setTimeout(end, seconds * 1000);
    signal?.addEventListener('abort', end);
  });
}
