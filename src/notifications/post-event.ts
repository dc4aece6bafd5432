import { randomUUID } from 'node:crypto';
import { clearTimeout, setTimeout } from 'node:timers';
import type { Dispatcher } from 'undici';
import { formatInstant } from '../domain/berlin-time.js';
import { messageOf } from '../domain/errors.js';
import { retryAfterSeconds } from '../text/retry-after.js';
import type { Receiver } from './receiver.js';

export const RECEIVER_TIMEOUT_MS = 15_000;

export interface DeliveryFailure {
  /** Safe to log. */
  cause: string;
  status?: number;
  retryAfterSeconds?: number;
}

/** Signs and sends once. Resolves with null if the receiver took the event. */
export async function postEvent(
  receiver: Receiver,
  id: string,
  event: object,
  { proxy, stop }: { proxy?: Dispatcher; stop?: AbortSignal },
): Promise<DeliveryFailure | null> {
  // Most gateways never send one, and start sooner without these.
  const [{ Webhook }, { request }] = await Promise.all([import('standardwebhooks'), import('undici')]);
  const body = JSON.stringify(event);
  // The real time, also in a sandbox: receivers compare it with their own clock.
  const sentAt = new Date();
  const headers = {
    'content-type': 'application/json',
    'user-agent': 'termin-gateway',
    'webhook-id': id,
    'webhook-timestamp': String(Math.floor(sentAt.getTime() / 1000)),
    'webhook-signature': receiver.secrets.map((secret) => new Webhook(secret).sign(id, sentAt, body)).join(' '),
  };
  const attempt = new AbortController();
  const abort = (): void => attempt.abort();
  // undici does not heed the signal while it waits for a proxy's tunnel.
  const aborted = new Promise<never>((_, reject) => attempt.signal.addEventListener('abort', reject));
  const timer = setTimeout(abort, RECEIVER_TIMEOUT_MS);
  stop?.addEventListener('abort', abort);
  try {
    const options = { method: 'POST', headers, body, signal: attempt.signal, ...(proxy && { dispatcher: proxy }) };
    const answer = await Promise.race([request(receiver.url, options), aborted]);
    // The status decides, whatever becomes of the body.
    await answer.body.dump().catch(() => undefined);
    return failureOf(answer.statusCode, answer.headers['retry-after']);
  } catch (error) {
    if (attempt.signal.aborted) return { cause: `no answer within ${RECEIVER_TIMEOUT_MS / 1000} s` };
    const proxyStatus = /^Proxy response \((\d+)\)/.exec(messageOf(error))?.[1];
    if (proxyStatus) return { cause: `the proxy answered ${proxyStatus}` };
    return { cause: `no answer (${(error as NodeJS.ErrnoException).code ?? 'not HTTP'})` };
  } finally {
    clearTimeout(timer);
    stop?.removeEventListener('abort', abort);
  }
}

/** `client` is null for the receiver at `WEBHOOK_URL`. */
export function postTestEvent(
  receiver: Receiver,
  client: string | null,
  proxy: Dispatcher | undefined,
): Promise<DeliveryFailure | null> {
  const event = { type: 'webhook.test', timestamp: formatInstant(Date.now()), data: { client } };
  return postEvent(receiver, randomUUID(), event, { proxy });
}

function failureOf(status: number, retryAfter: string | string[] | undefined): DeliveryFailure | null {
  if (status >= 200 && status < 300) return null;
  const cause = status >= 300 && status < 400 ? `status ${status}, and no redirect is followed` : `status ${status}`;
  return { cause, status, retryAfterSeconds: retryAfterSeconds([retryAfter].flat()[0]) };
}
