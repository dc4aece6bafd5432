import { randomUUID } from 'node:crypto';
import type { OperationOutcome } from 'fhir/r4.js';
import { GatewayError } from '../../domain/errors.js';
import { errorOutcome } from '../outcome.js';
import type { Wire } from '../wire.js';

const REFUSED = { code: 'TVSTS0000', display: 'Sonstiger Fehler' };
const FAULT = { code: 'TVSTS0001', display: 'Allgemeiner Fehler' };
const VCA_ERROR = {
  code: 'VCA000',
  display: 'Sonstiger Fehler. Unter diagnostics finden Sie nähere Informationen zum Fehler.',
};

export function tvsOutcome(error: GatewayError, status: number, wire: Wire): OperationOutcome {
  const coding = { system: wire.tvs.systems.errors, ...(status >= 500 ? FAULT : REFUSED) };
  return { ...errorOutcome(error, wire.tvs.profiles.error, coding), id: randomUUID() };
}

/** The profile forbids `expression`, so the text names the field. */
export function vcaOutcome({ code, message, details }: GatewayError, wire: Wire): OperationOutcome {
  const { field, status } = details;
  const error = new GatewayError(code, field ? `${message} (${field})` : message, { status });
  const coding = { system: wire.vca.systems.errors, ...VCA_ERROR };
  return { ...errorOutcome(error, wire.vca.profiles.error, coding), id: randomUUID() };
}
