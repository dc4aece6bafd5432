import { fileURLToPath } from 'node:url';
import { build } from './bundle.js';

/**
 * Bundles the pages' scripts and styles into dist/browser.
 * @returns {Promise<void>}
 */
export async function buildBrowser() {
  await build({
    absWorkingDir: fileURLToPath(new URL('../..', import.meta.url)),
    entryPoints: [
      { in: 'src/portal/browser/portal/main.tsx', out: 'portal' },
      { in: 'src/portal/browser/portal/styles/index.css', out: 'portal' },
      { in: 'src/portal/browser/editor/main.ts', out: 'editor' },
      { in: 'src/portal/browser/editor/editor.css', out: 'editor' },
      { in: 'src/portal/browser/portal/index.html', out: 'portal' },
      { in: 'src/portal/browser/editor/index.html', out: 'editor' },
      { in: 'src/portal/browser/icon.svg', out: 'icon' },
    ],
    loader: { '.html': 'copy', '.svg': 'copy' },
    target: 'es2022',
    outdir: 'dist/browser',
    bundle: true,
    minify: true,
    format: 'esm',
    logLevel: 'warning',
  });
}
