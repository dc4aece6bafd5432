import { flag, oneOf, secret, text, url, wholeNumber } from './values.js';

// libpq also takes a URL without a host, as for a socket, which the URL standard does not.
const NO_HOST = /(?<=@|\/\/)(?=(:\d+)?([/?]|$))/;
const databaseUrl = text
  .refine((value) => /^postgres(ql)?:\/\//.test(value), {
    error: 'must be a URL that begins with postgres:// or postgresql://',
    abort: true,
  })
  .refine(
    (value) => [value, value.replace(NO_HOST, 'socket')].some((one) => URL.canParse(one)),
    'must be a URL with at most one host, and with any / ? or # in its password percent-encoded',
  );

export const coreSettings = {
  MODE: oneOf(['sandbox', 'inventory', 'upstream']).default('sandbox'),
  REHEARSAL: flag.default(false),
  HOST: text.default('127.0.0.1'),
  PORT: wholeNumber(0, 65_535).default(4000),
  LOG_LEVEL: oneOf(['silent', 'error', 'warn', 'info', 'debug']).default('info'),

  DATABASE_URL: databaseUrl.optional(),
  /** `:memory:` keeps the embedded database off the disk. */
  DATA_DIR: text.default('.data'),

  REDIS_URL: url('redis', 'rediss').optional(),
  REDIS_TIMEOUT_MS: wholeNumber(1, 60_000).optional(),
  CACHE_SECRET: secret.optional(),
  CACHE_TTL_SECONDS: wholeNumber(0, 3600).optional(),

  REQUIRE_REFERRAL_CODE: flag.default(false),
  PERIOD_DAYS_ACUTE: wholeNumber(0, 365).default(1),
  PERIOD_DAYS_URGENT: wholeNumber(0, 365).default(35),
  PERIOD_DAYS_ROUTINE: wholeNumber(0, 365).default(84),
  PATIENT_RETENTION_DAYS: wholeNumber(0, 3650).default(30),
  HISTORY_RETENTION_DAYS: wholeNumber(1, 36_500).optional(),
  DEMO_PRACTICES: wholeNumber(0, 1_000_000).default(2000),
  SCENARIO_FILE: text.optional(),

  POSTAL_CODES_FILE: text.optional(),
  TERMINOLOGY_DIR: text.optional(),
  WIRE_PROFILE: text.optional(),
};
