import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type * as Testing from '../../../src/testing/index.js';
import { SECOND_RELEASE } from '../released.js';
import { alternate, millisecondsOf, reportRatio } from '../report.js';
import type { Rig } from '../rig.js';

const MS_PER_TICK = 10;
const DEMO = { settings: { DEMO_PRACTICES: 36 } };

/** Two practices, three slots and a code, on this day of January. */
function smallScenario(day: number): Testing.Scenario {
  const start = `2030-01-${day}T09:00`;
  return {
    now: '2030-01-07T08:00',
    practices: [{ slots: [{ start }] }, { postalCode: '10117', slots: [{ start, count: 2 }] }],
    referrals: [{ specialties: ['010'] }],
  };
}

/** What a partner's test file waits for: `startGateway` of the built package, and another scenario. */
export async function scenarios(rig: Rig): Promise<void> {
  const ours = await testingIn('dist');
  const theirs = await testingIn(dirname(rig.releasedCli(SECOND_RELEASE)));
  const { scenario, released } = await alternate(rig.options.rounds, {
    scenario: () => processorMs(ours, { scenario: smallScenario(10) }),
    released: () => processorMs(theirs, DEMO),
  });
  const work = `Processor time of \`startGateway\` with a scenario, over ${SECOND_RELEASE} with 36 demo practices`;
  reportRatio(work, 'ms', scenario, released, { atMost: 0.6 });

  const loads: number[] = [];
  const starts: number[] = [];
  for (let round = 0; round < rig.options.rounds; round++) {
    const began = performance.now();
    const gateway = await ours.startGateway({ scenario: smallScenario(10) });
    starts.push(performance.now() - began);
    loads.push(await millisecondsOf(() => gateway.sandbox.load(smallScenario(11))).finally(() => gateway.close()));
  }
  reportRatio('The first load of another scenario, over that start', 'ms', loads, starts, { atMost: 0.1 });
}

function testingIn(dist: string): Promise<typeof Testing> {
  return import(pathToFileURL(resolve(dist, 'testing.js')).href) as Promise<typeof Testing>;
}

/** With the close, since Linux counts a child's time only when it has ended. */
async function processorMs({ startGateway }: typeof Testing, options: Testing.StartOptions): Promise<number> {
  const before = endedChildrenMs();
  await (await startGateway(options)).close();
  return endedChildrenMs() - before;
}

/** The fields `cutime` and `cstime`, counted from the end of the program's name. */
function endedChildrenMs(): number {
  const fields = readFileSync('/proc/self/stat', 'utf8')
    .replace(/^.*\) /s, '')
    .split(' ');
  return (Number(fields[13]) + Number(fields[14])) * MS_PER_TICK;
}
