import { existsSync } from 'node:fs';
import type { DestinationStream } from 'pino';
import { parseSettings, VARIABLE_NAMES, type Config, type ParsedSettings, type Settings } from '../config.js';
import { SetupError } from '../domain/errors.js';
import { readTerminologyDir } from '../fhir/code-systems.js';
import { loadWire } from '../fhir/wire.js';
import { loadPostalCodes } from '../geo/postal-codes.js';
import { vaultOf } from '../inventory/keys/vault.js';
import { readScenarioFile } from '../sandbox/scenario/file.js';
import { readClients } from '../server/access/clients-file.js';
import { misspeltSettings } from '../settings/misspelt.js';
import { brokenRules } from '../settings/rules.js';
import { createLogger } from '../telemetry/logger.js';
import { checkWatchesAreShared, sharedReceiver } from './receivers.js';
import { tlsOf } from './upstream-tls.js';

export interface CheckedSettings extends ParsedSettings {
  /** What stops a start: wrong values, broken rules between settings, and faults in the files that they name. */
  errors: string[];
  warnings: string[];
  hasReceiver: boolean;
}

/** Finds all that is wrong with a gateway's settings at once, without connecting to anything. */
export function checkSettings(source: Settings): CheckedSettings {
  const parsed = parseSettings(source);
  const { config, wrong } = parsed;
  const warnings = misspeltSettings(source, VARIABLE_NAMES);
  const { faults, hasReceiver } = checkParts(parsed, (warning) => void warnings.push(warning));
  const errors = [...[...wrong.values()].map((problem) => `${problem}.`), ...brokenRules(parsed), ...faults];
  if (config.MODE === 'upstream' && config.HISTORY_RETENTION_DAYS !== undefined) {
    warnings.push('HISTORY_RETENTION_DAYS does nothing with MODE=upstream: the service keeps the history. Remove it.');
  }
  return { ...parsed, errors, warnings, hasReceiver };
}

/** Logs the warnings first, since a misspelt name often explains a missing setting. */
export function readGatewayConfig(source: Settings, logStream?: DestinationStream): Config {
  const { config, errors, warnings } = checkSettings(source);
  for (const warning of warnings) createLogger(config.LOG_LEVEL, logStream).warn(warning);
  if (errors.length > 0) throw new SetupError(errors.join('\n'));
  return config;
}

/** Runs the checks that the parts make themselves, each apart from the others. */
function checkParts(
  { config, wrong }: ParsedSettings,
  warn: (message: string) => void,
): { faults: string[]; hasReceiver: boolean } {
  const faults: string[] = [];
  function attempt<T>(check: () => T): T | undefined {
    try {
      return check();
    } catch (error) {
      if (!(error instanceof SetupError)) throw error;
      faults.push(error.message);
      return undefined;
    }
  }

  const { MODE, POSTAL_CODES_FILE, TERMINOLOGY_DIR, WIRE_PROFILE, CLIENTS_FILE, SCENARIO_FILE } = config;
  if (POSTAL_CODES_FILE) attempt(() => loadPostalCodes(POSTAL_CODES_FILE));
  if (TERMINOLOGY_DIR) attempt(() => readTerminologyDir(TERMINOLOGY_DIR));
  if (WIRE_PROFILE) attempt(() => loadWire(WIRE_PROFILE));
  if (SCENARIO_FILE) attempt(() => readScenarioFile(SCENARIO_FILE));
  if (MODE === 'upstream' && !wrong.has('UPSTREAM_KEY_PASSPHRASE')) attempt(() => tlsOf(config, warn));
  if (!wrong.has('WEBHOOK_SECRET')) attempt(() => sharedReceiver(config));
  const clients = CLIENTS_FILE ? attempt(() => readClients(CLIENTS_FILE)) : [];
  const hasReceiver = Boolean(
    config.WEBHOOK_URL || wrong.has('WEBHOOK_URL') || clients?.some(({ webhook }) => webhook),
  );
  if (MODE === 'sandbox') return { faults, hasReceiver };

  if (CLIENTS_FILE && !existsSync(CLIENTS_FILE)) {
    faults.push(`CLIENTS_FILE ${CLIENTS_FILE} does not exist; \`termin-gateway client add\` creates it.`);
  }
  if (hasReceiver) {
    if (!wrong.has('DATA_KEY')) attempt(() => vaultOf(config));
    if (!wrong.has('DATABASE_URL')) attempt(() => checkWatchesAreShared(config));
  }
  return { faults, hasReceiver };
}
