import { z } from 'zod';
import { InFlight } from '../async/in-flight.js';
import { within } from '../async/within.js';
import { GatewayError } from '../domain/errors.js';
import { NoAnswer, type Answer, type Connection } from './connection.js';

const USUAL_LIFETIME_SECONDS = 300;
/** A token is renewed once this share of its life is over. */
const RENEW_AT = 0.8;

export interface Credentials {
  tokenUrl: URL;
  clientId: string;
  clientSecret: string;
  scope: string;
}

const grant = z.object({
  access_token: z.string().regex(/^[\x21-\x7e]+$/),
  expires_in: z.coerce.number().positive().catch(USUAL_LIFETIME_SECONDS),
});
const denial = z.object({ error: z.string().regex(/^\w{1,64}$/) });

/** The token endpoint gave none, so the call that needs it was not sent. */
export class NoToken extends GatewayError {}

/** OAuth 2 client credentials. Any number of concurrent calls share one fetch. */
export class Tokens {
  #current: { value: string; renewAt: number; expiresAt: number } | undefined;
  readonly #fetches = new InFlight<string>();

  constructor(
    private readonly credentials: Credentials,
    private readonly connection: Connection,
    private readonly timeoutMs: number,
  ) {}

  async get(): Promise<string> {
    const current = this.#current;
    const now = performance.now();
    if (current && now < current.renewAt) return current.value;
    const fetched = this.#fetches.run('', () => this.#fetch());
    if (!current || now >= current.expiresAt) return fetched;
    // While the old token lasts, a slow or failing token endpoint must not fail the call.
    const patienceMs = Math.min(this.timeoutMs, current.expiresAt - now) / 2;
    return within(patienceMs, fetched, () => new NoAnswer('timeout', false)).catch(() => current.value);
  }

  /** The service refused this token. A newer one, fetched for another call meanwhile, stays. */
  discard(token: string): void {
    if (this.#current?.value === token) this.#current = undefined;
  }

  async #fetch(): Promise<string> {
    const { tokenUrl, clientId, clientSecret, scope } = this.credentials;
    const basic = Buffer.from(`${encodeURIComponent(clientId)}:${encodeURIComponent(clientSecret)}`).toString('base64');
    const headers = {
      authorization: `Basic ${basic}`,
      'content-type': 'application/x-www-form-urlencoded',
      accept: 'application/json',
    };
    const form = new URLSearchParams({ grant_type: 'client_credentials', scope }).toString();
    const askedAt = performance.now();
    const answer = await this.connection.send(tokenUrl, headers, form).catch((cause) => {
      const reason = cause instanceof NoAnswer ? ` ${cause.message}` : '';
      throw new NoToken('UPSTREAM_UNAVAILABLE', `No access token could be fetched.${reason}`, { cause });
    });
    const { data } = grant.safeParse(answer.status === 200 ? jsonOf(answer) : undefined);
    if (!data) throw refusalOf(answer);
    const lifetimeMs = data.expires_in * 1000;
    this.#current = {
      value: data.access_token,
      renewAt: askedAt + lifetimeMs * RENEW_AT,
      expiresAt: askedAt + lifetimeMs,
    };
    return data.access_token;
  }
}

function refusalOf(answer: Answer): NoToken {
  const { status, retryAfterSeconds } = answer;
  if (status >= 500 || status === 429) {
    return new NoToken('UPSTREAM_UNAVAILABLE', `The upstream token endpoint answered with HTTP ${status}.`, {
      retryAfterSeconds,
    });
  }
  if (status < 400) {
    return new NoToken('UPSTREAM_INVALID_RESPONSE', `The upstream token endpoint sent no token (HTTP ${status}).`);
  }
  return new NoToken('UPSTREAM_REJECTED', "The upstream token endpoint refused the gateway's own credentials.", {
    status: 502,
    upstream: { status, code: denial.safeParse(jsonOf(answer)).data?.error ?? null, text: null },
  });
}

function jsonOf({ body }: Answer): unknown {
  try {
    return JSON.parse(new TextDecoder().decode(body));
  } catch {
    return undefined;
  }
}
