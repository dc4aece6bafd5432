import { describe, expect, it } from 'vitest';
import { writeResource } from '../../../src/fhir/codec/index.js';
import {
  assertConforms,
  MOST_FINDINGS,
  validateDocument,
  validateResource,
} from '../../../src/fhir/validation/index.js';
import { loadWire } from '../../../src/fhir/wire.js';
import { xmlOf } from '../codec/documents.js';
import { validSamples } from './samples.js';

const wire = loadWire();
const sample = (name: string) => validSamples(wire)[name];
const declaring = (name: string, ...profile: string[]) => ({ ...sample(name), meta: { profile } });
const summary = (findings) => findings.map(({ severity, path }) => `${severity} ${path}`);

describe.each(['xml', 'json'] as const)('findings in %s', (format) => {
  const lineOf = (text: string, part: string) => text.split('\n').findLastIndex((line) => line.includes(part)) + 1;

  it('come all at once, each with its line, path and what was expected', () => {
    const batch = sample('tvs-batch-request');
    const broken = { ...sample('tvs-slot'), status: 'entered-in-error', start: 'tomorrow', comment: 'a' };
    broken.extension[2].valueCoding.code = 'Nobody';
    batch.entry.push({ ...batch.entry[0], id: 'b', resource: broken });
    const text = writeResource(batch, format, { pretty: true }).replace('comment', 'coment');
    const findings = validateDocument(Buffer.from(text), format, { wire });
    expect(
      findings.map(({ line, path, message }) => [line, path.replace('Bundle.entry[1].resource.', ''), message]),
    ).toEqual([
      [lineOf(text, 'Nobody'), 'extension[2].valueCoding.code', 'Expected one of Patient, Praxis, TSS, Dritte.'],
      [lineOf(text, 'entered-in-error'), 'status', 'Expected the status free in a new slot.'],
      [lineOf(text, 'entered-in-error'), 'status', 'Expected one of free, busy, busy-unavailable, busy-tentative.'],
      [lineOf(text, 'tomorrow'), 'start', expect.stringContaining('seconds and offset')],
      [lineOf(text, 'coment'), 'coment', 'Unknown element "coment" in Slot. Did you mean "comment"?'],
    ]);
  });

  it('give the line of the parent for what is missing', () => {
    const text = writeResource({ ...sample('tvs-slot'), schedule: { display: 'a' } }, format, { pretty: true });
    expect(validateDocument(Buffer.from(text), format, { wire })).toMatchObject([
      { path: 'Slot.schedule.reference', line: lineOf(text, format === 'xml' ? '<schedule' : '"schedule"') },
    ]);
  });
});

describe('validation', () => {
  it('checks required elements, required codes and the types of references by R4 alone', () => {
    const slot = {
      resourceType: 'Slot',
      schedule: { reference: 'Patient/1' },
      status: 'open',
      end: '2027-01-04T09:00:00Z',
    };
    expect(summary(validateResource(slot, { wire }))).toEqual([
      'warning Slot',
      'error Slot.start',
      'error Slot.status',
      'error Slot.schedule',
    ]);
  });

  it('reports elements out of order, which a request gets away with', () => {
    const xml = xmlOf('Patient', '<gender value="other"/><active value="true"/>');
    expect(validateDocument(Buffer.from(xml), 'xml', { wire })[0]).toMatchObject({
      severity: 'error',
      message: 'Expected active before gender.',
    });
  });

  it('warns of an unknown profile and still applies the known one', () => {
    const slot = {
      ...declaring('tvs-slot', 'https://example.org/other', wire.tvs.profiles.slot),
      serviceCategory: undefined,
    };
    const findings = validateResource(slot, { wire });
    expect(summary(findings)).toEqual(['warning Slot.meta.profile[0]', 'error Slot.serviceCategory']);
    expect(findings[0].message).toContain('Unknown profile https://example.org/other');
  });

  it.each(['|9.9.9', ''])('checks a known profile with the version "%s" as ours, with a warning', (version) => {
    const slot = {
      ...declaring('tvs-slot', wire.tvs.profiles.slot.replace(/\|.*/, version)),
      serviceCategory: undefined,
    };
    expect(summary(validateResource(slot, { wire }))).toEqual([
      'warning Slot.meta.profile[0]',
      'error Slot.serviceCategory',
    ]);
  });

  it('says when it knows only part of a profile', () => {
    expect(summary(validateResource(sample('dritte-slot'), { wire }))).toEqual(['information Slot']);
  });

  it('objects to a profile of another resource type', () => {
    const slot = declaring('tvs-slot', wire.tvs.profiles.schedule);
    expect(summary(validateResource(slot, { wire }))).toEqual(['error Slot.meta.profile[0]']);
  });

  it("follows an operator's names for extensions and profiles", () => {
    const renamed = structuredClone(wire);
    renamed.dritte.extensions.scheduleName = 'urn:test:name';
    renamed.dritte.profiles.schedule = 'urn:test:schedule|2';
    expect(validateResource(validSamples(renamed)['dritte-schedule'], { wire: renamed })).toEqual([]);
    expect(validateResource(declaring('dritte-schedule', 'urn:test:schedule|2'), { wire: renamed })).toMatchObject([
      { message: 'Expected exactly 1 extension with url urn:test:name; found 0.' },
    ]);
  });

  it('stops listing at a limit, and says so', () => {
    const bundle = { resourceType: 'Bundle', type: 'collection', entry: Array(5000).fill({ fullUrl: 1 }) };
    const findings = validateResource(bundle, { wire });
    expect(findings).toHaveLength(MOST_FINDINGS + 1);
    expect(findings.at(-1)).toMatchObject({ severity: 'error', code: 'too-costly' });
  });
});

describe('a request', () => {
  const assertSlot = (slot) => () => assertConforms(slot, wire.tvs.profiles.slot, wire);

  it('is refused with the path and the most exact cause', () => {
    expect(assertSlot({ ...sample('tvs-slot'), extension: undefined })).toThrow(
      expect.objectContaining({
        code: 'BAD_USER_INPUT',
        details: { field: 'Slot.extension' },
        message: expect.stringContaining(wire.tvs.extensions.urgency),
      }),
    );
  });

  it('is not refused for a warning or a missing display', () => {
    const slot = declaring('tvs-slot', wire.tvs.profiles.slot.replace(/\|.*/, '|0.9.0'), 'urn:test:other');
    delete slot.serviceCategory[0].coding[0].display;
    expect(assertSlot(slot)).not.toThrow();
  });
});
