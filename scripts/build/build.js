// Bundles src into dist. Files stay one level below the package's root, which `packageFile` relies on.
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { buildBrowser } from './browser.js';

const root = fileURLToPath(new URL('../..', import.meta.url));
const dist = join(root, 'dist');

for (const name of existsSync(dist) ? readdirSync(dist) : []) {
  if (name.endsWith('.js')) rmSync(join(dist, name));
}

await buildBrowser();
// Last, because dist/cli.js marks a finished build.
await build({
  absWorkingDir: root,
  entryPoints: { cli: 'src/cli/main.ts', index: 'src/index.ts' },
  outdir: 'dist',
  bundle: true,
  splitting: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
  target: 'node20',
  logLevel: 'warning',
});
