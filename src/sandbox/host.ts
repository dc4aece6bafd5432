import { randomUUID } from 'node:crypto';
import type { Coding } from '../domain/types.js';
import { insertPractices, insertSchedules } from '../inventory/records.js';
import { lockPractices, type Write } from '../inventory/write.js';
import { BERLIN, DEMO_BSNR } from './demo/practices.js';
import { scenarioId } from './scenario/ids.js';

/** Where a control puts a slot. */
export interface Host {
  practiceId: string;
  doctorId: string | null;
  scheduleId: string;
  /** Those of the wanted ones that the schedule offers. */
  specialties: Coding[];
}

/** The scenario's first practice, or else the demo practice. A scenario without practices gets one here. */
export async function firstPractice(tx: Write): Promise<string> {
  const id = scenarioId('practice', 0);
  const [found] = await tx.query<{ id: string }>(
    'select id from practices where id = $1 or bsnr = $2 order by id = $1 desc limit 1',
    [id, DEMO_BSNR],
  );
  if (found) return found.id;
  const { postalCode, name: city, position } = BERLIN;
  await insertPractices(tx, [{ id, bsnr: DEMO_BSNR, name: 'Testpraxis 1', postalCode, city, ...position }]);
  return id;
}

/** Locks the practice, and gives a schedule of it for one of the specialties, made if there is none. */
export async function hostAt(
  tx: Write,
  practiceId: string,
  wanted: Coding[],
  newId: string = randomUUID(),
): Promise<Host> {
  const { terminology } = tx.inventory;
  await lockPractices(tx, [practiceId]);
  const keys = wanted.map((specialty) => terminology.matchKey(specialty));
  const [found] = await tx.query<Host>(
    `select practice_id as "practiceId", doctor_id as "doctorId", id as "scheduleId", specialties from schedules
     where practice_id = $1 and active and specialty_keys && $2::text[] order by type, id limit 1`,
    [practiceId, keys],
  );
  if (found) return { ...found, specialties: found.specialties.filter((s) => keys.includes(terminology.matchKey(s))) };
  await insertSchedules(tx, [{ id: newId, practiceId, name: 'Testtermine', specialties: wanted }]);
  return { practiceId, doctorId: null, scheduleId: newId, specialties: wanted };
}
