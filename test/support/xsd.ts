import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import { referenceDir, xmllint } from './environment.js';

/** For `it.skipIf(!canCheckXsd)`. */
export const canCheckXsd = Boolean(referenceDir && xmllint);

/** Checks documents against HL7's XML Schema. Loading it is slow, so pass many at once. */
export function expectValidXml(...documents: string[]) {
  if (!referenceDir || !xmllint) throw new Error('This test needs xmllint and REFERENCE_DIR; skip it by canCheckXsd.');
  expect(documents.length).toBeGreaterThan(0);
  const folder = mkdtempSync(join(tmpdir(), 'termin-xsd-'));
  try {
    const files = documents.map((xml, index) => {
      writeFileSync(join(folder, `${index}.xml`), xml);
      return `${index}.xml`;
    });
    const schema = join(referenceDir, 'reference', 'fhir-xsd', 'fhir-single.xsd');
    const { status, stderr } = spawnSync(xmllint, ['--nonet', '--noout', '--schema', schema, ...files], {
      cwd: folder,
      encoding: 'utf8',
    });
    expect(stderr.split('\n').filter((line) => line !== '' && !line.endsWith(' validates'))).toEqual([]);
    expect(status).toBe(0);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
