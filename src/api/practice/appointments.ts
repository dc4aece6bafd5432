import { writeAppointment } from '../../fhir/practice/appointment.js';
import { appointmentStatusOperation } from '../../fhir/practice/operations.js';
import { codesOfAppointment, setAppointmentStatus } from '../../inventory/practice/appointments.js';
import { audited } from '../../server/audit.js';
import { bsnrsOf, callOf, contextOf } from '../../server/call.js';
import { readFhirBody } from '../../server/fhir-messages.js';
import { type Handler, idOf, optionalVersion, type PracticeContext, sendVersioned } from './exchange.js';

export function appointmentStatusChange({ inventory, wire }: PracticeContext): Handler {
  const operation = appointmentStatusOperation(wire);
  return async (req, res) => {
    contextOf(res).operations = ['setAppointmentStatus'];
    const change = { id: idOf(req), status: operation.read(readFhirBody(req)), version: optionalVersion(req) };
    const asked = change.status === 'cancelled' ? 'cancel' : 'setAppointmentStatus';
    contextOf(res).operations = [asked];
    const codes = contextOf(res).audit && (await codesOfAppointment(inventory.database, change.id));
    const appointment = await audited(callOf(res), { operation: asked, codes }, () =>
      setAppointmentStatus(inventory, bsnrsOf(res), change),
    );
    sendVersioned(req, res, writeAppointment(appointment, 'tvs', wire));
  };
}
