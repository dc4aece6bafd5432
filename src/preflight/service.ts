import { randomUUID } from 'node:crypto';
import { Registry } from 'prom-client';
import { GatewayError } from '../domain/errors.js';
import { generateReferralCode } from '../domain/referral-code.js';
import { codeParameters } from '../fhir/dritte/write-requests.js';
import { loadWire } from '../fhir/wire.js';
import { isLoopback } from '../server/address.js';
import { createLogger } from '../telemetry/logger.js';
import { requestOf, resourceOf } from '../upstream/request.js';
import { setupRemedy } from '../upstream/setup-remedy.js';
import type { CheckedSettings } from '../wiring/check-settings.js';
import { openUpstreamClient } from '../wiring/upstream-client.js';
import { found, passed, type Outcome } from './outcome.js';

/** Fetches a token, and asks for the status of a random code. That call is not billed and changes nothing. */
export async function checkService({ config }: CheckedSettings): Promise<Outcome | undefined> {
  if (config.MODE !== 'upstream' || !config.UPSTREAM_URL) return undefined;
  const wire = loadWire(config.WIRE_PROFILE);
  const client = openUpstreamClient({
    config,
    wire,
    logger: createLogger('silent'),
    registry: new Registry(),
    onClose() {},
  });
  const code = generateReferralCode();
  const request = requestOf('referral', codeParameters(code, wire.dritte.parameters), wire, { code });
  const call = { requestId: randomUUID(), client: 'preflight', address: '', startedAt: performance.now() };
  let outcome: Outcome;
  try {
    const { resourceType } = resourceOf(await client.post(request, call));
    outcome = ['Bundle', 'Parameters', 'ServiceRequest'].includes(resourceType)
      ? passed('It answers a status call.')
      : found(`A status call was answered with a ${resourceType}. Check UPSTREAM_URL.`);
  } catch (error) {
    if (!(error instanceof GatewayError)) throw error;
    outcome = outcomeOf(error);
  } finally {
    await client.close();
  }
  const { protocol, hostname } = new URL(config.UPSTREAM_URL);
  if (protocol === 'http:' && !isLoopback(hostname)) {
    outcome.notes.push('UPSTREAM_URL is not https, so only the network protects tokens and patient data.');
  }
  return outcome;
}

function outcomeOf(error: GatewayError): Outcome {
  const { status, code } = error.details.upstream ?? {};
  const answer = [status && `HTTP ${status}`, code].filter(Boolean).join(', ');
  const remedy = setupRemedy(error);
  if (!remedy && error.code === 'REFERRAL_NOT_FOUND') {
    return passed('It lets the gateway in, and refuses a made-up code as unknown.');
  }
  if (!remedy && error.code === 'UPSTREAM_REJECTED') {
    const unmapped = 'If that means an unknown code, map it to REFERRAL_NOT_FOUND in WIRE_PROFILE.';
    return passed(`It lets the gateway in, and refuses a made-up code (${answer}).`, unmapped);
  }
  // Some messages are for a GraphQL caller, or have the status already.
  const isRefusal = error.code === 'BAD_USER_INPUT' || error.message.includes('extensions.upstream');
  const problem = isRefusal ? 'The upstream service refused a status call.' : error.message;
  const details = answer && !problem.includes('HTTP') ? ` It answered ${answer}.` : '';
  const fallback = isRefusal
    ? 'Check the names in WIRE_PROFILE with `check-package`.'
    : "Try again later, or ask the service's operator.";
  return found(`${problem}${details} ${remedy ?? fallback}`);
}
