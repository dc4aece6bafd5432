import type { Config } from '../config.js';
import { UpstreamClient } from '../upstream/client.js';
import type { Credentials } from '../upstream/tokens.js';
import type { Foundation } from './parts.js';
import { tlsOf } from './upstream-tls.js';

export function openUpstreamClient(foundation: Foundation): UpstreamClient {
  const { config, logger, wire } = foundation;
  const client = new UpstreamClient({
    baseUrl: new URL(config.UPSTREAM_URL ?? ''),
    credentials: credentialsOf(config, wire.dritte.oauth.scope),
    ...tlsOf(config, logger),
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
