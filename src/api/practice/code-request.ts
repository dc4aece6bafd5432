import { parameterPath } from '../../fhir/parameters.js';
import { codeOperation, writeIssuedCode } from '../../fhir/practice/operations.js';
import { write } from '../../inventory/write.js';
import { sitesOf } from '../../inventory/practice/sites.js';
import { issueCode } from '../../inventory/referrals.js';
import { audited } from '../../server/audit.js';
import { bsnrsOf, callOf, contextOf } from '../../server/call.js';
import { readFhirBody, sendFhir } from '../../server/fhir-messages.js';
import { type Handler, originOf, type PracticeContext } from './exchange.js';

/** A referring practice need not offer slots, so its BSNR need not be in the inventory. */
export function codeRequest({ inventory, wire }: PracticeContext): Handler {
  const operation = codeOperation(wire, inventory.terminology);
  return async (req, res) => {
    const call = callOf(res);
    contextOf(res).operations = ['requestCode'];
    const origin = originOf(req);
    const order = operation.read(readFhirBody(req));
    await sitesOf(inventory.database, bsnrsOf(res), [order.issuer.bsnr], parameterPath(wire.vca.parameters.bsnr));
    const { code } = await audited(call, { operation: 'requestCode', codesIn: ({ code }) => [code] }, () =>
      write(inventory, null, (tx) => issueCode(tx, { ...order, client: call.client })),
    );
    sendFhir(req, res, writeIssuedCode(code, origin, wire));
  };
}
