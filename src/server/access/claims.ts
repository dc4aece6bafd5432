import { errors, type JWTPayload } from 'jose';
import type { GatewayError } from '../../domain/errors.js';
import { BSNR, scopeNamed, unauthenticated, VISITOR_SCOPE, type VerifiedToken } from './caller.js';

/** What a verified token grants. A claim in the wrong shape grants nothing. */
export function grantOf(payload: JWTPayload, visitorClaim: string): Omit<VerifiedToken, 'name' | 'isRevoked'> {
  const expiresAt = (payload.exp ?? 0) * 1000;
  const scopes = scopesOf(payload).map(scopeNamed);
  if (!scopes.includes(VISITOR_SCOPE)) {
    return { scopes, bsnrs: stringsOf(payload.bsnr).filter((value) => BSNR.test(value)), expiresAt };
  }
  const visitor = payload[visitorClaim];
  if (typeof visitor === 'string' && visitor) return { scopes: [VISITOR_SCOPE], bsnrs: [], visitor, expiresAt };
  throw unauthenticated(`A token with the scope ${VISITOR_SCOPE} must name the visitor in "${visitorClaim}".`);
}

/** Why jose refused a token, in our words. It checks claims only once the signature holds. */
export function refusalOf(error: unknown): GatewayError {
  if (error instanceof errors.JWTExpired) return tokenExpired();
  if (error instanceof errors.JWTClaimValidationFailed) {
    if (error.claim === 'nbf') return unauthenticated('The token is not valid yet, by its "nbf" and our clock.');
    return unauthenticated(`The token's "${error.claim}" is missing or not the one that this gateway expects.`);
  }
  return unauthenticated('The token is not a JWT signed by an issuer that this gateway trusts.');
}

export function tokenExpired(): GatewayError {
  return unauthenticated('The token has expired; fetch a new one.');
}

/** Okta has `scp`, and Entra ID `scp` and `roles`. A provider that has `scope` means something else by `roles`. */
function scopesOf({ scope, scp, roles }: JWTPayload): string[] {
  const claims = scope === undefined ? [scp, roles] : [scope, scp];
  return claims.flatMap((claim) => (typeof claim === 'string' ? claim.split(' ') : stringsOf(claim)));
}

function stringsOf(claim: unknown): string[] {
  return Array.isArray(claim) ? claim.filter((value) => typeof value === 'string') : [];
}
