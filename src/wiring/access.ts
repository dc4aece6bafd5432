import { randomBytes } from 'node:crypto';
import type { Config } from '../config.js';
import type { AccessPolicy } from '../server/access/authorize.js';
import { bearerTokens } from '../server/access/bearer-tokens.js';
import { SCOPES, type TokenVerifier } from '../server/access/caller.js';
import { clientDirectory, type ClientDirectory } from '../server/access/client-directory.js';
import { ownTokens, type OwnTokens } from '../server/access/own-tokens.js';
import { providerTokens } from '../server/access/provider-tokens.js';
import { ANONYMOUS } from '../server/call.js';
import { DEMO_BSNR } from '../sandbox/demo/practices.js';
import { needsNoToken } from '../settings/rules.js';
import type { Foundation } from './parts.js';
import { openProxy } from './proxy.js';

/** Who may call, by the settings. */
export function openAccess(foundation: Foundation): AccessPolicy & { tokens: OwnTokens | null } {
  const { config, logger } = foundation;
  const isOpen = needsNoToken(config);
  const tokens = openOwnTokens(foundation);
  const provider = openProvider(foundation);
  const authenticate = tokens || provider ? bearerTokens(tokens?.verify, provider) : null;
  if (isOpen && authenticate) logger.warn('Requests without a token are let in; set AUTH=on to refuse them');
  const bsnrs = config.MODE === 'sandbox' ? [DEMO_BSNR] : [];
  return { tokens, authenticate, anonymous: isOpen ? { name: ANONYMOUS, scopes: [...SCOPES], bsnrs } : null };
}

const directories = new WeakMap<Config, ClientDirectory>();

/** The gateway's own clients, one list for all who ask; null without `CLIENTS_FILE`. */
export function openClients({ config, logger }: Foundation): ClientDirectory | null {
  if (!config.CLIENTS_FILE) return null;
  const clients = directories.get(config) ?? clientDirectory(config.CLIENTS_FILE, logger);
  directories.set(config, clients);
  return clients;
}

/** The names that calls can come under, apart from an outside provider's. */
export function knownClients(foundation: Foundation): string[] {
  const anonymous = needsNoToken(foundation.config) ? [ANONYMOUS] : [];
  try {
    return [...anonymous, ...(openClients(foundation)?.().keys() ?? [])];
  } catch {
    // A damaged file shuts its clients out.
    return anonymous;
  }
}

function openOwnTokens(foundation: Foundation): OwnTokens | null {
  const { TOKEN_SECRET, TOKEN_SECRET_FALLBACK } = foundation.config;
  const clients = openClients(foundation);
  if (!clients) return null;
  return ownTokens(TOKEN_SECRET ?? randomBytes(32).toString('hex'), clients, TOKEN_SECRET_FALLBACK);
}

function openProvider(foundation: Foundation): TokenVerifier | undefined {
  const { AUTH_ISSUER: issuer, AUTH_JWKS_URL: jwksUrl, AUTH_AUDIENCE: audience } = foundation.config;
  if (!issuer || !jwksUrl || !audience) return undefined;
  const proxy = openProxy(foundation.config);
  foundation.onClose(() => proxy?.destroy());
  return providerTokens({ issuer, jwksUrl, audience, proxy });
}
