import type { Request } from 'express';
import { GatewayError } from '../../domain/errors.js';
import type { PracticeResult, RecordType, View } from '../../domain/practice-query.js';
import type { ReferralCode } from '../../domain/types.js';
import { refuseUnsupported } from '../../fhir/practice/search-parameters.js';
import { readSearchRequest } from '../../fhir/practice/search-request.js';
import { writeSearchset } from '../../fhir/practice/searchset.js';
import { searchRecords } from '../../inventory/practice/search.js';
import { decodeText } from '../../text/decode.js';
import { audited } from '../../server/audit.js';
import { bsnrsOf, callOf, contextOf } from '../../server/call.js';
import { sendFhir } from '../../server/fhir-messages.js';
import { type Handler, originOf, type PracticeContext } from './exchange.js';

const FORM = 'application/x-www-form-urlencoded';
const STRICT = /(?:^|[,;])\s*handling\s*=\s*"?strict"?\s*(?:[,;]|$)/i;

export function search(type: RecordType, view: View, { inventory, wire }: PracticeContext): Handler {
  const showsPatients = type === 'Appointment' || type === 'Provenance';
  return async (req, res) => {
    if (showsPatients) contextOf(res).operations = ['booking'];
    const url = `${originOf(req)}${req.baseUrl}/${type}/_search`;
    const form = formOf(req);
    refuseUnsupported(form, type, wire, STRICT.test(req.get('prefer') ?? ''));
    const request = readSearchRequest(form, type, view, wire);
    const find = (): Promise<PracticeResult> => searchRecords(inventory, bsnrsOf(res), request.query);
    const result = await (showsPatients ? audited(callOf(res), { operation: 'booking', codesIn }, find) : find());
    sendFhir(req, res, writeSearchset(request.query, result, request.links(url, result), wire));
  };
}

function codesIn({ matches, included }: PracticeResult): ReferralCode[] {
  const shown = [...(matches.Appointment ?? []), ...(included.Appointment ?? [])];
  return [...new Set(shown.map(({ referralCode }) => referralCode))];
}

/** The parameters of the body and of the URL, so that a caller can POST to a link as it is. */
function formOf(req: Request): URLSearchParams {
  const body = Buffer.isBuffer(req.body) ? decodeText(req.body).trim() : '';
  // FHIR sent here would read as a search without filters.
  if (body !== '' && (!req.is(FORM) || /^[<{]/.test(body))) {
    throw new GatewayError('BAD_USER_INPUT', `A search takes a body in ${FORM}, such as _count=10&page=1.`, {
      status: 415,
    });
  }
  const query = /\?(.*)/s.exec(req.originalUrl)?.[1] ?? '';
  const pairs = [...new URLSearchParams(query), ...new URLSearchParams(body)];
  return new URLSearchParams(pairs.map(([name, value]): [string, string] => [name.trim(), value]));
}
