import { Router, type Request, type Response } from 'express';
import { badInput, GatewayError, type ErrorCode } from '../../domain/errors.js';
import { callOf } from '../call.js';
import type { Endpoint } from '../endpoint.js';
import { httpStatusOf } from '../errors.js';
import { scopeNamed, unauthenticated, VISITOR_SCOPE } from './caller.js';
import { hasSecret, type Client } from './clients-file.js';
import { TOKEN_LIFETIME_SECONDS, type OwnTokens } from './own-tokens.js';
import { malformed, readTokenRequest, VISITOR_HINT, type TokenRequest } from './token-request.js';

export const TOKEN_PATH = '/oauth/token';

const OAUTH_ERRORS: Partial<Record<ErrorCode, string>> = {
  UNAUTHENTICATED: 'invalid_client',
  RATE_LIMITED: 'temporarily_unavailable',
  UNAVAILABLE: 'temporarily_unavailable',
  INTERNAL: 'server_error',
};
const OAUTH_ERRORS_BY_FIELD: Record<string, string> = { grant_type: 'unsupported_grant_type', scope: 'invalid_scope' };

/** The client credentials grant of RFC 6749. `tokens` is null when the gateway has no clients of its own. */
export function tokenEndpoint(tokens: OwnTokens | null): Endpoint {
  const router = Router();
  router.post('/', async (req, res) => {
    const form = readTokenRequest(req);
    if (!tokens) throw unauthenticated('This gateway issues no tokens, since CLIENTS_FILE is not set.');
    const [name, secret] = credentialsOf(req, form);
    const client = tokens.clients().get(name);
    if (!client || !hasSecret(client, secret)) throw unauthenticated('The client id or secret is wrong.');
    callOf(res).client = client.name;
    const scopes = grantedScopes(client, form.scope ?? '');
    res.setHeader('Pragma', 'no-cache').json({
      access_token: await tokens.issue(client, scopes, visitorOf(form, scopes)),
      token_type: 'Bearer',
      expires_in: TOKEN_LIFETIME_SECONDS,
      scope: scopes.join(' '),
    });
  });
  router.all('/', (_req, res) => {
    res.setHeader('Allow', 'POST');
    throw new GatewayError('BAD_USER_INPUT', 'Ask for a token with POST.', { status: 405 });
  });
  return { path: TOKEN_PATH, scope: null, router, sendError };
}

function credentialsOf(req: Request, form: TokenRequest): [name: string, secret: string] {
  const [, basic] = /^Basic +(\S+)$/i.exec(req.headers.authorization ?? '') ?? [];
  const secret = form.client_secret;
  if (basic && secret) throw malformed('Send the secret by HTTP Basic or in the form, not both.');
  if (secret) return [form.client_id ?? '', secret];
  if (!basic) throw unauthenticated('Send client_id and client_secret, by HTTP Basic or in the form.');
  const [name = '', ...rest] = Buffer.from(basic, 'base64').toString().split(':');
  // The RFC has clients form-encode both, and some then escape the "-", "." and "_" in a name.
  return [new URLSearchParams(`=${name}`).get('') ?? '', rest.join(':')];
}

function grantedScopes(client: Client, requested: string): string[] {
  const scopes = [...new Set(requested.split(' ').filter(Boolean))];
  const allowed: string[] = client.scopes;
  if (scopes.includes(VISITOR_SCOPE)) {
    if (scopes.length === 1 && allowed.includes('terminefuerdritte')) return scopes;
    throw badInput(
      'scope',
      `The scope ${VISITOR_SCOPE} goes with no other, and needs a client that has terminefuerdritte.`,
    );
  }
  if (scopes.every((scope) => allowed.includes(scopeNamed(scope)))) return scopes.length > 0 ? scopes : allowed;
  throw badInput('scope', `This client may ask only for these scopes: ${allowed.join(' ')}.`);
}

function visitorOf(form: TokenRequest, scopes: string[]): string | undefined {
  const visitor = form.visitor ?? '';
  if (!scopes.includes(VISITOR_SCOPE)) {
    if (!visitor) return undefined;
    // Ignoring it would send the client's own rights to a browser.
    throw malformed(`The parameter visitor needs scope=${VISITOR_SCOPE}.`);
  }
  // What a back end sends when it has no session: all its visitors would share one quota.
  const isMissing = ['', 'undefined', 'null'].includes(visitor.trim());
  if (!isMissing) return visitor;
  throw malformed(VISITOR_HINT);
}

function sendError(error: GatewayError, _req: Request, res: Response): void {
  if (error.code === 'UNAUTHENTICATED') res.setHeader('WWW-Authenticate', 'Basic realm="termin-gateway"');
  res.status(httpStatusOf(error)).json({
    error: OAUTH_ERRORS[error.code] ?? OAUTH_ERRORS_BY_FIELD[error.details.field ?? ''] ?? 'invalid_request',
    error_description: error.message,
  });
}
