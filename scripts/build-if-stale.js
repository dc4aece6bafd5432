import { execFileSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));

/**
 * Bundles `src` into `dist`, unless nothing has changed since the last time.
 * @returns {void}
 */
export function buildIfStale() {
  const inputs = [...filesIn('src', true), ...filesIn('scripts/build', false), 'package-lock.json'];
  const builtAt = changedAt('dist/cli.js');
  if (inputs.every((path) => changedAt(path) <= builtAt)) return;
  // Standard output belongs to the command that follows.
  execFileSync(process.execPath, [join(root, 'scripts/build/build.js')], { stdio: ['ignore', 2, 2] });
}

/**
 * @param {string} folder
 * @param {boolean} recursive
 * @returns {string[]}
 */
function filesIn(folder, recursive) {
  return readdirSync(join(root, folder), { recursive, encoding: 'utf8' }).map((path) => join(folder, path));
}

/**
 * @param {string} path
 * @returns {number}
 */
function changedAt(path) {
  return statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
}
