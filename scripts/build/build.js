// Bundles src into dist. Files stay one level below the package's root, which `packageFile` relies on.
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildBrowser } from './browser.js';
import { build, writeNotices } from './bundle.js';
import { buildTestingChild } from './testing-child.js';

const root = fileURLToPath(new URL('../..', import.meta.url));
const dist = join(root, 'dist');

for (const name of existsSync(dist) ? readdirSync(dist) : []) {
  if (/\.c?js$/.test(name)) rmSync(join(dist, name));
}

/** @type {import('esbuild').BuildOptions} */
const common = { absWorkingDir: root, outdir: 'dist', bundle: true, packages: 'external', logLevel: 'warning' };
/** @type {import('esbuild').BuildOptions} */
const commonJs = { format: 'cjs', outExtension: { '.js': '.cjs' } };
/** @type {import('esbuild').BuildOptions} */
const forNode = { ...common, platform: 'node', target: 'node20' };
/** @type {import('esbuild').BuildOptions} */
const client = {
  ...common,
  entryPoints: { client: 'src/client/index.ts', journey: 'src/journey/index.ts' },
  target: 'es2022',
};
const testing = 'src/testing/index.ts';

await Promise.all([
  buildBrowser(),
  buildTestingChild(),
  build({ ...client, format: 'esm', platform: 'neutral' }),
  // For Node, esbuild lists the exports in a way that an `import` can see.
  build({ ...client, ...commonJs, platform: 'node' }),
  build({
    ...forNode,
    ...commonJs,
    entryPoints: { index: 'src/testing/commonjs-entry.ts', testing },
    define: { 'import.meta.dirname': '__dirname' },
  }),
]);
writeNotices();
// Last, because dist/cli.js marks a finished build.
await build({
  ...forNode,
  entryPoints: { cli: 'src/cli/entry.ts', index: 'src/index.ts', testing },
  splitting: true,
  format: 'esm',
});
