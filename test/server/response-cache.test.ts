import { expect, it } from 'vitest';
import { ResponseCache } from '../../src/server/response-cache.js';

it.each([
  [1, true],
  [1000, false],
])('counts the %i slot ids that an answer of a few bytes is tested against', async (ids, isKept) => {
  const cache = new ResponseCache();
  const exchange = (n: number) => [
    { headers: {}, body: Buffer.from(`${n}`) },
    { locals: { context: {} }, setHeader() {}, end() {} },
  ];
  const page = { shapedBy: Array(ids).fill('id'), specialties: [], reuse: async () => true };
  for (let n = 0; n < 400; n++) {
    for (let times = 0; times < 2; times++) cache.send(...exchange(n), [page], 'application/json', '{}');
  }
  expect([await cache.resend(...exchange(0)), await cache.resend(...exchange(399))]).toEqual([isKept, true]);
});
