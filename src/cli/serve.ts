import { setFlagsFromString } from 'node:v8';
import type { Command } from 'commander';
import type { Config } from '../config.js';
import { takeOverSignals } from './signals.js';

export function register(program: Command): void {
  program.command('serve').description('run the gateway; settings come from the environment').action(serve);
}

async function serve(): Promise<void> {
  const { readGatewayConfig } = await import('../wiring/check-settings.js');
  const config = readGatewayConfig(process.env);
  // On a machine with much memory, V8 would let garbage pile up to four times the live heap.
  setFlagsFromString('--heap-growing-percent=50');
  // V8 would take the elements of a half-read answer to be long-lived, and leave them all to full collections.
  if (config.MODE === 'upstream') setFlagsFromString('--no-allocation-site-pretenuring');
  if (process.stderr.isTTY) console.error(`Starting in ${config.MODE} mode…`);
  const { openGateway } = await import('../app.js');
  const gateway = await openGateway(config);
  try {
    const url = await gateway.listen();
    const stopped = stopSignal();
    takeOverSignals();
    console.log(banner(url, config));
    await stopped;
  } finally {
    await gateway.close();
  }
}

/** The listeners stay, because npm passes on a Ctrl-C that the terminal has already sent us. */
function stopSignal(): Promise<unknown> {
  return new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
}

function banner(url: string, config: Config): string {
  const { MODE, AUTH } = config;
  const lines = [`termin-gateway is listening on ${url} in ${MODE} mode`, ''];
  if (config.REHEARSAL)
    lines.push('Rehearsal: GraphQL answers through the upstream code, and searches only with a code.', '');
  // The portal has no token.
  if (MODE === 'sandbox' && AUTH !== 'on') lines.push(`  Demo portal   ${url}/`);
  lines.push(`  GraphQL       ${url}/graphql`, `  FHIR          ${url}/fhir/metadata`);
  // The example searches the demo data.
  if (MODE === 'sandbox' && !config.SCENARIO_FILE) {
    const invitation = AUTH === 'on' ? 'Try it, with an access token in TOKEN:' : 'Try it:';
    lines.push('', invitation, '', exampleCommand(url, config));
  }
  return `${lines.join('\n')}\n`;
}

function exampleCommand(url: string, { AUTH, REHEARSAL, REQUIRE_REFERRAL_CODE }: Config): string {
  const token = AUTH === 'on' ? ' -H "authorization: Bearer $TOKEN"' : '';
  const wanted = REQUIRE_REFERRAL_CODE || REHEARSAL ? 'referralCode: "SAND-BXFR-2222"' : 'specialties: ["010"]';
  const search = `{kind: PRESENCE, postalCode: "10115", radiusKm: 50, ${wanted}}`;
  const query = `{ slots(first: 2, search: ${search}) { nodes { start distanceKm practice { name } } } }`;
  return `  curl ${url}/graphql${token} -H 'content-type: application/json' -d '${JSON.stringify({ query })}'`;
}
