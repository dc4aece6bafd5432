import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

/**
 * Bundles the pages' scripts and styles into dist/browser.
 * @returns {Promise<void>}
 */
export async function buildBrowser() {
  await build({
    absWorkingDir: fileURLToPath(new URL('../..', import.meta.url)),
    entryPoints: {},
    outdir: 'dist/browser',
    bundle: true,
    minify: true,
    format: 'esm',
    logLevel: 'warning',
  });
}
