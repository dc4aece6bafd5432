import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { create } from 'tar';
import { afterAll, describe, expect, it } from 'vitest';
import { writeResource } from '../../src/fhir/codec/index.js';
import { readPackage } from '../../src/fhir/package-check/read-package.js';
import { loadWire } from '../../src/fhir/wire.js';
import { runCli } from '../support/process.js';
import { renamedPackage } from './made-up-package.js';

const root = mkdtempSync(join(tmpdir(), 'termin-package-'));
afterAll(() => rmSync(root, { recursive: true }));

/** A package as a folder and as an archive, half in XML and half in JSON. */
function packed(extraFiles: Record<string, string> = {}) {
  const home = mkdtempSync(join(root, 'p'));
  const folder = join(home, 'package');
  mkdirSync(join(folder, 'xml'), { recursive: true });
  renamedPackage().forEach((resource, index) => {
    const [name, format] = index % 2 ? ([`xml/${index}.xml`, 'xml'] as const) : ([`${index}.json`, 'json'] as const);
    writeFileSync(join(folder, name), `\ufeff${writeResource(resource, format)}`);
  });
  const files = { 'package.json': '{"name":"made.up","version":"2.0.0"}', '.index.json': '{', ...extraFiles };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  const archive = join(home, 'package.tgz');
  create({ gzip: true, sync: true, cwd: home, file: archive }, ['package']);
  return { home, folder, archive };
}

describe('reading a package', () => {
  it.each(['folder', 'archive'] as const)('finds every definition in the %s and unpacks nothing', async (form) => {
    const made = packed({ 'example.json': '{"resourceType":"Patient"}', 'settings.json': '[1]', 'README.md': '#' });
    const { title, definitions, unreadable } = await readPackage(made[form]);
    expect({ title, unreadable }).toEqual({ title: 'made.up 2.0.0', unreadable: [] });
    const urls = (resources) => resources.map(({ url }) => url).sort();
    expect(urls(definitions)).toEqual(urls(renamedPackage()));
    expect(readdirSync(made.home).sort()).toEqual(['package', 'package.tgz']);
  });

  it('names a broken definition and reads the rest', async () => {
    const { definitions, unreadable } = await readPackage(
      packed({ 'cut.json': '{"resourceType":"CodeSystem",' }).archive,
    );
    expect(unreadable).toEqual([expect.stringMatching(/^package\/cut\.json: /)]);
    expect(definitions).toHaveLength(renamedPackage().length);
  });

  it.each([
    ['half an archive', (whole: Buffer) => whole.subarray(0, whole.length / 2), /not a whole \.tgz/],
    ['a download that is an error page', () => Buffer.from('<html>Not found</html>'), /not a whole \.tgz/],
    ['an empty file', () => Buffer.alloc(0), /not a whole \.tgz/],
    ['a zip file', () => Buffer.from('PK\x03\x04'), /zip file; unpack it/],
  ])('refuses %s', async (_case, spoil, message) => {
    const { archive } = packed();
    writeFileSync(archive, spoil(readFileSync(archive)));
    await expect(readPackage(archive)).rejects.toThrow(message);
  });
});

describe('check-package', () => {
  it('writes an override file after which the package agrees with the table', async () => {
    const { home, archive } = packed();
    const out = join(home, 'wire-profile.json');
    const first = await runCli(['check-package', archive, '--out', out]);
    expect(first).toMatchObject({ code: 1, stdout: expect.stringContaining('made.up 2.0.0 defines dritte') });
    expect(loadWire(out).dritte.operations.cancel).toBe('stornieren');

    const second = await runCli(['check-package', archive], { WIRE_PROFILE: out });
    expect(second).toMatchObject({ code: 0, stdout: expect.stringContaining('40 names confirmed, 0 different') });
    expect(second.stderr).toContain('no file was written');
  });

  it('fails in one line on a folder without definitions', async () => {
    const { code, stderr } = await runCli(['check-package', mkdtempSync(join(root, 'empty'))]);
    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(/^error: The package holds no .*\n$/) });
  });
});
