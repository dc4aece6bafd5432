// `npm run sbom`: writes CycloneDX for what ships. `npm sbom` alone cannot tell the libraries that the build puts into
// the browser bundles from the tools that it only runs.
import { execSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** @typedef {{ 'bom-ref': string, name: string, properties: { name: string, value: string }[] }} Component */
/** @typedef {{ ref: string, dependsOn: string[] }} Dependency */
/** @typedef {{ metadata: { component: Component }, components: Component[], dependencies: Dependency[] }} Bom */

const root = new URL('..', import.meta.url);
const file = process.argv[2] ?? 'sbom.cdx.json';

const manifest = JSON.parse(readFileSync(new URL('package.json', root), 'utf8'));
/** @type {string[]} */
const bundled = JSON.parse(readFileSync(new URL('dist/bundled.json', root), 'utf8'));
/** @type {Bom} */
const bom = JSON.parse(
  execSync('npm sbom --sbom-format cyclonedx --sbom-type application --package-lock-only --include dev', {
    cwd: fileURLToPath(root),
    encoding: 'utf8',
    maxBuffer: Infinity,
  }),
);

const gateway = Object.assign(bom.metadata.component, { name: manifest.name });
const needs = new Map(bom.dependencies.map(({ ref, dependsOn }) => [ref, dependsOn]));
const components = new Map(bom.components.map((component) => [component['bom-ref'], component]));
const direct = (needs.get(gateway['bom-ref']) ?? []).filter((ref) => nameOf(ref) in manifest.dependencies);
const lock = JSON.parse(readFileSync(new URL('package-lock.json', root), 'utf8')).packages;
// An optional peer that only the tests install is not there in production.
const production = new Set(
  Object.entries(lock)
    .filter(([, { dev, devOptional }]) => !dev && !devOptional)
    .map(([path, { name = path.split('node_modules/').at(-1), version }]) => `${name}@${version}`),
);

// Iterating a set also visits what is added meanwhile.
const installed = new Set(direct);
for (const ref of installed) for (const next of needs.get(ref) ?? []) if (production.has(next)) installed.add(next);
const shipped = new Set([...installed, ...bundled]);

bom.components = [...shipped].sort().map((ref) => {
  const component = components.get(ref);
  if (!component) throw new Error(`${ref} is bundled, but package-lock.json does not have it. Run \`npm ci\`.`);
  const properties = bundled.includes(ref) ? [{ name: 'cdx:npm:package:bundled', value: 'true' }] : [];
  return { ...component, scope: 'required', properties };
});
bom.dependencies = [
  { ref: gateway['bom-ref'], dependsOn: [...new Set([...direct, ...bundled])] },
  ...[...shipped].sort().map((ref) => ({ ref, dependsOn: (needs.get(ref) ?? []).filter((to) => shipped.has(to)) })),
];
writeFileSync(file, `${JSON.stringify(bom, null, 2)}\n`);
console.log(`Wrote ${file}: ${shipped.size} packages, ${bundled.length} of them in the browser bundles.`);

/**
 * @param {string} ref
 * @returns {string}
 */
function nameOf(ref) {
  return ref.slice(0, ref.lastIndexOf('@'));
}
