import { Router, type Request, type Response } from 'express';
import { GraphQLError } from 'graphql';
import type { GraphQLFormattedError } from 'graphql';
import { dayOf } from '../../domain/berlin-time.js';
import { GatewayError } from '../../domain/errors.js';
import type { SearchAnswer } from '../../domain/service.js';
import { VisitorShares } from '../../limits/visitor-share.js';
import { callOf, contextOf } from '../../server/call.js';
import type { Endpoint } from '../../server/endpoint.js';
import { ResponseCache } from '../../server/response-cache.js';
import type { GraphqlOptions, ServerContext } from './context.js';
import { Documents, type Admitted } from './documents.js';
import { inDocumentOrder } from './error-order.js';
import { documentError, formatError, sendGraphqlError } from './errors.js';
import { findInputError } from './input-errors.js';
import { answerTypeOf } from './media-type.js';
import { readRequest } from './request.js';
import { startApollo } from './server.js';

/**
 * An answer's finished bytes are kept only if it asks for nothing but these: searches, which say how long they stay
 * true, and tables that never change. Nothing private lies below them.
 */
export const REUSABLE_OPERATIONS = ['search', 'places', 'placeAt', 'specialties', 'languages', 'accessibilityFeatures'];

/** A visitor's further large requests wait, so that it cannot fill the memory that all share. */
const LARGE_REQUESTS = { atOnce: 3, waitMs: 10_000 };

export async function graphqlEndpoint(options: GraphqlOptions): Promise<Endpoint & { stop(): Promise<void> }> {
  const documents = new Documents();
  const apollo = await startApollo(documents);
  const answers = new ResponseCache();
  const largeRequests = new VisitorShares('large requests in progress', LARGE_REQUESTS.atOnce);

  async function answer(req: Request, res: Response): Promise<void> {
    if (await answers.resend(req, res)) return;
    const request = readRequest(req);
    let admitted: Admitted;
    try {
      admitted = documents.admit(request);
    } catch (error) {
      if (error instanceof GraphQLError) return sendGraphqlError(documentError(error), req, res, error);
      throw error;
    }
    const { fields, isMutation, operations } = admitted;
    contextOf(res).operations = operations;
    if (req.method === 'GET' && isMutation) refuseMethod(req, res);

    const pages: SearchAnswer[] = [];
    const errors: GraphQLFormattedError[] = [];
    const onErrors: ServerContext['onErrors'] = (thrown, { schema, document }) => {
      const refusals = thrown.filter(isAboutRequest);
      const failures = inDocumentOrder(thrown.filter((error) => !isAboutRequest(error)));
      const inputError =
        refusals.length > 0 && document && findInputError(schema, document, request, dayOf(options.clock.now()));
      if (inputError) errors.push(formatError(inputError, res));
      else errors.push(...refusals.map((error) => formatError(documentError(error), res, error)));
      errors.push(...failures.map((error) => formatError(error.originalError, res, error)));
    };
    const call = callOf(res);
    const contextValue = { ...options, call, pages, fields, onErrors };
    const free = admitted.isLarge ? await largeRequests.take(call, LARGE_REQUESTS.waitMs) : undefined;
    const { body } = await documents
      .holding(admitted, () => apollo.executeOperation(request, { contextValue }))
      // The answer stays in memory until the caller has read it.
      .finally(() => free && (call.abandoned ? free() : res.once('close', () => free())));
    if (body.kind !== 'single') throw new Error('The schema has no incremental delivery.');
    const { data } = body.singleResult;

    if (errors.length === 0 && pages.length > 0 && operations.every((name) => REUSABLE_OPERATIONS.includes(name))) {
      return answers.send(req, res, pages, answerTypeOf(req), JSON.stringify({ data }));
    }
    if (pages.length > 0) res.setHeader('X-Cache', pages.every((page) => page.cached) ? 'hit' : 'miss');
    res.status(statusOf(errors, data !== undefined)).type(answerTypeOf(req));
    res.json(errors.length > 0 ? { errors, data } : { data });
  }

  const router = Router().get('/', answer).post('/', answer).all('/', refuseMethod);
  return {
    path: '/graphql',
    scope: 'terminefuerdritte',
    router,
    sendError: sendGraphqlError,
    stop: () => apollo.stop(),
  };
}

/** Resolvers throw no GraphQLErrors, so one of those is about the request. */
function isAboutRequest({ path, originalError }: GraphQLError): boolean {
  return !path || !originalError || originalError instanceof GraphQLError;
}

function statusOf(errors: GraphQLFormattedError[], executed: boolean): number {
  // A 429 invites a repeat, which is wrong when only a part, such as a booking's referral, was refused.
  if (errors.some(({ extensions, path = [] }) => extensions?.code === 'RATE_LIMITED' && path.length <= 1)) return 429;
  return executed ? 200 : 400;
}

function refuseMethod(_req: Request, res: Response): never {
  res.setHeader('Allow', 'GET, POST');
  throw new GatewayError('BAD_USER_INPUT', 'Send queries with POST or GET, and mutations with POST.', { status: 405 });
}
