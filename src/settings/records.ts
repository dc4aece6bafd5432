import { flag, text, wholeNumber } from './values.js';

const dataKey = text.regex(/^[\da-f]{64}$/i, 'must be 64 hexadecimal digits; `openssl rand -hex 32` makes them');

export const recordSettings = {
  DATA_KEY: dataKey.optional(),
  DATA_KEY_FALLBACK: dataKey.optional(),
  KEEP_RECORDS: flag.default(false),
  AUDIT_RETENTION_DAYS: wholeNumber(1, 36_500).default(365),
};
