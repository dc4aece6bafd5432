import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { DocumentError, readResource, writeResource } from '../../../src/fhir/codec/index.js';
import { parseJson } from '../../../src/fhir/codec/json-parser.js';
import { resourceNames } from '../../../src/fhir/codec/table.js';
import { validateDocument } from '../../../src/fhir/validation/index.js';
import { loadWire } from '../../../src/fhir/wire.js';
import { runs } from '../../support/runs.js';
import { canCheckXsd, expectValidXml } from '../../support/xsd.js';
import { validSamples } from '../validation/samples.js';
import { arbitraryResource } from './arbitrary-resource.js';
import { through } from './documents.js';

const seed = 116117;
const formats = ['xml', 'json'] as const;
const wire = loadWire();

const FRAGMENTS = [
  ...'<>/"&;:{}[],\\_ \n\0-1',
  'null',
  '[]',
  '{}',
  '1e999',
  '\\ud800',
  '<a/>',
  '<![CDATA[',
  'xmlns=""',
];
const edit = fc.record({ at: fc.nat(1e6), remove: fc.nat(12), insert: fc.constantFrom('', ...FRAGMENTS) });
const edits = fc.noBias(fc.array(edit, { minLength: 1, maxLength: 3 }));

function damaged(text: string, changes: { at: number; remove: number; insert: string }[]) {
  return changes.reduce((result, { at, remove, insert }) => {
    const start = at % (result.length + 1);
    return result.slice(0, start) + insert + result.slice(start + remove);
  }, text);
}

function valueOrCleanError(read: () => unknown) {
  try {
    return read();
  } catch (error) {
    if (error instanceof DocumentError) return undefined;
    throw error;
  }
}

/** The resource with one of its values, chosen by `at`, replaced. */
function withValue(resource: object, at: number, replacement: unknown) {
  let count = 0;
  JSON.stringify(resource, (_key, value) => (count++, value));
  let left = at % count;
  return JSON.stringify(resource, (_key, value) => (left-- === 0 ? replacement : value));
}

describe('any resource', () => {
  const ofEveryType = [...resourceNames()].flatMap((type, index) =>
    fc.sample(arbitraryResource(type), { seed: seed + index, numRuns: runs(1) }),
  );

  it.each(formats)('of any R4 type comes back from %s unchanged', (format) => {
    expect(resourceNames().size).toBe(146);
    ofEveryType.forEach((resource, index) => {
      expect(through(format, resource, { pretty: index % 2 === 0 })).toStrictEqual(resource);
    });
  });

  it('is written as the JSON that it is', () => {
    for (const resource of ofEveryType) expect(JSON.parse(writeResource(resource, 'json'))).toStrictEqual(resource);
  });

  it.skipIf(!canCheckXsd)("is written as XML that passes HL7's schema", () => {
    expectValidXml(...ofEveryType.map((resource) => writeResource(resource, 'xml')));
  });
});

describe('damaged input', () => {
  const samples = fc.constantFrom(...Object.values(validSamples(wire)).filter(({ resourceType }) => resourceType));

  function expectCleanHandling(bytes: Uint8Array, format: 'xml' | 'json') {
    valueOrCleanError(() => validateDocument(bytes, format, { wire }));
    for (const tolerant of [false, true]) {
      const resource = valueOrCleanError(() => readResource(bytes, format, { tolerant }));
      // Whatever is read can be written, and a strict reader takes it.
      if (resource) expect(through('xml', resource)).toStrictEqual(through('json', resource));
    }
  }

  it.each(formats)('in %s gives a value or a clean error', (format) => {
    const property = fc.property(samples, edits, (resource, changes) => {
      expectCleanHandling(Buffer.from(damaged(writeResource(resource, format), changes)), format);
    });
    fc.assert(property, { seed, numRuns: runs(125) });
  });

  it('with any JSON in place of any value gives a value or a clean error', () => {
    const property = fc.property(samples, fc.nat(), fc.jsonValue({ maxDepth: 2 }), (resource, at, value) => {
      expectCleanHandling(Buffer.from(withValue(resource, at, value)), 'json');
    });
    fc.assert(property, { seed, numRuns: runs(125) });
  });

  it('of random bytes gives a clean error', () => {
    fc.assert(fc.property(fc.uint8Array(), fc.constantFrom(...formats), expectCleanHandling), {
      seed,
      numRuns: runs(125),
    });
  });

  it('is JSON to our parser exactly when it is to JSON.parse', () => {
    const property = fc.property(fc.json({ maxDepth: 3 }), fc.oneof(fc.constant([]), edits), (json, changes) => {
      const text = damaged(json, changes);
      const outcomeOf = (parse: (text: string) => unknown) => {
        try {
          return JSON.stringify(parse(text));
        } catch (error) {
          fc.pre(!/appears twice|reserved name/.test(error.message));
          return 'refused';
        }
      };
      expect(outcomeOf(parseJson)).toBe(outcomeOf(JSON.parse));
    });
    fc.assert(property, { seed, numRuns: runs(500) });
  });
});
