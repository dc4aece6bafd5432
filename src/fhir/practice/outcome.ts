import { randomUUID } from 'node:crypto';
import type { OperationOutcome } from 'fhir/r4.js';
import type { GatewayError } from '../../domain/errors.js';
import { errorOutcome } from '../outcome.js';
import type { Wire } from '../wire.js';

const REFUSED = { code: 'TVSTS0000', display: 'Sonstiger Fehler' };
const FAULT = { code: 'TVSTS0001', display: 'Allgemeiner Fehler' };

export function tvsOutcome(error: GatewayError, status: number, wire: Wire): OperationOutcome {
  const coding = { system: wire.tvs.systems.errors, ...(status >= 500 ? FAULT : REFUSED) };
  return { ...errorOutcome(error, wire.tvs.profiles.error, coding), id: randomUUID() };
}

export function vcaOutcome(error: GatewayError, wire: Wire): OperationOutcome {
  const coding = { system: wire.vca.systems.errors, code: 'VCA000' };
  return { ...errorOutcome(error, wire.vca.profiles.error, coding), id: randomUUID() };
}
