import { GatewayError, SetupError } from '../../domain/errors.js';
import { prepared, type Queryable } from '../database/database.js';
import { DataKey } from './data-key.js';

/** Sandbox codes are no secret, and sandboxes that share a database must seal alike. */
const SANDBOX_KEY = '0'.repeat(64);
const LOCK_KEY = prepared('select key_check as "keyCheck", encrypts_patients as "encryptsPatients" from lock_key()');

export const HAS_ENCRYPTED_PATIENTS = `(select encrypts_patients from key_state)
  and exists (select from patients where data is not null and jsonb_typeof(data) = 'string')`;

const KEY_IN_USE = `
  select key_check as "keyCheck", former_key_check as "formerCheck",
    kind = 'sandbox' and not exists (select from watches) as "takesAnyKey"
  from watch_state, key_state, schema_state`;

// A sandbox's patients are made up, so it gives up what an earlier key encrypted. JSON's null keeps their bookings.
const REPLACE_SANDBOX_KEY = `
  with replaced as (
    update watch_state set key_check = $1 where key_check <> $1 and (select kind from schema_state) = 'sandbox'
    returning true
  ), secret as (
    update key_state set audit_secret = null, former_key_check = null where exists (select from replaced)
  )
  update patients set data = 'null' where exists (select from replaced) and jsonb_typeof(data) = 'string'`;

export const WRONG_KEY =
  'DATA_KEY is not the key that encrypts this database. Set that key, as DATA_KEY or, to change it, as DATA_KEY_FALLBACK. If it is lost, `termin-gateway rekey --erase-unreadable` gives up what it encrypted.';

export interface KeySettings {
  MODE: string;
  DATA_KEY?: string;
  DATA_KEY_FALLBACK?: string;
}

/**
 * DATA_KEY, and its fallback while it is being changed. Both decrypt. The database says which one encrypts, and only
 * `rekey` changes that, so gateways with the old and with the new settings can run side by side.
 */
export class Vault {
  constructor(
    readonly key: DataKey,
    private readonly fallback?: DataKey,
  ) {}

  /** Under each key, since a row may have either. */
  hashes(text: string): string[] {
    return [this.key, this.fallback].flatMap((key) => key?.hash(text) ?? []);
  }

  tryOpen<T>(id: string, sealed: Buffer): T | undefined {
    return this.key.tryOpen<T>(id, sealed) ?? this.fallback?.tryOpen<T>(id, sealed);
  }

  open<T>(id: string, sealed: Buffer): T {
    const value = this.tryOpen<T>(id, sealed);
    if (value !== undefined) return value;
    throw new GatewayError('UNAVAILABLE', "Stored data cannot be decrypted with this gateway's DATA_KEY.");
  }

  /** The key to write with until the transaction ends. */
  async lock(tx: Queryable): Promise<{ key: DataKey; encryptsPatients: boolean }> {
    const [state] = await tx.query<{ keyCheck: string | null; encryptsPatients: boolean }>(LOCK_KEY);
    const key = this.keyWith(state?.keyCheck ?? this.key.check);
    if (state && key) return { key, encryptsPatients: state.encryptsPatients };
    throw new GatewayError('UNAVAILABLE', 'The database has been moved to a DATA_KEY that this gateway lacks.');
  }

  keyWith(check: string): DataKey | undefined {
    return [this.key, this.fallback].find((key) => key?.check === check);
  }
}

export function vaultOf(settings: KeySettings): Vault {
  const { MODE, DATA_KEY = MODE === 'sandbox' ? SANDBOX_KEY : undefined, DATA_KEY_FALLBACK } = settings;
  if (DATA_KEY) return new Vault(new DataKey(DATA_KEY), DATA_KEY_FALLBACK ? new DataKey(DATA_KEY_FALLBACK) : undefined);
  throw new SetupError('Watches and records need DATA_KEY; `openssl rand -hex 32` makes one for all gateways.');
}

/**
 * Rejects unless these settings open what the database holds, and changes nothing. Resolves with whether the database
 * has yet to take the key: the first key that it meets is its key, and a sandbox without watches takes any.
 */
export async function checkVault(database: Queryable, settings: KeySettings): Promise<boolean> {
  const vault = vaultOf(settings);
  const [state] = await database.query<{ keyCheck: string | null; formerCheck: string | null; takesAnyKey: boolean }>(
    KEY_IN_USE,
  );
  if (!state?.keyCheck) return true;
  if (!vault.keyWith(state.keyCheck)) {
    if (state.takesAnyKey) return true;
    throw new SetupError(WRONG_KEY);
  }
  if (state.formerCheck === null || vault.keyWith(state.formerCheck)) return false;
  throw new SetupError(
    '`termin-gateway rekey` has not finished. Keep the old key as DATA_KEY_FALLBACK, and run it again.',
  );
}

export async function unlockVault(database: Queryable, settings: KeySettings): Promise<Vault> {
  const vault = vaultOf(settings);
  if (await checkVault(database, settings)) {
    await database.query('update watch_state set key_check = $1 where key_check is null', [vault.key.check]);
    await database.query(REPLACE_SANDBOX_KEY, [vault.key.check]);
    // Another gateway may have been quicker, with another key.
    await checkVault(database, settings);
  }
  return vault;
}
