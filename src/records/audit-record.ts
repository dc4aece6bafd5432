import { randomInt } from 'node:crypto';
import type { Instant, ReferralCode } from '../domain/types.js';
import type { DataKey } from '../inventory/keys/data-key.js';
import type { AuditRecord } from './tables.js';

/** Who did what. It has no room for patient data, an address or a search. */
export interface Access {
  /** For a command, the client that it concerns. */
  client: string | null;
  visitor?: string;
  interface: string;
  requestId: string;
  operation: string;
  code?: ReferralCode;
  /** `ok`, or an error's code. */
  outcome: string;
}

let lastId = randomInt(2 ** 47);

/** `key` is needed for an access with a code or a visitor. */
export function auditRecord(access: Access, at: Instant, key?: DataKey): AuditRecord {
  const { client, visitor, code, operation, outcome, requestId } = access;
  return {
    at: Math.floor(at),
    id: ++lastId,
    client,
    codeKey: key && code ? key.hash(code) : null,
    // Two clients may have the same id for different people.
    visitor: key && visitor !== undefined ? key.hash(JSON.stringify([client, visitor])) : null,
    interface: access.interface,
    operation,
    outcome,
    requestId,
  };
}
