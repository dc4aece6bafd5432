import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { SetupError } from '../../src/domain/errors.js';
import { readTerminologyDir } from '../../src/fhir/code-systems.js';
import { WBO_SYSTEM } from '../../src/terminology/systems.js';
import { createTerminology } from '../../src/terminology/terminology.js';
import { damaged } from '../support/damage.js';
import { referenceDir } from '../support/environment.js';

const XML = `<CodeSystem xmlns="http://hl7.org/fhir"><url value="urn:test:xml"/>
  <concept><code value="a"/><display value="Ärmel"/><concept><code value="b"/></concept></concept></CodeSystem>`;
const JSON_TEXT = JSON.stringify({
  resourceType: 'CodeSystem',
  url: 'urn:test:json',
  concept: [{ code: 'c', display: 'C' }],
});

function read(files: Record<string, string>) {
  const dir = mkdtempSync(join(tmpdir(), 'termin-codes-'));
  try {
    for (const [name, text] of Object.entries(files)) writeFileSync(join(dir, name), text);
    return readTerminologyDir(dir);
  } finally {
    rmSync(dir, { recursive: true });
  }
}

describe('TERMINOLOGY_DIR', () => {
  it('reads XML and JSON, nested concepts included', () => {
    expect(read({ 'a.XML': XML, 'b.json': JSON_TEXT })).toEqual([
      { system: 'urn:test:xml', code: 'a', display: 'Ärmel' },
      { system: 'urn:test:xml', code: 'b', display: 'b' },
      { system: 'urn:test:json', code: 'c', display: 'C' },
    ]);
  });

  it('reads the CodeSystems in a Bundle', () => {
    expect(read({ 'all.json': `{"resourceType":"Bundle","entry":[{"resource":${JSON_TEXT}}]}` })).toHaveLength(1);
  });

  it('passes over the other files of a FHIR package', () => {
    const others = {
      'package.json': '{"name":"test"}',
      '.index.json': '{}',
      'set.json': '{"resourceType":"ValueSet"}',
      'map.xml': '<ConceptMap xmlns="http://hl7.org/fhir"/>',
      'notes.txt': 'x',
    };
    expect(read({ ...others, 'b.json': JSON_TEXT })).toHaveLength(1);
  });

  it.each([
    [{ 'a.xml': XML.slice(0, -5) }, /cannot read .*a\.xml: .*line 2/i],
    [{ 'a.json': '{"resourceType":"CodeSystem"}' }, /a\.json: The CodeSystem has no url/],
    [{ 'a.json': JSON_TEXT.replace('"code":"c",', '') }, /a\.json: .*code/],
    [{}, /holds no .* CodeSystem/],
  ])('names the file and the cause for %j', (files, cause) => {
    expect(() => read(files)).toThrow(cause);
  });

  it('gives whole codings or a SetupError for damaged files', () => {
    const files = fc.oneof(fc.record({ 'a.xml': damaged(XML) }), fc.record({ 'a.json': damaged(JSON_TEXT) }));
    const property = fc.property(files, (folder) => {
      try {
        return read(folder).every(({ system, code, display }) => system && code && display);
      } catch (error) {
        return error instanceof SetupError && !/is not a function|Cannot read prop/.test(error.message);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it.skipIf(!referenceDir)("adds the KBV's full table, which knows every built-in WBO code", () => {
    const loaded = readTerminologyDir(join(referenceDir!, 'reference/kbv'));
    const builtIn = createTerminology()
      .specialties()
      .filter(({ coding }) => coding.system === WBO_SYSTEM);
    expect(loaded.map(({ code }) => code)).toEqual(expect.arrayContaining(builtIn.map(({ coding }) => coding.code)));

    const terminology = createTerminology(loaded);
    expect(terminology.parseSpecialty('020', 'field')).toEqual(loaded.find(({ code }) => code === '020'));
    expect(terminology.specialties('anaesthes')[0]).toMatchObject({ coding: { code: '020' }, referralRequired: true });
    expect(terminology.specialties('Hausarzt')[0]).toMatchObject({ coding: { code: '010' }, referralRequired: false });
  });
});
