import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { noticesOf, packagesIn } from './bundle.js';

const root = new URL('../..', import.meta.url);

/** PGlite finds its WebAssembly beside its own files, and a start loads little or nothing of the others. */
const EXTERNAL = ['@electric-sql/pglite', 'pg-native', 'undici', 'ioredis', 'tar', 'iconv-lite', 'standardwebhooks'];

/**
 * Bundles the process that `startGateway` forks together with its libraries. Every test file starts one, and finding
 * and linking their 900 files would take a quarter of that time.
 * @returns {Promise<void>}
 */
export async function buildTestingChild() {
  const { metafile } = await build({
    absWorkingDir: fileURLToPath(root),
    entryPoints: { 'testing-child': 'src/testing/child.ts' },
    outdir: 'dist',
    chunkNames: 'testing-child-[hash]',
    bundle: true,
    external: EXTERNAL,
    platform: 'node',
    target: 'node20',
    format: 'esm',
    splitting: true,
    minifyWhitespace: true,
    minifySyntax: true,
    // For the libraries that are CommonJS.
    banner: { js: "const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);" },
    metafile: true,
    logLevel: 'warning',
  });
  const notices = noticesOf(packagesIn(metafile), 'The gateway that startGateway runs includes these libraries.');
  writeFileSync(new URL('dist/testing-child-licenses.txt', root), notices);
}
