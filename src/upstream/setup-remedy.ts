import { GatewayError, hasCode } from '../domain/errors.js';
import { NoAnswer } from './connection.js';
import { NoToken } from './tokens.js';

const UNTRUSTED = /^(CERT_|UNABLE_TO_|DEPTH_ZERO|SELF_SIGNED|INVALID_CA)/;
const CHECK_URL =
  'Check UPSTREAM_URL: it is the base URL of the Dritte interface, with its path. WIRE_PROFILE may rename operations.';

/** What the operator should check, if this failure of a known operation may come from the gateway's own settings. */
export function setupRemedy(error: unknown): string | undefined {
  if (error instanceof NoToken) return tokenRemedy(error);
  if (error instanceof NoAnswer) return connectionRemedy(error, 'UPSTREAM_URL');
  if (!(error instanceof GatewayError)) return undefined;
  const { status, code } = error.details.upstream ?? {};
  if (status === 401) return "Check that UPSTREAM_TOKEN_URL and its credentials are set, and are this service's.";
  if (status === 403) return "Check UPSTREAM_CERT_FILE, and have the service's operator grant your client the scope.";
  if (error.code === 'UPSTREAM_INVALID_RESPONSE') return CHECK_URL;
  // The service gives its own refusals a code. A 404 without one is about the path.
  const isAboutPath = hasCode(error, 'BAD_USER_INPUT') || (hasCode(error, 'UPSTREAM_REJECTED') && !code);
  return isAboutPath && (status === 404 || status === 405) ? CHECK_URL : undefined;
}

function tokenRemedy({ code, cause, details: { upstream } }: NoToken): string | undefined {
  if (cause instanceof NoAnswer) return connectionRemedy(cause, 'UPSTREAM_TOKEN_URL');
  if (code === 'UPSTREAM_UNAVAILABLE') return undefined;
  if (upstream?.code === 'invalid_scope') return 'Check `dritte.oauth.scope` in WIRE_PROFILE, and your access.';
  if (!upstream || [404, 405].includes(upstream.status)) return 'Check UPSTREAM_TOKEN_URL, with its path.';
  return 'Check UPSTREAM_CLIENT_ID and UPSTREAM_CLIENT_SECRET.';
}

function connectionRemedy({ cause }: NoAnswer, setting: string): string {
  const code = String((cause as NodeJS.ErrnoException | undefined)?.code);
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') return `Give ${setting} a host name that the server's certificate has.`;
  if (/^CERT_(HAS_EXPIRED|NOT_YET_VALID)$/.test(code))
    return "Check this machine's clock, or tell the service's operator.";
  if (UNTRUSTED.test(code)) return "Put the authority of the server's certificate into UPSTREAM_CA_FILE.";
  return `Check the scheme, host and port in ${setting}, the firewall and UPSTREAM_PROXY_URL.`;
}
