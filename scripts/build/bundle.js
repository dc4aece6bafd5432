// esbuild's `build`, which also notes whose code each bundle holds, for their licence notices and the SBOM.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import * as esbuild from 'esbuild';

const root = fileURLToPath(new URL('../..', import.meta.url));

/** @type {Set<string>} The folders of the packages that have been bundled so far. */
const bundled = new Set();

/**
 * @param {esbuild.BuildOptions} options
 * @returns {Promise<void>}
 */
export async function build(options) {
  const { metafile } = await esbuild.build({ ...options, metafile: true });
  for (const { inputs } of Object.values(metafile.outputs)) {
    for (const [path, { bytesInOutput }] of Object.entries(inputs)) {
      const folder = /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0];
      if (folder && bytesInOutput > 0) bundled.add(folder);
    }
  }
}

/**
 * Writes the list of the bundled packages, and their licence texts, which minifying strips from the code.
 * @returns {void}
 */
export function writeNotices() {
  const packages = [...bundled].sort().map((path) => {
    const folder = join(root, path);
    const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    const files = readdirSync(folder).filter((file) => /^(licen[cs]e|copying|notice)/i.test(file));
    if (files.length === 0) throw new Error(`${name} is bundled, but has no licence file that could ship with it.`);
    const texts = files.map((file) => readFileSync(join(folder, file), 'utf8').trim());
    return { id: `${name}@${version}`, notice: [`${name} ${version} (${license})`, ...texts].join('\n\n') };
  });
  const title = "termin-gateway's browser code includes these libraries.";
  const notices = [title, ...packages.map(({ notice }) => notice)].join(`\n\n${'-'.repeat(80)}\n\n`);
  mkdirSync(join(root, 'dist/browser'), { recursive: true });
  writeFileSync(join(root, 'dist/browser/licenses.txt'), `${notices}\n`);
  writeFileSync(join(root, 'dist/bundled.json'), JSON.stringify(packages.map(({ id }) => id)));
}
