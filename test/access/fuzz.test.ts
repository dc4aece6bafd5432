import fc from 'fast-check';
import request from 'supertest';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { networkOf } from '../../src/limits/callers.js';
import { createAccess } from '../support/access.js';
import { startFrame, type Frame } from '../support/frame.js';
import { runs } from '../support/runs.js';

const access = createAccess();
const RUNS = { seed: 116_117, numRuns: runs(50) };
let frame: Frame;

beforeAll(async () => void (frame = await startFrame({ ...access.settings, AUTH: 'off', TRUSTED_PROXIES: 1 })));
afterAll(async () => {
  await frame.close();
  access.remove();
});

const text = fc.string({ unit: 'grapheme-ascii' });
const part = fc.oneof(fc.json(), fc.constant('{"alg":"HS256"}'), fc.constant('{"alg":"HS256","crit":["x"]}'));
const jwt = fc
  .array(part, { maxLength: 5 })
  .map((parts) => parts.map((json) => Buffer.from(json).toString('base64url')));
const authorization = fc.oneof(
  text,
  jwt.map((parts) => `Bearer ${parts.join('.')}`),
  fc.string({ unit: 'binary' }).map((credentials) => `Basic ${Buffer.from(credentials).toString('base64')}`),
);

it('answers any Authorization header and any token request with a clean refusal', () =>
  fc.assert(
    fc.asyncProperty(authorization, fc.string({ unit: 'binary' }), async (header, more) => {
      await request(frame.url).get('/echo').set('Authorization', header).expect(401);
      const form = `grant_type=client_credentials&${more}`;
      const { status } = await request(frame.url).post('/oauth/token').set('Authorization', header).send(form);
      expect([400, 401]).toContain(status);
    }),
    RUNS,
  ));

it('takes any forwarded address, origin and encoding without a fault of its own', () => {
  const address = fc.oneof(
    text,
    fc.ipV4Extended(),
    fc.ipV6(),
    fc.tuple(fc.ipV6(), text).map((both) => both.join('%')),
  );
  const headers = fc.record(
    {
      'X-Forwarded-For': address,
      Origin: fc.oneof(text, fc.webUrl()),
      'Content-Encoding': fc.oneof(text, fc.constantFrom('gzip', 'deflate', 'br')),
    },
    { requiredKeys: ['X-Forwarded-For'] },
  );
  return fc.assert(
    fc.asyncProperty(headers, fc.uint8Array(), async (given, bytes) => {
      const { status } = await request(frame.url).post('/echo').set(given).send(Buffer.from(bytes));
      expect([200, 400, 403, 415]).toContain(status);
    }),
    RUNS,
  );
});

it('finds the network of any IPv6 address', () => {
  const network = /^((\d+\.){3}\d+|([0-9a-f]{1,4}:){4}:\/64)$/;
  fc.assert(
    fc.property(fc.ipV6(), (address) => void expect(networkOf(address)).toMatch(network)),
    { ...RUNS, numRuns: 2000 },
  );
});
