// Installs the last commit in every way that the README offers, each in an empty folder, and runs the main job.
import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { checkImports } from './lib/check-imports.js';
import { startListening } from './lib/listening.js';
import { replayDockerfile } from './lib/replay-dockerfile.js';

const scratch = mkdtempSync(join(tmpdir(), 'termin-install-'));
const env = { ...process.env, PORT: '0', HOST: '127.0.0.1', LOG_LEVEL: 'warn', npm_config_prefer_offline: 'true' };

function run(command: string, cwd: string, extraEnv: Record<string, string> = {}): string {
  return execSync(command, { cwd, env: { ...env, ...extraEnv }, encoding: 'utf8', stdio: ['ignore', 'pipe', 2] });
}

function emptyProject(name: string): string {
  const folder = join(scratch, name);
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  return folder;
}

async function checkServes(
  label: string,
  command: string[],
  cwd: string,
  image?: { env: Record<string, string>; healthCheck: string },
): Promise<void> {
  const server = await startListening(command, { cwd, env: { ...image?.env, ...env } });
  try {
    const printedQuery = /curl .*/.exec(server.banner)?.[0] ?? assert.fail('No query was printed.');
    const answer = JSON.parse(run(`${printedQuery} --silent`, cwd)) as { data?: { slots: { nodes: unknown[] } } };
    assert.equal(answer.data?.slots.nodes.length, 2, JSON.stringify(answer));
    for (const path of ['/', '/assets/portal.js', '/assets/editor.js', '/fhir/metadata']) {
      assert.equal((await fetch(server.url + path)).status, 200, path);
    }
    if (image) run(image.healthCheck, cwd, { PORT: new URL(server.url).port });
  } finally {
    await server.stop();
  }
  console.log(`ok: ${label}`);
}

/** The SBOM names exactly the image's packages, among which is no build tool, and those in the browser bundles. */
function checkSbom(clone: string, image: string): void {
  const json = <Content>(...path: string[]): Content => JSON.parse(readFileSync(join(...path), 'utf8')) as Content;
  run('npm run -s sbom', clone);
  const { components } = json<{ components: { 'bom-ref': string }[] }>(clone, 'sbom.cdx.json');
  const { packages } = json<{ packages: Record<string, { name?: string; version: string }> }>(
    image,
    'node_modules/.package-lock.json',
  );
  const installed = Object.entries(packages).map(
    ([path, { name = path.split('node_modules/').at(-1), version }]) => `${name}@${version}`,
  );
  const bundled = json<string[]>(image, 'dist/bundled.json');
  assert.deepEqual(new Set(components.map((one) => one['bom-ref'])), new Set([...installed, ...bundled]));
  assert.doesNotMatch(installed.join(), /esbuild/);
  console.log('ok: the SBOM');
}

try {
  const clone = join(scratch, 'clone');
  run(`umask 077 && git clone --quiet . "${clone}"`, '.');
  await checkServes('npm start in a fresh clone', ['npm', 'start'], clone);

  const image = replayDockerfile(clone, join(scratch, 'image'));
  assert.notEqual(image.user, 'root');
  const closed = readdirSync(image.workdir, { recursive: true, encoding: 'utf8' }).filter(
    (path) => (statSync(join(image.workdir, path), { throwIfNoEntry: false })?.mode ?? 0o4) % 8 < 4,
  );
  assert.deepEqual(closed, [], "The image's user cannot read these files.");
  await checkServes("the Dockerfile's steps", image.command, image.workdir, image);
  checkSbom(clone, image.workdir);

  run('npm pack --silent', clone);
  const tarball = readdirSync(clone).find((name) => name.endsWith('.tgz')) ?? assert.fail('npm pack made no file.');
  const sources = { tarball: join(clone, tarball), git: `git+${pathToFileURL(clone).href}` };
  for (const [name, source] of Object.entries(sources)) {
    const project = emptyProject(name);
    run(`npm install --no-audit --no-fund "${source}"`, project);
    await checkServes(`npx termin-gateway serve, from ${name}`, ['npx', '--no', 'termin-gateway', 'serve'], project);
    checkImports(project, name === 'tarball');
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
