import type { Request, Response } from 'express';
import type { GraphQLError, GraphQLFormattedError } from 'graphql';
import { GatewayError } from '../../domain/errors.js';
import { callOf } from '../../server/call.js';
import { httpStatusOf, toGatewayError } from '../../server/errors.js';
import { answerTypeOf } from './media-type.js';

/** Where graphql-js begins to quote what the caller wrote. */
const QUOTED_VALUE =
  /(?<=Unexpected (Block)?String|found (Block)?String|got invalid value|, found|cannot represent[\w -]*)[: ] ?["{[\d].*/s;
const LIKE_A_REFERRAL_CODE = /\b(?:[A-DF-HJ-NP-Z24-9]{4}-?){3}\b/gi;

/** The one place that shapes a GraphQL error. `at` says where in the document and the answer it arose. */
export function formatError(thrown: unknown, res: Response, at?: GraphQLError): GraphQLFormattedError {
  const { code, message, details } = toGatewayError(thrown, res);
  const { field, upstream, retryAfterSeconds } = details;
  const reason = code === 'BAD_USER_INPUT' ? (details.reason ?? 'MALFORMED') : undefined;
  const problems = details.problems?.map((problem) => ({ field: problem.field, reason: problem.reason }));
  const requestId = code === 'INTERNAL' ? callOf(res).requestId : undefined;
  return {
    message,
    locations: at?.locations,
    path: at?.path,
    extensions: { code, field, reason, problems, upstream, retryAfterSeconds, requestId },
  };
}

/** A syntax or validation error of graphql-js, without the values that it quotes. */
export function documentError({ message }: GraphQLError): GatewayError {
  return new GatewayError('BAD_USER_INPUT', message.replace(QUOTED_VALUE, ' ….').replace(LIKE_A_REFERRAL_CODE, '…'));
}

export function sendGraphqlError(error: GatewayError, req: Request, res: Response, at?: GraphQLError): void {
  res
    .status(httpStatusOf(error))
    .type(answerTypeOf(req))
    .json({ errors: [formatError(error, res, at)] });
}
