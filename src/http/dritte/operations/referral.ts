import { referralBundle } from '../../../fhir/dritte/result-bundle.js';
import { callOf } from '../../call.js';
import { sendFhir } from '../../fhir-messages.js';
import { codeReader, type OperationContext, type OperationHandler } from '../operation.js';

export function referral({ dialect, service, clock }: OperationContext): OperationHandler {
  const readCode = codeReader('referral', dialect);
  return async (req, res) => {
    const found = await service.referral(readCode(req), callOf(res));
    sendFhir(req, res, referralBundle(found, dialect, clock.now()));
  };
}
