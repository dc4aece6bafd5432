import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { minify } from 'terser';
import { build } from './bundle.js';

/** @type {import('esbuild').BuildOptions} */
const common = {
  absWorkingDir: fileURLToPath(new URL('../..', import.meta.url)),
  target: 'es2022',
  outdir: 'dist/browser',
  bundle: true,
  minify: true,
  charset: 'utf8',
  format: 'esm',
  logLevel: 'warning',
};

/**
 * The element is one file, with its style sheet inside.
 * @type {import('esbuild').Plugin}
 */
const cssAsText = {
  name: 'css-as-text',
  setup(bundler) {
    bundler.onLoad({ filter: /\.css$/ }, async ({ path }) => {
      const { outputFiles } = await bundler.esbuild.build({ ...common, entryPoints: [path], write: false });
      return { contents: outputFiles[0]?.text, loader: 'text' };
    });
  },
};

/**
 * Bundles the element, and the pages' scripts and styles, into dist/browser.
 * @returns {Promise<void>}
 */
export async function buildBrowser() {
  await build({
    ...common,
    entryPoints: [
      { in: 'src/portal/browser/portal/main.tsx', out: 'portal' },
      { in: 'src/portal/browser/portal/portal.css', out: 'portal' },
      { in: 'src/portal/browser/editor/main.ts', out: 'editor' },
      { in: 'src/portal/browser/editor/editor.css', out: 'editor' },
      { in: 'src/portal/browser/portal/index.html', out: 'portal' },
      { in: 'src/portal/browser/editor/index.html', out: 'editor' },
      { in: 'src/portal/browser/icon.svg', out: 'icon' },
    ],
    loader: { '.html': 'copy', '.svg': 'copy' },
  });
  await build({
    ...common,
    entryPoints: { 'termin-finder': 'src/element/index.ts', 'termin-finder-map': 'src/element/termin-finder-map.ts' },
    external: ['./termin-finder-map.js'],
    plugins: [cssAsText],
    tsconfigRaw: { compilerOptions: { jsxFactory: 'h', jsxFragmentFactory: 'Fragment' } },
    inject: ['src/element/jsx.ts'],
  });
  // The element must stay within 45 kB gzipped, and Terser saves one more than esbuild.
  const element = new URL('../../dist/browser/termin-finder.js', import.meta.url);
  const { code } = await minify(readFileSync(element, 'utf8'), { module: true });
  writeFileSync(element, `/*! Licences: licenses.txt, beside this file */\n${code}`);
}
