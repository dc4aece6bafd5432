import {
  createRemoteJWKSet,
  customFetch,
  decodeProtectedHeader,
  errors,
  jwtVerify,
  type FetchImplementation,
  type JWTPayload,
  type JWTVerifyGetKey,
} from 'jose';
import type { Dispatcher } from 'undici';
import { within } from '../../async/within.js';
import { GatewayError } from '../../domain/errors.js';
import { unauthenticated, type TokenVerifier } from './caller.js';
import { grantOf, refusalOf, tokenExpired } from './claims.js';

/** Asymmetric only: with a symmetric one, the provider's public key would serve as a secret. */
const ALGORITHMS = ['RS', 'PS', 'ES'].flatMap((family) => [256, 384, 512].map((bits) => `${family}${bits}`));
const NAME_CLAIMS = ['client_id', 'azp', 'appid', 'cid', 'sub'];
const MAX_NAME_LENGTH = 100;
/** Providers date a token's start by their own clock, which may be a little ahead of ours. */
const CLOCK_TOLERANCE_SECONDS = 5;
const KEYS_TIMEOUT_MS = 3000;

export interface Provider {
  issuer: string;
  audience: string;
  jwksUrl: string;
  proxy?: Dispatcher;
}

export function providerKeys({
  jwksUrl,
  proxy,
}: Omit<Provider, 'issuer' | 'audience'>): ReturnType<typeof createRemoteJWKSet> {
  return createRemoteJWKSet(new URL(jwksUrl), {
    timeoutDuration: KEYS_TIMEOUT_MS,
    [customFetch]: proxy && fetchThrough(proxy),
  });
}

function fetchThrough(dispatcher: Dispatcher): FetchImplementation {
  return async (url, { headers, ...options }) => {
    // Node's own `fetch` has another version of undici, which need not work with this dispatcher.
    const { fetch } = await import('undici');
    const answer = fetch(url, { ...options, headers: Object.fromEntries(headers), dispatcher });
    // undici does not heed the signal while it waits for a proxy's tunnel.
    return within(KEYS_TIMEOUT_MS, answer, () => new errors.JWKSTimeout());
  };
}

/** Verifies the tokens of an outside identity provider against the keys that it publishes. */
export function providerTokens({ issuer, audience, ...source }: Provider): TokenVerifier {
  const keys = providerKeys(source);
  const findKey: JWTVerifyGetKey = (header, token) =>
    keys(header, token).catch((cause: unknown) => {
      const isTheToken = cause instanceof errors.JWKSNoMatchingKey || cause instanceof errors.JWKSMultipleMatchingKeys;
      throw isTheToken ? cause : keysUnavailable(cause);
    });
  const checks = {
    issuer,
    audience,
    algorithms: [...ALGORITHMS, 'EdDSA', 'Ed25519'],
    requiredClaims: ['exp'],
    clockTolerance: CLOCK_TOLERANCE_SECONDS,
  };

  /** A token without `kid` fits every key of its type, and is good if one of them signed it. */
  async function verify(token: string): Promise<JWTPayload> {
    try {
      return (await jwtVerify(token, findKey, checks)).payload;
    } catch (error) {
      if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
      for await (const key of error) {
        try {
          return (await jwtVerify(token, key, checks)).payload;
        } catch (refusal) {
          if (refusal instanceof errors.JWTClaimValidationFailed || refusal instanceof errors.JWTExpired) throw refusal;
        }
      }
      throw new errors.JWSSignatureVerificationFailed();
    }
  }

  /** Without `kid`, a signature that fits no key is the only sign that the provider has a new one. */
  async function verifyWithNewKeys(token: string, error: unknown): Promise<JWTPayload> {
    const mayBeNew = error instanceof errors.JWSSignatureVerificationFailed && !decodeProtectedHeader(token).kid;
    if (!mayBeNew || keys.coolingDown) throw error;
    await keys.reload().catch((cause: unknown) => Promise.reject(keysUnavailable(cause)));
    return verify(token);
  }

  return async (token) => {
    const payload = await verify(token)
      .catch((error: unknown) => verifyWithNewKeys(token, error))
      .catch((error: unknown) => {
        throw error instanceof GatewayError ? error : refusalOf(error);
      });
    const grant = grantOf(payload, 'sub');
    // jose applies the tolerance to the end too.
    if (grant.expiresAt <= Date.now()) throw tokenExpired();
    // A visitor's `sub` is a person, who must appear in no log and no metric.
    const name = nameOf(grant.visitor === undefined ? payload : { ...payload, sub: 'visitors' });
    return { name, ...grant, isRevoked: () => false };
  };
}

/** Not the caller's fault, and a 401 would make it throw a good token away. */
function keysUnavailable(cause: unknown): GatewayError {
  return new GatewayError('UNAVAILABLE', "The identity provider's keys cannot be fetched; try again.", { cause });
}

/** Our own clients' names hold no colon, so the two kinds never share a limit. */
function nameOf(payload: JWTPayload): string {
  const name = NAME_CLAIMS.map((claim) => payload[claim]).find((value) => typeof value === 'string');
  if (name) return `provider:${name.slice(0, MAX_NAME_LENGTH)}`;
  throw unauthenticated(`The token names no client in any of ${NAME_CLAIMS.join(', ')}.`);
}
