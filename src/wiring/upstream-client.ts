import { Gauge } from 'prom-client';
import type { Config } from '../config.js';
import { UpstreamClient } from '../upstream/client.js';
import type { Credentials } from '../upstream/tokens.js';
import type { Foundation } from './parts.js';
import { tlsOf } from './upstream-tls.js';

export function openUpstreamClient(
  foundation: Pick<Foundation, 'config' | 'logger' | 'wire' | 'registry' | 'onClose'>,
): UpstreamClient {
  const { config, logger, wire, registry } = foundation;
  const { certificateExpiresAt, ...tls } = tlsOf(config);
  if (certificateExpiresAt) {
    const name = 'termin_upstream_certificate_expiry_timestamp_seconds';
    const expiry = new Gauge({ name, help: 'When the client certificate expires.', registers: [registry] });
    expiry.set(certificateExpiresAt.getTime() / 1000);
  }
  const client = new UpstreamClient({
    baseUrl: new URL(config.UPSTREAM_URL ?? ''),
    credentials: credentialsOf(config, wire.dritte.oauth.scope),
    ...tls,
    proxyUrl: config.UPSTREAM_PROXY_URL,
    timeoutMs: config.UPSTREAM_TIMEOUT_MS,
    wire,
    logger,
  });
  foundation.onClose(() => client.close());
  return client;
}

function credentialsOf(config: Config, scope: string): Credentials | undefined {
  const { UPSTREAM_TOKEN_URL: url, UPSTREAM_CLIENT_ID: clientId, UPSTREAM_CLIENT_SECRET: clientSecret } = config;
  return url && clientId && clientSecret ? { tokenUrl: new URL(url), clientId, clientSecret, scope } : undefined;
}
