import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { VARIABLE_NAMES } from '../config.js';
import { GatewayError, SetupError } from '../domain/errors.js';
import { packageFile } from '../package-files.js';
import { misspeltSettings } from '../settings/misspelt.js';
import * as audit from './audit.js';
import * as checkPackage from './check-package.js';
import * as client from './client.js';
import * as convert from './convert.js';
import * as erase from './erase.js';
import * as exportCommand from './export.js';
import * as importCommand from './import.js';
import * as preflight from './preflight.js';
import * as probe from './probe.js';
import * as rekey from './rekey.js';
import * as serve from './serve.js';
import * as usage from './usage.js';
import * as validate from './validate.js';
import * as webhook from './webhook.js';

const { version, description } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8')) as {
  version: string;
  description: string;
};

const program = new Command('termin-gateway').description(description).version(version).exitOverride();
program.showHelpAfterError('(--help shows the usage)');
for (const command of [
  serve,
  preflight,
  importCommand,
  exportCommand,
  usage,
  audit,
  erase,
  rekey,
  convert,
  validate,
  probe,
  checkPackage,
  client,
  webhook,
])
  command.register(program);

program.hook('preSubcommand', (_program, command) => {
  // These report on the settings in their own way.
  if (['serve', 'preflight'].includes(command.name())) return;
  for (const warning of misspeltSettings(process.env, VARIABLE_NAMES)) console.error(`Warning: ${warning}`);
});

// A reader that has seen enough, as `head` does, is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code === 'EPIPE') return;
  console.error(`error: The output is incomplete: ${error.message}`);
  process.exitCode = 1;
});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    console.error(error instanceof SetupError || error instanceof GatewayError ? `error: ${error.message}` : error);
    process.exitCode = 1;
  }
}
