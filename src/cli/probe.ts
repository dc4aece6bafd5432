import { writeFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { readConfig } from '../config.js';
import { badInput, GatewayError, messageOf, SetupError } from '../domain/errors.js';
import { parsePostalCode } from '../domain/postal-code.js';
import { parseReferralCode } from '../domain/referral-code.js';
import { MAX_RADIUS_KM, parseSpecialties } from '../domain/search.js';
import type { Wire } from '../fhir/wire.js';
import type { Findings } from '../probe/learn/learn.js';
import type { ProbeOptions } from '../probe/session.js';
import { readSecret } from '../settings/secret-files.js';

interface Flags {
  code?: string;
  postalCode: string;
  radius: string;
  specialty?: string[];
  token?: string;
  timeout: string;
  book?: boolean;
  junit?: string;
  learn?: string;
}

const GENERAL_PRACTICE = '010';

export function register(program: Command): void {
  program
    .command('probe')
    .description('run the conformance checks against a Dritte endpoint')
    .argument('<url>', 'the base URL, such as http://127.0.0.1:4000/fhir')
    .option('--code <code>', 'a referral code without a booking (env: PROBE_CODE or PROBE_CODE_FILE)')
    .requiredOption('--postal-code <plz>', 'where the server has free slots for the code')
    .option('--radius <km>', 'the radius of the first search', '50')
    .option('--specialty <code>', `may be repeated (default for an unbound code: ${GENERAL_PRACTICE})`, collect)
    .option('--token <token>', 'an OAuth access token (env: PROBE_TOKEN or PROBE_TOKEN_FILE)')
    .option('--timeout <ms>', 'how long to wait for each answer', '10000')
    .option('--book', "also book a slot and cancel it, which uses one of the code's two cancellations")
    .option('--junit <file>', 'also write the results as JUnit XML')
    .option('--learn <file>', 'also find out how the server searches, in at most 12 searches, and write a WIRE_PROFILE')
    .action(run);
}

async function run(url: string, flags: Flags, command: Command): Promise<void> {
  const { announcement, probe } = await import('../probe/probe.js');
  const { junitXml, resultTable } = await import('../probe/report.js');
  const code = flags.code ?? readSecret(process.env, 'PROBE_CODE');
  if (!code) command.error("error: required option '--code <code>' not specified");
  const token = flags.token ?? (readSecret(process.env, 'PROBE_TOKEN') || undefined);
  const options = await optionsOf(url, { ...flags, code, token }).catch((error: unknown) => {
    if (error instanceof GatewayError) command.error(`${error.details.field}: ${error.message}`, { exitCode: 2 });
    throw error;
  });
  // A file that cannot be written must come to light before any call is billed.
  if (flags.junit) await save(flags.junit, '');
  const profile = flags.learn === undefined ? undefined : await openProfile(flags.learn, options.wire);

  const interruption = new AbortController();
  const interrupt = (): void => {
    process.stderr.write('Finishing, so that nothing stays booked. Interrupt again to stop at once.\n');
    interruption.abort();
  };
  if (options.book) process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
  process.stderr.write(`${announcement(options)}\n\n`);
  const { results, notes, learned } = await probe({ ...options, signal: interruption.signal });
  process.stdout.write(resultTable(results));
  for (const note of notes) process.stderr.write(`${note}\n`);
  if (learned) process.stdout.write(`\n${learned.lines.join('\n')}\n`);
  await profile?.finish(learned?.findings);
  if (flags.junit) await save(flags.junit, junitXml(results));
  if (results.some(({ outcome }) => outcome === 'fail')) process.exitCode = 1;
}

async function openProfile(file: string, wire: Wire): Promise<{ finish: (findings?: Findings) => Promise<void> }> {
  const { profileText } = await import('../probe/learn/profile-file.js');
  const textWith = await profileText(file, wire);
  await save(file, textWith());
  return {
    async finish(findings) {
      await save(file, textWith(findings));
      const content = findings
        ? 'What could not be told is left as it was. Set WIRE_PROFILE to its path.'
        : 'It holds nothing new: without a search, the probe could not tell cap, order, dates or radii.';
      process.stderr.write(`Wrote ${file}. ${content}\n`);
    },
  };
}

async function optionsOf(url: string, flags: Flags & { code: string }): Promise<ProbeOptions> {
  const { loadTables } = await import('../wiring/foundation.js');
  const { postalCodes, terminology, wire } = loadTables(readConfig(process.env));
  const postalCode = parsePostalCode(flags.postalCode, '--postal-code');
  return {
    baseUrl: baseUrlOf(url),
    code: parseReferralCode(flags.code, '--code'),
    postalCode,
    center: postalCodes.find(postalCode)?.position,
    radiusKm: wholeNumber(flags.radius, '--radius', MAX_RADIUS_KM.PRESENCE),
    specialties: parseSpecialties(flags.specialty, '--specialty', terminology),
    fallbackSpecialty: terminology.parseSpecialty(GENERAL_PRACTICE, '--specialty'),
    token: tokenOf(flags.token),
    timeoutMs: wholeNumber(flags.timeout, '--timeout', 600_000),
    book: flags.book ?? false,
    learn: flags.learn === undefined ? undefined : { terminology, postalCodes },
    wire,
    clock: Date,
  };
}

// These errors repeat no value, since it may be a secret in the wrong place.

function baseUrlOf(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password && !url.search) return url;
  throw badInput('URL', 'Give an http or https base URL without user or query, such as http://127.0.0.1:4000/fhir.');
}

function tokenOf(text = ''): string | undefined {
  const token = text.trim().replace(/^Bearer\s+/i, '');
  if (/^[!-~]*$/.test(token)) return token || undefined;
  throw badInput('--token', 'Give the access token alone; it has no spaces or line breaks.');
}

function wholeNumber(text: string, flag: string, max: number): number {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= max) return Number(text);
  throw badInput(flag, `Give a whole number from 1 to ${max}.`);
}

function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

async function save(file: string, content: string): Promise<void> {
  await writeFile(file, content).catch((error: unknown) => {
    throw new SetupError(`Cannot write ${file}: ${messageOf(error)}`);
  });
}
