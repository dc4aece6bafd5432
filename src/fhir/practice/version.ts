import { badInput } from '../../domain/errors.js';

/** Reads `1`, `"1"` and `W/"1"`. `name` is the header or element that holds the version. */
export function readVersion(text: string | undefined, name: string): number {
  const version = /^(?:(\d{1,9})|(?:W\/)?"(\d{1,9})")$/.exec(text?.trim() ?? '');
  if (version) return Number(version[1] ?? version[2]);
  const problem = text === undefined ? 'is missing' : 'is not a version';
  throw badInput(name, `${name} ${problem}. Send the meta.versionId that you last read, as 1, "1" or W/"1".`);
}
