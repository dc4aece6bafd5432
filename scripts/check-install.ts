// Installs the last commit in every way that the README offers, each in an empty folder, and runs the main job.
import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { startListening } from './lib/listening.js';
import { replayDockerfile } from './lib/replay-dockerfile.js';

const scratch = mkdtempSync(join(tmpdir(), 'termin-install-'));
const env = { ...process.env, PORT: '0', HOST: '127.0.0.1', LOG_LEVEL: 'warn', npm_config_prefer_offline: 'true' };

const PARTNER_PROGRAM = `
import { createGateway, typeDefs, type Gateway } from 'termin-gateway';
const gateway: Gateway = await createGateway({ settings: { DEMO_PRACTICES: 10 } });
const ready = await fetch(\`\${await gateway.listen()}/readyz\`);
await gateway.sandbox.reset();
await gateway.close();
if (!ready.ok || !typeDefs.includes('type Query')) throw new Error('The package does not work.');
`;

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

try {
  const clone = join(scratch, 'clone');
  run(`git clone --quiet . "${clone}"`, '.');
  await checkServes('npm start in a fresh clone', ['npm', 'start'], clone);

  const image = replayDockerfile(clone, join(scratch, 'image'));
  assert.notEqual(image.user, 'root');
  await checkServes("the Dockerfile's steps", image.command, image.workdir, image);

  run('node scripts/install.js && npm pack --silent', clone);
  const tarball = readdirSync(clone).find((name) => name.endsWith('.tgz')) ?? assert.fail('npm pack made no file.');
  const sources = { tarball: join(clone, tarball), git: `git+${pathToFileURL(clone).href}` };
  for (const [name, source] of Object.entries(sources)) {
    const project = emptyProject(name);
    run(`npm install --no-audit --no-fund "${source}"`, project);
    await checkServes(`npx termin-gateway serve, from ${name}`, ['npx', '--no', 'termin-gateway', 'serve'], project);

    writeFileSync(join(project, 'partner.ts'), PARTNER_PROGRAM);
    const nodeTypes = `--types node --typeRoots "${resolve('node_modules/@types')}"`;
    run(`"${resolve('node_modules/.bin/tsc')}" --strict --module nodenext ${nodeTypes} partner.ts >&2`, project);
    run('node partner.js', project);
    console.log(`ok: createGateway and its types, from ${name}`);
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
