import type { PostalCodes, Terminology } from '../domain/lookups.js';
import type { Clock, Urgency } from '../domain/types.js';
import type { Database } from './database/database.js';
import type { Vault } from './keys/vault.js';

/** What all inventory code works with. */
export interface Inventory {
  database: Database;
  /** Encrypts and decrypts patient data, if there is a DATA_KEY. */
  vault?: Vault;
  clock: Clock;
  terminology: Terminology;
  postalCodes: PostalCodes;
  /** How long after its end a code still shows its appointment. Commands, which answer no patient, leave it out. */
  retentionDays?: number;
  /** A code's period ends with the Berlin day that lies this many days after its first use. */
  periodDays: Record<Urgency, number>;
}
