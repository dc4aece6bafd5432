import type { Request } from 'express';
import { z } from 'zod';
import { badInput, GatewayError } from '../../domain/errors.js';
import { decodeText } from '../../text/decode.js';

export const FORM = 'application/x-www-form-urlencoded';
const MAX_VISITOR_LENGTH = 256;
export const VISITOR_HINT = `Send your own id for the visitor, of up to ${MAX_VISITOR_LENGTH} characters, as visitor=<id>.`;

/** RFC 6749 has other parameters ignored. */
export const TOKEN_REQUEST = z.object({
  grant_type: z.enum(['client_credentials'], 'The only grant_type is client_credentials.'),
  scope: z.string().optional().describe("Separated by spaces, or `visitor` alone. Default: all of the client's."),
  client_id: z.string().optional().describe('With client_secret, in place of HTTP Basic.'),
  client_secret: z.string().optional(),
  visitor: z
    .string()
    .max(MAX_VISITOR_LENGTH, VISITOR_HINT)
    .optional()
    .describe('Your id for the visitor, with that scope.'),
});

export type TokenRequest = z.output<typeof TOKEN_REQUEST>;

export function readTokenRequest(req: Request): TokenRequest {
  const form = new URLSearchParams(decodeText(req.body as Buffer).trim());
  if (!req.is(FORM) || !form.get('grant_type')) throw malformed(`Send grant_type=client_credentials as ${FORM}.`);
  const repeated = Object.keys(TOKEN_REQUEST.shape).find((name) => form.getAll(name).length > 1);
  if (repeated) throw malformed(`The parameter ${repeated} may be given only once.`);
  const { data, error } = TOKEN_REQUEST.safeParse(Object.fromEntries(form));
  if (data) return data;
  throw badInput(String(error.issues[0]?.path[0]), error.issues[0]?.message ?? '');
}

export function malformed(message: string): GatewayError {
  return new GatewayError('BAD_USER_INPUT', message);
}
