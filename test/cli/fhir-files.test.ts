import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { writeResource } from '../../src/fhir/codec/index.js';
import { loadWire } from '../../src/fhir/wire.js';
import { readXml, xmlOf } from '../fhir/codec/documents.js';
import { validSamples } from '../fhir/validation/samples.js';
import { runCli } from '../support/process.js';

const folder = mkdtempSync(join(tmpdir(), 'termin-files-'));
afterAll(() => rmSync(folder, { recursive: true }));

function saved(name: string, content: string | Buffer) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

const slot = validSamples(loadWire())['tvs-slot'];
const valid = saved('valid.xml', Buffer.from(`\ufeff${writeResource(slot, 'xml')}`, 'utf16le'));
const broken = saved('broken.json', `{\n"status": "open",${JSON.stringify({ ...slot, status: undefined }).slice(1)}`);

describe('convert', () => {
  it('turns a file into JSON, and standard input back into XML', async () => {
    const json = await runCli(['convert', valid, '--to', 'json']);
    expect(json).toMatchObject({ code: 0, stderr: '' });
    expect(JSON.parse(json.stdout)).toEqual(slot);
    expect(readXml((await runCli(['convert', '-', '--to', 'xml'], {}, json.stdout)).stdout)).toEqual(slot);
  });

  it('names file, line and cause rather than drop an element', async () => {
    const file = saved('misspelt.xml', xmlOf('Slot', '\n<stauts value="free"/>'));
    expect(await runCli(['convert', file, '--to', 'json'])).toEqual({
      code: 1,
      stdout: '',
      stderr: `error: ${file}: Line 2, Slot.stauts: Unknown element "stauts" in Slot. Did you mean "status"?\n`,
    });
  });

  it('takes an unknown format as a mistake in usage', async () => {
    expect((await runCli(['convert', valid, '--to', 'yaml'])).code).toBe(2);
  });
});

describe('validate', () => {
  it('exits with 0 when there are only warnings', async () => {
    const { code, stdout } = await runCli(['validate', valid, saved('plain.xml', xmlOf('Patient', ''))]);
    expect(stdout).toMatch(/plain.xml:1: warning: Patient: .*\n2 files: 0 errors, 1 warning\n$/);
    expect(code).toBe(0);
  });

  it('goes on after a file that it cannot read, and exits with 1', async () => {
    const [missing, half] = [join(folder, 'missing.xml'), saved('half.json', '{\n"resourceType"')];
    const { code, stdout } = await runCli(['validate', missing, half, broken]);
    expect(stdout.split('\n')).toEqual([
      expect.stringMatching(/missing.xml: error: .*no such file/),
      expect.stringMatching(/half.json:2: error: The JSON is not well-formed/),
      `${broken}:2: error: Slot.status: Expected one of free, busy, busy-unavailable, busy-tentative.`,
      '3 files: 3 errors, 0 warnings',
      '',
    ]);
    expect(code).toBe(1);
  });

  it('prints one OperationOutcome with --json', async () => {
    const { code, stdout } = await runCli(['validate', '--json', valid, broken]);
    expect(JSON.parse(stdout)).toMatchObject({
      resourceType: 'OperationOutcome',
      issue: [{ severity: 'error', expression: ['Slot.status'], location: [`${broken}:2`] }],
    });
    expect(code).toBe(1);
  });
});
