import { readFileSync } from 'node:fs';
import { SetupError } from '../domain/errors.js';
import { decodeText } from '../text/decode.js';

/** A URL may hold a password or a token, so it counts as a secret. */
const SECRET_ENDINGS = ['_SECRET', '_KEY', '_PASSPHRASE', '_FALLBACK', '_URL'] as const;

export type FileVariable<Name> = `${Extract<Name, `${string}${(typeof SECRET_ENDINGS)[number]}`>}_FILE`;

export function mayComeFromFile(name: string): boolean {
  return SECRET_ENDINGS.some((ending) => name.endsWith(ending));
}

/** The value of `NAME`, or the content of the file in `NAME_FILE`; empty if neither is set. */
export function readSecret(source: Record<string, string | number | boolean | undefined>, name: string): string {
  const value = String(source[name] ?? '').trim();
  const path = String(source[`${name}_FILE`] ?? '').trim();
  if (!path) return value;
  let content: string;
  try {
    content = decodeText(readFileSync(path)).trim();
  } catch (error) {
    // Without the path, which may be the secret itself, put in the wrong variable.
    const { code } = error as NodeJS.ErrnoException;
    throw new SetupError(`${name}_FILE must name a text file that this user can read (${code})`);
  }
  // As unset, a secret that failed to mount would turn its feature off unnoticed.
  if (!content) throw new SetupError(`${name}_FILE names an empty file`);
  // A container's own start script may have copied the file into the variable.
  if (value && value !== content)
    throw new SetupError(`${name} and ${name}_FILE are both set and differ, so remove one`);
  return content;
}
