import type { Request } from 'express';
import { z } from 'zod';
import { badInput, GatewayError } from '../../domain/errors.js';
import { parseJson } from '../../fhir/codec/json-parser.js';
import { charsetOfMediaType } from '../../server/fhir-messages.js';
import { decodeText } from '../../text/decode.js';
import { screenJson, type Variables } from './limits.js';

export interface GraphqlRequest {
  query: string;
  variables: Variables;
  operationName: string | undefined;
}

const EXAMPLE = '{"query":"{ specialties { coding { code display } } }"}';

const shape = z.object(
  {
    query: z.string(`query must be a GraphQL document, as in ${EXAMPLE}`).min(1, 'query is empty'),
    variables: z.custom<Variables>(isObject, 'variables must be a JSON object').nullish(),
    operationName: z.string('operationName must be a string').nullish(),
    extensions: z.custom(isObject, 'extensions must be a JSON object').nullish(),
  },
  `The body must be one JSON object, as in ${EXAMPLE}`,
);

const hashAlone = z.object({ query: z.null().optional(), extensions: z.object({ persistedQuery: z.object({}) }) });

export function readRequest(req: Request): GraphqlRequest {
  const given = req.method === 'GET' ? fromUrl(req) : fromBody(req);
  const result = shape.safeParse(given);
  if (!result.success) {
    // Clients know these very words, and send the document from then on.
    if (hashAlone.safeParse(given).success) throw badInput('query', 'PersistedQueryNotSupported');
    const [issue] = result.error.issues;
    throw badInput(String(issue?.path[0] ?? 'query'), `${issue?.message}.`);
  }
  const { query, variables, operationName } = result.data;
  // A parsed string is a slice of the body, and would keep all of it alive in a cache.
  return structuredClone({ query, variables: variables ?? {}, operationName: operationName || undefined });
}

function fromUrl({ query }: Request): unknown {
  const jsonIn = (value: unknown): unknown => (typeof value === 'string' && value ? parseJson(value) : undefined);
  return { ...query, variables: jsonIn(query.variables), extensions: jsonIn(query.extensions) };
}

function fromBody(req: Request): unknown {
  const contentType = req.headers['content-type'] ?? '';
  // A web page on another origin cannot send this type without asking first.
  if (!/^application\/json\s*(;|$)/i.test(contentType)) {
    throw new GatewayError('BAD_USER_INPUT', `Send "Content-Type: application/json" and a body such as ${EXAMPLE}.`, {
      status: 415,
    });
  }
  const text = decodeText(req.body as Buffer, charsetOfMediaType(contentType));
  screenJson(text);
  return parseJson(text);
}

function isObject(value: unknown): boolean {
  return typeof value === 'object' && !Array.isArray(value);
}
