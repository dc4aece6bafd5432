import { expect } from 'vitest';
import { runCli } from '../support/process.js';

export const OLD_KEY = 'ab'.repeat(32);
export const NEW_KEY = 'cd'.repeat(32);

/** The output of a command that must succeed. */
export async function output(args: string[], settings: object) {
  const { code, stdout, stderr } = await runCli(args, settings);
  expect(code, stderr).toBe(0);
  return stdout;
}

export async function audit(settings: object, ...args: string[]) {
  const lines = (await output(['audit', ...args], settings)).split('\n').filter(Boolean);
  return lines.map((line) => JSON.parse(line));
}

export async function usage(settings: object, ...args: string[]) {
  return JSON.parse(await output(['usage', '--format', 'json', ...args], settings));
}

export const brief = (record) => `${record.client} ${record.interface} ${record.operation} ${record.outcome}`;
