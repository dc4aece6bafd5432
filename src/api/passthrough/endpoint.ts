import { Router, type Request, type Response } from 'express';
import { GatewayError } from '../../domain/errors.js';
import type { Call } from '../../domain/service.js';
import type { Clock, ReferralCode } from '../../domain/types.js';
import { readAnswer, writeAnswerAsJson, writeResource } from '../../fhir/codec/index.js';
import type { Wire } from '../../fhir/wire.js';
import type { GuessLimit } from '../../limits/guess-limit.js';
import type { Answer } from '../../upstream/connection.js';
import { operationNamed } from '../../upstream/operations.js';
import { codesAnywhereIn, readRawRequest, type RawCall, type RawRequest } from '../../upstream/raw-request.js';
import { leavesDoubt, outcomeUnknown } from '../../upstream/refusals.js';
import type { Reply, Send } from '../../upstream/request.js';
import type { ServiceTerms } from '../../upstream/service-terms.js';
import { audited } from '../../server/audit.js';
import { callOf, contextOf } from '../../server/call.js';
import { sendDritteError } from '../dritte/errors.js';
import { dritteMetadata } from '../dritte/metadata.js';
import type { Endpoint } from '../../server/endpoint.js';
import {
  fhirBodyOf,
  formatOfMediaType,
  readFhirBody,
  responseFormat,
  sendWrittenFhir,
} from '../../server/fhir-messages.js';
import { onlyAllow } from '../../server/fhir-routes.js';
import { VALIDATE_PATHS, validateOperation } from '../../server/validate-operation.js';

/** One segment, in which only the dollar sign and umlauts may be escaped, so that no path can leave the upstream base. */
const OPERATION_PATH = /^\/(?:\$|%24)((?:[\w.-]|%c3%[89ab][\da-f]){1,100})$/i;
/** These concern the way from the caller to us. */
const OWN_QUERY_PARAMETERS = ['_format', '_pretty'];

interface Parts {
  send: Send;
  terms: ServiceTerms;
  guesses: GuessLimit;
  wire: Wire;
  clock: Clock;
}

/** `/fhir` in upstream mode. No header of the caller's is sent on. */
export function passthroughEndpoint(parts: Parts): Endpoint {
  const { terms, wire, clock } = parts;
  const router = Router({ caseSensitive: true });
  router
    .route('/metadata')
    .get(dritteMetadata(wire, clock, 'dritte', (call) => terms.of(call)))
    .all(onlyAllow('GET, HEAD'));
  router.route(VALIDATE_PATHS).post(validateOperation(wire)).all(onlyAllow('POST'));
  router
    .route(OPERATION_PATH)
    .post(async (req, res) => {
      const name = String(req.params[0]);
      contextOf(res).operations = [operationNamed(name, wire)];
      const request = await readRawRequest({ name, query: queryOf(req), ...xmlBodyOf(req) }, wire);
      const { answer, cached } = await sendAudited(request, callOf(res), parts);
      if (request.operation === 'search') res.setHeader('X-Cache', cached ? 'hit' : 'miss');
      await relay(answer, req, res);
    })
    .all(onlyAllow('POST'));
  router.use(() => {
    const message =
      'This base takes GET metadata, and POST $operation with a name of letters, digits, "_", "." or "-".';
    throw new GatewayError('BAD_USER_INPUT', message, { status: 404 });
  });
  return {
    path: '/fhir',
    scope: 'terminefuerdritte',
    openPaths: ['/metadata'],
    router,
    sendError: sendDritteError(wire),
  };
}

function xmlBodyOf(req: Request): Pick<RawCall, 'body' | 'charset'> {
  // An operation may take no input.
  if (Buffer.isBuffer(req.body) && req.body.length === 0) return { body: req.body };
  const { bytes, format, charset } = fhirBodyOf(req);
  return format === 'xml' ? { body: bytes, charset } : { body: Buffer.from(writeResource(readFhirBody(req), 'xml')) };
}

function queryOf(req: Request): string {
  const query = new URLSearchParams(req.url.split('?').slice(1).join('?'));
  for (const name of [...OWN_QUERY_PARAMETERS, 'access_token']) query.delete(name);
  return query.toString();
}

/** A search has its record from the pipeline, and only if it is sent. */
function sendAudited(request: RawRequest, call: Call, parts: Parts): Promise<Reply> {
  const { operation, code } = request;
  const send = (): Promise<Reply> => sendGuarded(request, call, parts);
  if (operation === 'search') return send();
  const codesIn = ({ answer }: Reply): ReferralCode[] | undefined => {
    const [issued] = operation === 'requestCode' ? codesAnywhereIn(undefined, answer.body) : [];
    return issued && [issued];
  };
  const codes = code ? [code] : (request.codes ?? []);
  return audited(call, { operation, codes, codesIn, refusalIn: ({ error }) => error }, send);
}

/** The limit on guessing codes must see a refusal as an error, though the caller gets the service's own bytes. */
async function sendGuarded(request: RawRequest, call: Call, { send, guesses }: Parts): Promise<Reply> {
  const { codes, change } = request;
  let reply: Reply | undefined;
  const attempt = async (): Promise<Reply> => {
    reply = await send(request, call);
    if (reply.error) throw reply.error;
    return reply;
  };
  try {
    return await (codes?.length === 0
      ? attempt()
      : guesses.attempt(call, (codes?.length === 1 && codes[0]) || null, attempt));
  } catch (error) {
    if (reply) return reply;
    if (!change || !leavesDoubt(error)) throw error;
    throw outcomeUnknown('The request was sent and no answer came. Ask for the state of the code.');
  }
}

async function relay(
  { status, contentType, retryAfterSeconds, body }: Answer,
  req: Request,
  res: Response,
): Promise<void> {
  if (retryAfterSeconds !== undefined) res.setHeader('Retry-After', retryAfterSeconds);
  if (responseFormat(req) === 'json' && formatOfMediaType(contentType) === 'xml' && body.length > 0) {
    const resource = await readAnswer(body, contentType);
    if (resource) return sendWrittenFhir(res, await writeAnswerAsJson(resource), 'json', status);
    if (status < 300) {
      throw new GatewayError('UPSTREAM_INVALID_RESPONSE', "The upstream service's answer is not FHIR.");
    }
  }
  if (contentType) res.setHeader('Content-Type', contentType);
  // The bytes are not ours, so a browser must run nothing in them.
  res.setHeader('Content-Security-Policy', "default-src 'none'; sandbox");
  res.status(status).vary('Accept').end(body);
}
