import { messageOf, SetupError } from '../domain/errors.js';
import { postTestEvent, type DeliveryFailure } from '../notifications/post-event.js';
import type { Receiver } from '../notifications/receiver.js';
import { readClients } from '../server/access/clients-file.js';
import { providerKeys } from '../server/access/provider-tokens.js';
import type { CheckedSettings } from '../wiring/check-settings.js';
import { openProxy } from '../wiring/proxy.js';
import { found, passed, type Outcome } from './outcome.js';

const UNTRUSTED = /CERT|SELF_SIGNED|UNABLE_TO_(VERIFY|GET)/;
const CERTIFICATE_REMEDY = 'Renew its certificate, or name its private authority in NODE_EXTRA_CA_CERTS.';
const NETWORK_REMEDY = 'Check its URL and the firewall. If the only way out is a proxy, check PROXY_URL and NO_PROXY.';

export async function checkProvider({ config }: CheckedSettings): Promise<Outcome | undefined> {
  if (!config.AUTH_JWKS_URL) return undefined;
  const proxy = openProxy(config);
  const keys = providerKeys({ jwksUrl: config.AUTH_JWKS_URL, proxy });
  try {
    await keys.reload();
  } catch (error) {
    const { cause } = error as { cause?: NodeJS.ErrnoException };
    const reason = (typeof cause?.code === 'string' && cause.code) || messageOf(error);
    const remedy = reason.includes('JSON Web Key Set')
      ? "Set it to the `jwks_uri` in the provider's /.well-known/openid-configuration."
      : connectionRemedy(reason);
    return found(`The keys at AUTH_JWKS_URL cannot be fetched (${reason}). ${remedy}`);
  } finally {
    await proxy?.destroy();
  }
  return keys.jwks()?.keys.length
    ? passed('It publishes its keys.')
    : found('AUTH_JWKS_URL lists no key. Have the provider sign its tokens with an asymmetric key.');
}

/** Sends each receiver one signed event of the type `webhook.test`. */
export async function checkReceivers({ config }: CheckedSettings): Promise<Outcome | undefined> {
  const { WEBHOOK_URL: url, WEBHOOK_SECRET: secrets, CLIENTS_FILE } = config;
  const receivers = new Map<string | null, Receiver>(url && secrets ? [[null, { url, secrets }]] : []);
  try {
    for (const { name, webhook } of CLIENTS_FILE ? readClients(CLIENTS_FILE) : []) {
      if (webhook) receivers.set(name, webhook);
    }
  } catch (error) {
    // The check of the settings reports a damaged file.
    if (!(error instanceof SetupError)) throw error;
  }
  if (receivers.size === 0) return undefined;

  const proxy = openProxy(config);
  const outcomes = await Promise.all(
    [...receivers].map(async ([client, receiver]) => {
      const which = client === null ? 'The receiver at WEBHOOK_URL' : `The receiver of ${client}`;
      const failure = await postTestEvent(receiver, client, proxy);
      if (!failure) return passed(`${which} took a test event.`);
      return found(`${which} did not take a test event: ${failure.cause}. ${receiverRemedy(failure)}`);
    }),
  );
  await proxy?.destroy();
  return { findings: outcomes.flatMap(({ findings }) => findings), notes: outcomes.flatMap(({ notes }) => notes) };
}

function receiverRemedy({ status, cause }: DeliveryFailure): string {
  if (status === undefined) return connectionRemedy(cause);
  if ([400, 401, 403].includes(status)) return 'Check that it has the same secret, and that both clocks are right.';
  if (status < 500 && status !== 429) return 'Check its URL, and have it answer 2xx to events of any type.';
  return 'Read its log, and have it answer 2xx to events of any type.';
}

function connectionRemedy(cause: string): string {
  return UNTRUSTED.test(cause) ? CERTIFICATE_REMEDY : NETWORK_REMEDY;
}
