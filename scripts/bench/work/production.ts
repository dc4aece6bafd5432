import assert from 'node:assert/strict';
import { seeded } from '../../lib/model-world.js';
import { BookingService } from '../production/booking-service.js';
import { deploy } from '../production/deployment.js';
import { misbehave } from '../production/misbehaving-visitor.js';
import { Patients } from '../production/patients.js';
import { progress, reportRatio, reportValue, tally } from '../report.js';
import type { Rig } from '../rig.js';

/** The same patients twice: in quiet, then with a slow service, a late Redis, a restart and a misbehaving visitor. */
export async function production(rig: Rig): Promise<void> {
  const count = rig.options.patients;
  const quiet = await run(rig, 'quiet');
  assert.equal(quiet.patients.booked, count, 'Patients failed in the quiet run, so its bill is no measure.');
  const { patients, peakMegabytes, turnedAway } = await run(rig, 'troubled');

  const offered = patients.offeredThoughBooked + quiet.patients.offeredThoughBooked;
  reportValue('In production: visits that end in a confirmed booking', '%', [(100 * patients.booked) / count], {
    atLeast: 99,
  });
  reportRatio('Their bill, over a quiet run', 'searches', [patients.billedSearches], [quiet.patients.billedSearches], {
    atMost: 1.1,
  });
  reportValue('Slots offered after a booking of them was confirmed', 'slots', [offered], { atMost: 0 });
  reportValue('The most memory of a gateway meanwhile', 'MB', [peakMegabytes], { atMost: 300 });
  reportValue("Calls beyond the service's rate", 'calls', [turnedAway]);
}

async function run(
  rig: Rig,
  conditions: 'quiet' | 'troubled',
): Promise<{ patients: Patients; peakMegabytes: number; turnedAway: number }> {
  progress(`the ${conditions} run`);
  const isTroubled = conditions === 'troubled';
  const random = seeded(1);
  const service = new BookingService(() => (isTroubled ? 2000 + 6000 * random() : 0));
  rig.afterPart(() => service.close());
  const deployment = await deploy(rig, await service.listen(), isTroubled ? () => 20 + 80 * Math.random() : undefined);
  const patients = new Patients(deployment, service);
  await Promise.all([patients.arrive(rig.options.patients), isTroubled && misbehave(deployment, service, patients)]);
  await rig.endPart();

  progress(`${patients.booked} of ${rig.options.patients} patients booked, and ${patients.pages} pages were shown`);
  for (const line of tally(patients.failures)) progress(`failed: ${line}`);
  return { patients, peakMegabytes: deployment.peakMegabytes(), turnedAway: service.turnedAway };
}
