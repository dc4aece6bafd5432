import { dayOf } from '../../../domain/berlin-time.js';
import { parseReferralCode } from '../../../domain/referral-code.js';
import { parameterPath } from '../../../fhir/parameters.js';
import { readPatient } from '../../../fhir/patient.js';
import { auditedCheck } from '../../../server/audit.js';
import { callOf } from '../../../server/call.js';
import { inputReader, type OperationContext, type OperationHandler } from '../operation.js';

export function book({ dialect, service, clock }: OperationContext): OperationHandler {
  const read = inputReader('book', dialect);
  const patientPath = `${parameterPath(dialect.parameters.patient)}.resource`;
  return async (req, res) => {
    const input = read(req);
    const referralCode = parseReferralCode(input.referralCode, 'referralCode');
    const call = callOf(res);
    const patient = await auditedCheck(call, 'book', referralCode, () =>
      readPatient(input.patient, patientPath, dayOf(clock.now())),
    );
    await service.book({ referralCode, slotId: input.slotId.toLowerCase(), patient }, call);
    res.end();
  };
}
