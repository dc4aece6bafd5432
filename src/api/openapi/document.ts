import { readFileSync } from 'node:fs';
import { RECEIVER_TIMEOUT_MS } from '../../notifications/post-event.js';
import { packageFile } from '../../package-files.js';
import type { SignIn } from '../../server/access/discovery.js';
import { TOKEN_PATH } from '../../server/access/token-endpoint.js';
import { FORM, TOKEN_REQUEST } from '../../server/access/token-request.js';
import { componentsOf, content, response } from './json.js';
import { sandboxPaths, sandboxSchemas } from './sandbox.js';
import { EVENTS, SHARED } from './schemas.js';

const DESCRIPTION =
  'Tokens, health, webhooks and, in a sandbox, its controls. Searching and booking are GraphQL at /graphql, which ' +
  'describes itself by introspection, or FHIR, which /fhir/metadata describes.';

const WEBHOOK_HEADERS = {
  'webhook-id': 'The same in every attempt. Skip an id that you have seen.',
  'webhook-timestamp': 'When this attempt was sent, in seconds since the epoch.',
  'webhook-signature': 'As Standard Webhooks specifies: `v1,` and a base64 HMAC for each secret, separated by spaces.',
};

export function openApiDocument(hasSandbox: boolean, signIn: SignIn): object {
  const { version, license } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8')) as Record<string, string>;
  const token = { bearer: [] };
  return {
    openapi: '3.1.0',
    info: {
      title: 'termin-gateway',
      version,
      description: DESCRIPTION,
      license: { name: license, identifier: license },
    },
    servers: [{ url: '/' }],
    paths: {
      [TOKEN_PATH]: { post: tokenOperation() },
      '/healthz': { get: healthOperation('health', 'Tell whether the process runs') },
      '/readyz': { get: healthOperation('ready', 'Tell whether the gateway can answer') },
      ...(hasSandbox && sandboxPaths(signIn.required ? [token] : [])),
    },
    webhooks: Object.fromEntries(
      Object.entries(EVENTS).map(([name, { shape, description }]) => [
        shape.type.value,
        { post: webhookOperation(name, description) },
      ]),
    ),
    components: {
      schemas: componentsOf({ TokenRequest: TOKEN_REQUEST, ...SHARED, ...(hasSandbox && sandboxSchemas()) }),
      securitySchemes: {
        basic: { type: 'http', scheme: 'basic', description: "A client's name and secret." },
        bearer: { type: 'http', scheme: 'bearer', description: 'An access token with the scope terminefuerdritte.' },
      },
    },
  };
}

function tokenOperation(): object {
  return {
    operationId: 'token',
    summary: 'Get an access token by the client credentials grant',
    tags: ['access'],
    security: [{ basic: [] }, {}],
    requestBody: { required: true, content: content('TokenRequest', {}, FORM) },
    responses: {
      200: response('The token.', 'Token'),
      400: response('The request or its scope is wrong.', 'TokenFailure'),
      401: response('The credentials are wrong, or this gateway issues no tokens.', 'TokenFailure'),
      default: response('Any other failure.', 'TokenFailure'),
    },
  };
}

function healthOperation(operationId: string, summary: string): object {
  const responses = { 200: response('Yes.', 'Health'), default: response('No.', 'Failure') };
  return { operationId, summary, tags: ['health'], security: [], responses };
}

function webhookOperation(schema: string, summary: string | undefined): object {
  return {
    operationId: `on${schema}`,
    summary,
    tags: ['webhooks'],
    security: [],
    parameters: Object.entries(WEBHOOK_HEADERS).map(([name, description]) => ({
      ...{ name, in: 'header', required: true, description },
      schema: { type: 'string' },
    })),
    requestBody: { required: true, content: content(schema) },
    responses: {
      '2XX': { description: `Taken. Answer within ${RECEIVER_TIMEOUT_MS / 1000} seconds.` },
      410: { description: 'The receiver is gone, and gets no more events.' },
      default: { description: 'The event is sent again later, and no sooner than Retry-After says.' },
    },
  };
}
