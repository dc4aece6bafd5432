import { GatewayError, SetupError } from '../domain/errors.js';
import type { AppointmentRecord } from '../domain/practice-records.js';
import type { Patient } from '../domain/types.js';
import type { Database, Queryable } from './database/database.js';
import { FIRST_UUID, moveRows, type Moved } from './keys/move-rows.js';
import { HAS_ENCRYPTED_PATIENTS, unlockVault, type KeySettings, type Vault } from './keys/vault.js';

/** What `patients.data` holds: the patient, or the encrypted patient in base64. */
type StoredPatient = Patient | string;

/**
 * The vault for a gateway's patients, if it has a key. A database that has had neither a patient nor an earlier release
 * encrypts from now on. Any other waits for `rekey`, since gateways that cannot decrypt may still be using it.
 */
export async function openPatientVault(database: Queryable, settings: KeySettings): Promise<Vault | undefined> {
  if (settings.DATA_KEY === undefined) {
    if ((await database.query(`select where ${HAS_ENCRYPTED_PATIENTS}`)).length === 0) return undefined;
    if (settings.MODE === 'sandbox') return unlockVault(database, settings);
    throw new SetupError("This database's patient data is encrypted. Set DATA_KEY to its key.");
  }
  const vault = await unlockVault(database, settings);
  await database.query(
    'update key_state set encrypts_patients = true where not is_upgraded and not exists (select from patients)',
  );
  return vault;
}

export async function encryptsPatients(database: Queryable): Promise<boolean> {
  return (await database.query('select from key_state where encrypts_patients')).length > 0;
}

/** The JSON for `patients.data`. */
export async function storedPatient(
  tx: Queryable,
  vault: Vault | undefined,
  id: string,
  patient: Patient,
): Promise<string> {
  const locked = await vault?.lock(tx);
  return JSON.stringify(locked?.encryptsPatients ? locked.key.seal(id, patient).toString('base64') : patient);
}

/** Decrypts the patients of appointments that have just been read. */
export function decryptPatients(vault: Vault | undefined, appointments: AppointmentRecord[]): void {
  for (const appointment of appointments) {
    const stored = appointment.patient as StoredPatient | null;
    if (typeof stored !== 'string') continue;
    if (!vault) throw new GatewayError('UNAVAILABLE', 'Patient data is encrypted, and this gateway has no DATA_KEY.');
    appointment.patient = vault.open<Patient>(appointment.patientId, Buffer.from(stored, 'base64'));
  }
}

/** Encrypts with DATA_KEY each patient who is plain or under the fallback. */
export function rekeyPatients(database: Database, vault: Vault, eraseUnreadable: boolean): Promise<Moved> {
  return moveRows<{ id: string; data: StoredPatient }>(database, {
    table: 'patients',
    id: 'id',
    first: FIRST_UUID,
    columns: 'id, data',
    where: `data is not null and data <> 'null'`,
    async move(tx, rows) {
      const changed = rows.flatMap(({ id, data }) => {
        const sealed = typeof data === 'string' && Buffer.from(data, 'base64');
        if (sealed && vault.key.tryOpen(id, sealed)) return [];
        const patient = sealed ? vault.tryOpen<Patient>(id, sealed) : data;
        return { id, data: patient ? vault.key.seal(id, patient).toString('base64') : null };
      });
      const moved = changed.filter(({ data }) => data !== null);
      // JSON's null is not SQL's, which would make the code forget its booking.
      await tx.query(
        `update patients p set data = n -> 'data' from jsonb_array_elements($1) n where p.id = (n ->> 'id')::uuid`,
        [JSON.stringify(eraseUnreadable ? changed : moved)],
      );
      return { moved: moved.length, unreadable: changed.length - moved.length };
    },
  });
}
