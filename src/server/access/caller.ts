import { GatewayError } from '../../domain/errors.js';
import type { Scope } from '../endpoint.js';

export const SCOPES = ['terminefuerdritte', 'kven', 'tvs', 'abrechnung', 'vca', 'metrics'] as const satisfies Scope[];
/** These act for practices, so they are of no use without a BSNR. */
export const PRACTICE_SCOPES: readonly string[] = ['tvs', 'abrechnung', 'vca'] satisfies Scope[];
/** Never given to a client itself: it marks a token for one visitor's browser. */
export const VISITOR_SCOPE = 'visitor';
export const BSNR = /^\d{9}$/;

/** The service calls the scope `kven` by a longer name, which counts wherever a scope is given. */
export function scopeNamed(name: string): string {
  return name === 'terminefuerkven' ? 'kven' : name;
}

/** Who sent a token, and what it allows. */
export interface Caller {
  name: string;
  scopes: string[];
  bsnrs: string[];
  /** Set if the token has the scope `visitor`, which then is the only one that counts. */
  visitor?: string;
}

export interface VerifiedToken extends Caller {
  /** Milliseconds since the epoch, by the real clock: the sandbox's does not age tokens. */
  expiresAt: number;
  /** Asked on every request, while the signature is checked once. */
  isRevoked: () => boolean;
}

export type TokenVerifier = (token: string) => Promise<VerifiedToken>;

export function unauthenticated(message: string): GatewayError {
  return new GatewayError('UNAUTHENTICATED', message);
}
