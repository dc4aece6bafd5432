import { randomBytes } from 'node:crypto';
import type { Database, Queryable } from '../inventory/database/database.js';
import { DataKey } from '../inventory/keys/data-key.js';
import type { Vault } from '../inventory/keys/vault.js';

const SEALED_AS = 'audit secret';

/** Makes the key of the audit trail's hashes, if this is the database's first use of it. */
export async function openAuditKey(database: Database, vault: Vault): Promise<DataKey> {
  return (
    (await findAuditKey(database, vault)) ??
    database.transaction(async (tx) => {
      const { key } = await vault.lock(tx);
      const [{ sealed }] = (await tx.query(
        'update key_state set audit_secret = coalesce(audit_secret, $1) returning audit_secret as sealed',
        [key.seal(SEALED_AS, randomBytes(32).toString('hex'))],
      )) as [{ sealed: Buffer }];
      return new DataKey(vault.open<string>(SEALED_AS, sealed));
    })
  );
}

export async function hasAuditKey(database: Queryable): Promise<boolean> {
  return (await sealedSecret(database)) !== undefined;
}

async function findAuditKey(database: Queryable, vault: Vault): Promise<DataKey | undefined> {
  const sealed = await sealedSecret(database);
  return sealed && new DataKey(vault.open<string>(SEALED_AS, sealed));
}

/** Encrypts the secret with DATA_KEY. The records stay as they are. Resolves with whether it could be read. */
export async function rekeyAuditKey(database: Queryable, vault: Vault, eraseUnreadable: boolean): Promise<boolean> {
  const sealed = await sealedSecret(database);
  if (!sealed) return true;
  const secret = vault.tryOpen<string>(SEALED_AS, sealed);
  if (secret || eraseUnreadable) {
    await database.query('update key_state set audit_secret = $1', [secret && vault.key.seal(SEALED_AS, secret)]);
  }
  return secret !== undefined;
}

async function sealedSecret(database: Queryable): Promise<Buffer | undefined> {
  const [state] = await database.query<{ sealed: Buffer | null }>('select audit_secret as sealed from key_state');
  return state?.sealed ?? undefined;
}
