import { text, url, wholeNumber } from './values.js';

export const upstreamSettings = {
  UPSTREAM_URL: url('https', 'http').optional(),
  UPSTREAM_TIMEOUT_MS: wholeNumber(1, 120_000).default(10_000),
  UPSTREAM_DAILY_BUDGET: wholeNumber(0, 1_000_000_000).optional(),

  UPSTREAM_TOKEN_URL: url('https', 'http').optional(),
  UPSTREAM_CLIENT_ID: text.optional(),
  UPSTREAM_CLIENT_SECRET: text.optional(),

  UPSTREAM_CERT_FILE: text.optional(),
  UPSTREAM_KEY_FILE: text.optional(),
  UPSTREAM_KEY_PASSPHRASE: text.optional(),
  UPSTREAM_CA_FILE: text.optional(),
  UPSTREAM_PROXY_URL: url('http', 'https').optional(),
};
