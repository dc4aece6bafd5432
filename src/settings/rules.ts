import type { Config, ParsedSettings, SettingName } from '../config.js';
import { isLoopback } from '../server/address.js';

const MAKE_A_SECRET = '`openssl rand -hex 32` makes one for all gateways';
const PROVIDER = ['AUTH_ISSUER', 'AUTH_JWKS_URL', 'AUTH_AUDIENCE'] as const;
const CREDENTIALS = ['UPSTREAM_TOKEN_URL', 'UPSTREAM_CLIENT_ID', 'UPSTREAM_CLIENT_SECRET'] as const;

export function needsNoToken({ AUTH, MODE }: Config): boolean {
  return (AUTH ?? (MODE === 'sandbox' ? 'off' : 'on')) === 'off';
}

/** The rules between a gateway's settings that these break. A setting with a wrong value is not called missing too. */
export function brokenRules({ config, wrong }: ParsedSettings): string[] {
  const { MODE, HOST, REHEARSAL, KEEP_RECORDS, AUTH_JWKS_URL, UPSTREAM_URL } = config;
  const has = (name: SettingName): boolean => config[name] !== undefined || wrong.has(name);
  const isSandbox = MODE === 'sandbox';
  const isUpstream = MODE === 'upstream';
  const isOpen = needsNoToken(config);
  const keys = AUTH_JWKS_URL === undefined ? undefined : new URL(AUTH_JWKS_URL);
  const service = UPSTREAM_URL === undefined ? undefined : new URL(UPSTREAM_URL);

  const rules: [isBroken: boolean, message: string][] = [
    [REHEARSAL && !isSandbox, `REHEARSAL=true works only in the sandbox; remove it, or remove MODE=${MODE}.`],
    [has('SCENARIO_FILE') && !isSandbox, `SCENARIO_FILE works only in the sandbox; remove it, or remove MODE=${MODE}.`],
    [
      !isSandbox && has('REDIS_URL') && !has('CACHE_SECRET'),
      `CACHE_SECRET is required with REDIS_URL; ${MAKE_A_SECRET}.`,
    ],

    [isOpen && MODE === 'inventory', 'AUTH=off is not allowed with MODE=inventory, which holds patient data.'],
    [
      isOpen && isUpstream && !isLoopback(HOST),
      'AUTH=off with MODE=upstream needs a loopback HOST, such as 127.0.0.1.',
    ],
    [
      !isOpen && !has('CLIENTS_FILE') && !PROVIDER.some(has),
      `${isSandbox ? 'AUTH=on' : `MODE=${MODE}`} needs credentials: set CLIENTS_FILE and TOKEN_SECRET and run ` +
        '`termin-gateway client add`, or set AUTH_ISSUER, AUTH_JWKS_URL and AUTH_AUDIENCE.',
    ],
    [
      !isSandbox && has('CLIENTS_FILE') && !has('TOKEN_SECRET'),
      `CLIENTS_FILE needs TOKEN_SECRET to sign tokens; ${MAKE_A_SECRET}.`,
    ],
    [
      PROVIDER.some(has) && !PROVIDER.every(has),
      `An outside identity provider also needs ${PROVIDER.filter((name) => !has(name)).join(' and ')}.`,
    ],
    [
      keys?.protocol === 'http:' && !isLoopback(keys.hostname),
      'AUTH_JWKS_URL must begin with https://, unless it is on a loopback address.',
    ],

    [KEEP_RECORDS && !isSandbox && !has('DATA_KEY'), `KEEP_RECORDS=true needs DATA_KEY; ${MAKE_A_SECRET}.`],
    [
      KEEP_RECORDS && !isSandbox && has('REDIS_URL') && !has('DATABASE_URL'),
      'KEEP_RECORDS=true with REDIS_URL needs DATABASE_URL: several gateways must share their records.',
    ],
    [has('DATA_KEY_FALLBACK') && !has('DATA_KEY'), 'DATA_KEY_FALLBACK needs DATA_KEY, the key to move to.'],

    [isUpstream && !has('UPSTREAM_URL'), 'MODE=upstream needs UPSTREAM_URL, the base URL of the Dritte interface.'],
    [
      isUpstream && Boolean(service?.username || service?.password),
      'UPSTREAM_URL cannot hold credentials; set UPSTREAM_CLIENT_ID and UPSTREAM_CLIENT_SECRET.',
    ],
    [
      isUpstream && CREDENTIALS.some(has) && !CREDENTIALS.every(has),
      'Set all of UPSTREAM_TOKEN_URL, UPSTREAM_CLIENT_ID and UPSTREAM_CLIENT_SECRET, or none.',
    ],
  ];
  return rules.filter(([isBroken]) => isBroken).map(([, message]) => message);
}
