import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { createSecureContext, TLSSocket, type SecureContext } from 'node:tls';
import type { Config } from '../config.js';
import { HOUR_MS } from '../domain/berlin-time.js';
import { messageOf, SetupError } from '../domain/errors.js';
import type { ConnectionOptions } from '../upstream/dispatcher.js';

const WARNING_MS = 30 * 24 * HOUR_MS;

/** Built at the start, so that a wrong file stops the gateway and not the first patient. */
export function tlsOf(
  config: Config,
  warn?: (message: string) => void,
): Pick<ConnectionOptions, 'secureContext' | 'onlyAuthorities'> & { certificateExpiresAt?: Date } {
  const read = (name: 'UPSTREAM_CERT_FILE' | 'UPSTREAM_KEY_FILE' | 'UPSTREAM_CA_FILE'): Buffer | undefined => {
    const file = config[name];
    return file ? explained(`${name} cannot be read`, () => readFileSync(file)) : undefined;
  };
  const [cert, key, ca] = [read('UPSTREAM_CERT_FILE'), read('UPSTREAM_KEY_FILE'), read('UPSTREAM_CA_FILE')];
  const passphrase = config.UPSTREAM_KEY_PASSPHRASE;
  if (key && !cert) throw new SetupError('UPSTREAM_KEY_FILE needs UPSTREAM_CERT_FILE.');
  if (!cert && !ca) return {};

  const authorities = ca && explained('UPSTREAM_CA_FILE holds no certificate', () => certificatesIn(ca));
  const identity = cert && (cert.includes('-----BEGIN') ? { cert, key: key ?? cert } : { pfx: cert });
  const secureContext = explained(
    'UPSTREAM_CERT_FILE, UPSTREAM_KEY_FILE and UPSTREAM_KEY_PASSPHRASE do not make a client certificate',
    () => createSecureContext({ ...identity, passphrase, ca: authorities?.map(String) }),
  );
  const certificateExpiresAt = checkValidity(secureContext, warn);
  // Node adds the chain in a PKCS #12 file to the authorities that it trusts.
  return { secureContext, certificateExpiresAt, onlyAuthorities: identity?.pfx && authorities };
}

/** Returns the end of the client certificate. It goes by the machine's clock, as TLS knows no other. */
function checkValidity(secureContext: SecureContext, warn?: (message: string) => void): Date | undefined {
  // Only a socket shows the certificate in a PKCS #12 file. This one is never connected.
  const socket = new TLSSocket(new Socket(), { secureContext });
  const certificate = socket.getX509Certificate();
  socket.destroy();
  if (!certificate) return undefined;
  const [from, until] = [new Date(certificate.validFrom), new Date(certificate.validTo)];
  const subject = 'The client certificate in UPSTREAM_CERT_FILE';
  const leftMs = until.getTime() - Date.now();
  if (leftMs <= 0) throw new SetupError(`${subject} expired at ${until.toISOString()}. Renew it.`);
  if (from.getTime() > Date.now()) throw new SetupError(`${subject} is not valid before ${from.toISOString()}.`);
  if (leftMs < WARNING_MS) warn?.(`${subject} expires at ${until.toISOString()}. Renew it.`);
  return until;
}

/** Node takes any text as authorities and then trusts none, and does not read DER. */
function certificatesIn(file: Buffer): X509Certificate[] {
  const blocks = file.toString().match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [file];
  return blocks.map((block) => new X509Certificate(block));
}

function explained<T>(problem: string, attempt: () => T): T {
  try {
    return attempt();
  } catch (error) {
    throw new SetupError(`${problem}: ${messageOf(error)}`);
  }
}
