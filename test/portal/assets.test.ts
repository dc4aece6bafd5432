import { gzipSync } from 'node:zlib';
import request from 'supertest';
import { expect, it, onTestFinished } from 'vitest';
import { createAccess } from '../support/access.js';
import { startGateway } from '../support/gateway.js';

it('upstream mode serves the element to any page, in 45 kB, and the editor but no demo portal', async () => {
  const access = createAccess();
  const gateway = await startGateway({ MODE: 'upstream', UPSTREAM_URL: 'http://127.0.0.1:9/fhir', ...access.settings });
  onTestFinished(() => gateway.close().then(access.remove));
  const get = (path) => request(gateway.url).get(path).accept('text/html').set('origin', 'https://portal.example');
  const paths = [
    '/',
    '/assets/portal.js',
    '/assets/map.json',
    '/assets/termin-finder-map.js',
    '/assets/licenses.txt',
    '/graphql',
  ];
  expect((await Promise.all(paths.map(get))).map(({ status }) => status)).toEqual([404, 404, 200, 200, 200, 200]);

  const { headers, text } = await get('/assets/termin-finder.js').buffer();
  expect(headers).toMatchObject({ 'access-control-allow-origin': '*', 'content-encoding': 'gzip' });
  expect(text).toContain('customElements.define');
  expect(gzipSync(text).length).toBeLessThanOrEqual(45_000);
  expect((await get('/assets/termin-finder.js').set('if-none-match', headers.etag)).status).toBe(304);
});
