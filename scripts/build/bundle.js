// esbuild's `build`, which also notes whose code each bundle holds, for their licence notices and the SBOM.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import * as esbuild from 'esbuild';

const root = fileURLToPath(new URL('../..', import.meta.url));

/**
 * @typedef {object} Package A manifest, and the texts of the licence files beside it.
 * @property {string} name
 * @property {string} version
 * @property {string} license
 * @property {string | { name: string }} [author]
 * @property {string[]} texts
 */

/** @type {Set<string>} The folders of the packages that have been bundled so far. */
const bundled = new Set();

/**
 * @param {esbuild.BuildOptions} options
 * @returns {Promise<void>}
 */
export async function build(options) {
  const { metafile } = await esbuild.build({ ...options, metafile: true });
  for (const folder of packagesIn(metafile)) bundled.add(folder);
}

/**
 * Writes the list of the bundled packages, and their licence texts, which minifying strips from the code.
 * @returns {void}
 */
export function writeNotices() {
  const packages = [...bundled].sort().map(readPackage);
  mkdirSync(join(root, 'dist/browser'), { recursive: true });
  const notices = noticesOf(bundled, "termin-gateway's browser code includes these libraries.");
  writeFileSync(join(root, 'dist/browser/licenses.txt'), notices);
  const ids = packages.map(({ name, version }) => `${name}@${version}`);
  writeFileSync(join(root, 'dist/bundled.json'), JSON.stringify(ids));
}

/**
 * @param {esbuild.Metafile} metafile
 * @returns {Set<string>} The folders of the packages whose code is in the output.
 */
export function packagesIn({ outputs }) {
  const inputs = Object.values(outputs).flatMap(({ inputs }) => Object.entries(inputs));
  const paths = inputs.filter(([, { bytesInOutput }]) => bytesInOutput > 0).map(([path]) => path);
  return new Set(paths.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []));
}

/**
 * @param {Set<string>} folders
 * @param {string} title
 * @returns {string}
 */
export function noticesOf(folders, title) {
  const notices = [...folders].sort().map((folder) => {
    const found = readPackage(folder);
    const { name, version, license, texts } = found;
    return [`${name} ${version} (${license})`, ...(texts.length > 0 ? texts : [mitTermsFor(found)])].join('\n\n');
  });
  return `${[title, ...notices].join(`\n\n${'-'.repeat(80)}\n\n`)}\n`;
}

/**
 * The MIT licence asks that its terms go with every copy, also where a package only names it.
 * @param {Package} bare
 * @returns {string}
 */
function mitTermsFor({ name, license, author }) {
  if (license !== 'MIT') throw new Error(`${name} is bundled, but has no licence file that could ship with it.`);
  const holder = (typeof author === 'string' ? author : author?.name) ?? `the authors of ${name}`;
  const ours = readFileSync(join(root, 'LICENSE'), 'utf8');
  const terms = ours.slice(ours.indexOf('Permission is')).trim();
  return `By ${holder}. The package has no licence file, and names these terms:\n\n${terms}`;
}

/**
 * @param {string} path
 * @returns {Package}
 */
function readPackage(path) {
  const folder = join(root, path);
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|copying|notice)/i.test(file));
  const texts = files.map((file) => readFileSync(join(folder, file), 'utf8').trim());
  return { ...JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')), texts };
}
