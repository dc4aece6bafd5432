import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Fhir } from 'fhir';
import { describe, expect, it } from 'vitest';
import { writeResource } from '../../../src/fhir/codec/index.js';
import { loadWire } from '../../../src/fhir/wire.js';
import { packageFile } from '../../../src/package-files.js';
import { referenceDir } from '../../support/environment.js';
import { canCheckXsd, expectValidXml } from '../../support/xsd.js';
import { validSamples } from '../validation/samples.js';
import { readJson, readXml, through } from './documents.js';

const HL7 = 'reference/fhir-examples';
const fileIn = (folder: string, name: string) => readFileSync(join(referenceDir, folder, name));
const xmlFilesIn = (folder: string) =>
  referenceDir ? readdirSync(join(referenceDir, folder)).filter((name) => name.endsWith('.xml')) : [];
const pairs = xmlFilesIn(HL7);
const examples = xmlFilesIn('examples').filter((name) => name !== 'vca-identifier.xml');

/** Without what the two files of a pair differ in: the test label and white space in narratives. */
function comparable(resource: object) {
  return JSON.parse(JSON.stringify(resource), (key, value) => {
    if (key === 'div') return value.replace(/\s+/g, '');
    if (key === 'security' || key === 'tag') {
      const labels = value.filter(({ code }) => code !== 'HTEST');
      return labels.length > 0 ? labels : undefined;
    }
    return key === 'meta' && Object.keys(value).length === 0 ? undefined : value;
  });
}

/** Tags and attributes in their order, without what a reader ignores. */
function skeleton(xml: string) {
  return xml
    .replace(/<\?.*?\?>|<!--.*?-->/gs, '')
    .replace(/&#(\d+);/g, (_all, code) => String.fromCodePoint(Number(code)))
    .replace(/\s+(?=<|\/>)|(?<=>)\s+/g, '');
}

describe.skipIf(!referenceDir)('with the reference files', () => {
  it("converts each of HL7's 26 pairs both ways to equal content", () => {
    expect(pairs).toHaveLength(26);
    for (const name of pairs) {
      const xml = fileIn(HL7, name);
      const json = fileIn(HL7, name.replace('.xml', '.json')).toString();
      expect(comparable(JSON.parse(writeResource(readXml(xml), 'json'))), name).toEqual(comparable(JSON.parse(json)));
      expect(comparable(through('xml', readJson(json))), name).toEqual(comparable(readXml(xml)));
    }
  });

  it("writes each of kv.digital's examples, after a detour through JSON, as the XML that it was", () => {
    expect(examples).toHaveLength(10);
    for (const name of examples) {
      const xml = fileIn('examples', name);
      expect(skeleton(writeResource(through('json', readXml(xml)), 'xml')), name).toBe(skeleton(xml.toString()));
    }
  });

  it.skipIf(!canCheckXsd)("writes all of them as XML that passes HL7's schema", () => {
    const resources = [
      ...pairs.map((name) => readJson(fileIn(HL7, name.replace('.xml', '.json')).toString())),
      ...examples.map((name) => readXml(fileIn('examples', name))),
    ];
    expectValidXml(...resources.map((resource) => writeResource(resource, 'xml', { pretty: true })));
  });
});

describe('the fhir package, as a second opinion,', () => {
  const fhir = new Fhir();
  const samples = Object.values(validSamples(loadWire())).filter(({ resourceType }) => resourceType);
  // It reads decimals as strings.
  const loosely = (resource: object) =>
    JSON.parse(JSON.stringify(resource), (_key, value) => (typeof value === 'number' ? String(value) : value));

  it('reads our XML as we do', () => {
    for (const resource of samples) {
      expect(loosely(fhir.xmlToObj(writeResource(resource, 'xml')))).toEqual(loosely(resource));
    }
  });

  it('writes XML that we read as it was meant', () => {
    for (const resource of samples) expect(readXml(fhir.objToXml(resource))).toEqual(resource);
  });

  it('gives the element table that is shipped', () => {
    const folder = mkdtempSync(join(tmpdir(), 'termin-table-'));
    try {
      const file = join(folder, 'table.json');
      execFileSync(process.execPath, ['--import', 'tsx', 'scripts/build-fhir-table.ts', file], {
        cwd: packageFile('.'),
      });
      expect(JSON.parse(readFileSync(file, 'utf8'))).toEqual(
        JSON.parse(readFileSync(packageFile('data/fhir-r4.json'), 'utf8')),
      );
    } finally {
      rmSync(folder, { recursive: true });
    }
  });
});
