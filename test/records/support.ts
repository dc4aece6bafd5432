import { Command } from 'commander';
import { vi } from 'vitest';
import * as auditCommand from '../../src/cli/audit.js';
import * as clientCommand from '../../src/cli/client.js';
import * as eraseCommand from '../../src/cli/erase.js';
import * as rekeyCommand from '../../src/cli/rekey.js';
import * as usageCommand from '../../src/cli/usage.js';
import { VARIABLE_NAMES } from '../../src/config.js';

export const OLD_KEY = 'ab'.repeat(32);
export const NEW_KEY = 'cd'.repeat(32);

/** The output of a command, which rejects if it fails. It runs in this process, since starting one costs half a second. */
export async function output(args: string[], settings: object) {
  const program = new Command().exitOverride();
  for (const command of [auditCommand, clientCommand, eraseCommand, rekeyCommand, usageCommand])
    command.register(program);
  let stdout = '';
  for (const name of VARIABLE_NAMES) vi.stubEnv(name, settings[name]?.toString());
  const spies = [
    vi.spyOn(console, 'error').mockImplementation(() => {}),
    vi.spyOn(console, 'log').mockImplementation((line) => void (stdout += `${line}\n`)),
    vi.spyOn(process.stdout, 'write').mockImplementation((text, written) => ((stdout += text), written?.(), true)),
  ];
  try {
    await program.parseAsync(args, { from: 'user' });
    return stdout;
  } finally {
    for (const spy of spies) spy.mockRestore();
    vi.unstubAllEnvs();
  }
}

export async function audit(settings: object, ...args: string[]) {
  const lines = (await output(['audit', ...args], settings)).split('\n').filter(Boolean);
  return lines.map((line) => JSON.parse(line));
}

export async function usage(settings: object, ...args: string[]) {
  return JSON.parse(await output(['usage', '--format', 'json', ...args], settings));
}

export const brief = (record) => `${record.client} ${record.interface} ${record.operation} ${record.outcome}`;
