import { createRequire } from 'node:module';
import type * as Undici from 'undici';
import type { Config } from '../config.js';

/** The way to receivers and an identity provider, if `PROXY_URL` is set. The caller destroys it. */
export function openProxy({ PROXY_URL, NO_PROXY = '' }: Config): Undici.Dispatcher | undefined {
  if (!PROXY_URL) return undefined;
  // Loaded here, since most gateways have no proxy and start sooner without it.
  const { EnvHttpProxyAgent } = createRequire(import.meta.url)('undici') as typeof Undici;
  return new EnvHttpProxyAgent({ httpProxy: PROXY_URL, httpsProxy: PROXY_URL, noProxy: NO_PROXY });
}
