import { execFile } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { packageFile } from '../../src/package-files.js';

// The built package, since its child process is bundled apart from the rest.
const PROGRAM = `
  const { startGateway } = await import('${pathToFileURL(packageFile('dist/testing.js'))}');
  const slots = [{ start: '2030-03-30T09:00', days: 2 }];
  const scenario = { now: '2030-03-29T23:30', practices: [{ slots }], referrals: [{ specialties: ['010'] }] };
  const { url, sandbox, close } = await startGateway({ scenario, settings: { REHEARSAL: true } });
  const [{ code }] = (await sandbox.referrals()).referrals;
  const query = \`{ slots(search: {kind: PRESENCE, postalCode: "10115", referralCode: "\${code}"}) { nodes { id start } } }\`;
  const headers = { 'content-type': 'application/json' };
  const found = await fetch(url + '/graphql', { method: 'POST', headers, body: JSON.stringify({ query }) });
  const refusal = await sandbox.load({ now: 'soon' }).catch((error) => error.details.field);
  console.log(JSON.stringify([(await found.json()).data.slots.nodes, refusal]));
  await close();`;

it("starts with a scenario, whose times are Berlin's in any time zone", async () => {
  const env = { TZ: 'Pacific/Auckland' };
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', PROGRAM], { env });
  expect(JSON.parse(stdout)).toEqual([
    [
      { id: '5ce00003-0000-4000-8000-000000000000', start: '2030-03-30T09:00:00+01:00' },
      { id: '5ce00003-0000-4000-8000-000000000001', start: '2030-03-31T09:00:00+02:00' },
    ],
    'now',
  ]);
});
