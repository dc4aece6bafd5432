import { type Request, type RequestHandler, Router } from 'express';
import { GatewayError } from '../../domain/errors.js';
import type { PostalCodes, Terminology } from '../../domain/lookups.js';
import type { AppointmentService } from '../../domain/service.js';
import type { Clock } from '../../domain/types.js';
import { type Audience, dialectOf } from '../../fhir/dritte/dialect.js';
import { type OperationKey, operationKeys } from '../../fhir/dritte/signatures.js';
import { isSafeToRepeat } from '../../fhir/parameters.js';
import type { Wire } from '../../fhir/wire.js';
import { contextOf } from '../../server/call.js';
import type { Endpoint } from '../../server/endpoint.js';
import { onlyAllow, pathsOf } from '../../server/fhir-routes.js';
import { ResponseCache } from '../../server/response-cache.js';
import { VALIDATE_PATHS, validateOperation } from '../../server/validate-operation.js';
import { sendDritteError } from './errors.js';
import { dritteMetadata, offeredOperations, SCOPES } from './metadata.js';
import type { OperationContext, OperationHandler } from './operation.js';
import { book } from './operations/book.js';
import { booking } from './operations/booking.js';
import { cancel } from './operations/cancel.js';
import { referral } from './operations/referral.js';
import { requestCode } from './operations/request-code.js';
import { search } from './operations/search.js';

export interface DritteOptions {
  audience: Audience;
  service: AppointmentService;
  wire: Wire;
  terminology: Terminology;
  postalCodes: PostalCodes;
  clock: Clock;
}

const HANDLERS: Record<OperationKey, (context: OperationContext) => OperationHandler> = {
  searchPresence: (context) => search('PRESENCE', context),
  searchVideo: (context) => search('VIDEO', context),
  searchVideoFormer: (context) => search('VIDEO', context),
  booking,
  referral,
  requestCode,
  book,
  cancel,
};

const QUERY_PARAMETERS = ['_format', '_pretty'];

/** `/fhir` for third parties, or `/kven` for the doctors' associations. */
export function dritteEndpoint({ wire, ...options }: DritteOptions): Endpoint {
  const { audience, clock } = options;
  const context = { ...options, dialect: dialectOf(wire, audience), answers: new ResponseCache(), traits: wire.search };
  const router = Router({ caseSensitive: true });
  for (const key of operationKeys(wire.dritte)) {
    router
      .route(pathsOf(wire.dritte.operations[key]))
      .post(nameOperation(key), refuseQuery, HANDLERS[key](context))
      .all(onlyAllow('POST'));
  }
  router
    .route('/metadata')
    .get(dritteMetadata(wire, clock, audience))
    .all(onlyAllow('GET, HEAD'));
  if (audience === 'dritte') router.route(VALIDATE_PATHS).post(validateOperation(wire)).all(onlyAllow('POST'));
  router.use(notFound(wire, audience));
  return {
    path: audience === 'dritte' ? '/fhir' : '/kven',
    scope: SCOPES[audience],
    openPaths: ['/metadata'],
    router,
    sendError: sendDritteError(wire),
  };
}

function nameOperation(key: OperationKey): RequestHandler {
  const operations = [key.startsWith('search') ? 'search' : key];
  return (_req, res, next) => {
    contextOf(res).operations = operations;
    next();
  };
}

/** A filter in the URL would otherwise be ignored without a word. */
function refuseQuery(req: Request, _res: unknown, next: () => void): void {
  const unknown = Object.keys(req.query).find((name) => !QUERY_PARAMETERS.includes(name));
  if (unknown === undefined) return next();
  const which = isSafeToRepeat(unknown) ? `the parameter "${unknown}"` : 'this parameter';
  throw new GatewayError('BAD_USER_INPUT', `The URL cannot hold ${which}; send parameters in the Parameters body.`);
}

function notFound(wire: Wire, audience: Audience): RequestHandler {
  const operations = offeredOperations(wire, audience).map(({ code }) => `$${code}`);
  const message = `There is no such operation. This base takes GET metadata, and POST ${operations.join(', ')}.`;
  return () => {
    throw new GatewayError('BAD_USER_INPUT', message, { status: 404 });
  };
}
