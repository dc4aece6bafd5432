// The command line in a checkout: installs and builds what is missing or stale, then runs in this process.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { install } from './install.js';

const root = fileURLToPath(new URL('..', import.meta.url));

/**
 * @param {string} path
 * @returns {number}
 */
function changedAt(path) {
  return statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

install({ dev: false });

const sources = readdirSync(join(root, 'src'), { recursive: true, encoding: 'utf8' }).map((path) => join('src', path));
const builtAt = changedAt('dist/cli.js');
if ([...sources, 'package-lock.json', 'scripts/build/build.js'].some((path) => changedAt(path) > builtAt)) {
  await import('./build/build.js');
}
await import(new URL('../dist/cli.js', import.meta.url).href);
