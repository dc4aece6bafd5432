import { Router } from 'express';
import { signInOf } from '../../server/access/discovery.js';
import type { Endpoint } from '../../server/endpoint.js';
import { sendJsonError } from '../../server/errors.js';

/** Most gateways are never asked for the document, so it is made on the first request. */
export function openApiEndpoint({ hasSandbox }: { hasSandbox: boolean }): Endpoint {
  let json: string | undefined;
  const router = Router().get('/', async (req, res) => {
    const { openApiDocument } = await import('./document.js');
    res.type('json').send((json ??= JSON.stringify(openApiDocument(hasSandbox, signInOf(req)))));
  });
  return { path: '/openapi.json', scope: null, router, sendError: sendJsonError };
}
