import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { Router, type NextFunction, type Request, type RequestHandler, type Response } from 'express';
import type { PostalCodes } from '../domain/lookups.js';
import type { Endpoint } from '../server/endpoint.js';
import { sendJsonError } from '../server/errors.js';
import { packageFile } from '../package-files.js';
import { mapData } from './map-data.js';

const EDITOR_FILES = ['editor.js', 'editor.css', 'icon.svg', 'licenses.txt'];
const ELEMENT_FILES = ['termin-finder.js', 'termin-finder-map.js'];
const PORTAL_FILES = ['portal.js', 'portal.css'];
/** The editor's library writes its own style sheet into the page. */
const EDITOR_POLICY =
  "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'";

/** The element, the query editor and, if wanted, the demo portal. They hold no data, so they need no token. */
export function pageEndpoints({ portal, postalCodes }: { portal: boolean; postalCodes: PostalCodes }): Endpoint[] {
  const assets = Router();
  for (const name of portal ? [...EDITOR_FILES, ...PORTAL_FILES] : EDITOR_FILES)
    assets.get(`/${name}`, builtFile(name));
  for (const name of ELEMENT_FILES) {
    const read = (): Buffer => readFileSync(packageFile(`dist/browser/${name}`));
    assets.get(`/${name}`, forAnyPage('js', read));
  }
  assets.get(
    '/map.json',
    forAnyPage('json', () => Buffer.from(JSON.stringify(mapData(postalCodes)))),
  );
  const routers: Record<string, Router> = {
    '/graphql': Router().get('/', onlyForBrowsers, builtFile('editor.html')),
    '/assets': assets,
  };
  if (portal) routers['/'] = Router().get('/', builtFile('portal.html'));
  return Object.entries(routers).map(([path, router]) => ({ path, router, scope: null, sendError: sendJsonError }));
}

function onlyForBrowsers(req: Request, res: Response, next: NextFunction): void {
  if (req.accepts(['json', 'html']) !== 'html' || 'query' in req.query) return next('route');
  res.setHeader('Content-Security-Policy', EDITOR_POLICY);
  next();
}

/** Any origin may load it, so that a page which CORS_ORIGINS lacks shows an error and not a blank. Compressed once. */
function forAnyPage(type: string, read: () => Buffer): RequestHandler {
  let file: { plain: Buffer; gzipped: Buffer; tag: string } | undefined;
  return (req, res) => {
    if (!file) {
      const plain = read();
      file = { plain, gzipped: gzipSync(plain), tag: createHash('sha256').update(plain).digest('base64url') };
    }
    res
      .type(type)
      .vary('Accept-Encoding')
      .set({
        'Access-Control-Allow-Origin': '*',
        'Cross-Origin-Resource-Policy': 'cross-origin',
        'Cache-Control': 'no-cache',
        ETag: `W/"${file.tag}"`,
      });
    if (req.acceptsEncodings('gzip')) res.set('Content-Encoding', 'gzip').send(file.gzipped);
    else res.send(file.plain);
  };
}

function builtFile(name: string): RequestHandler {
  return (_req, res) => res.set('Cache-Control', 'no-cache').sendFile(name, { root: packageFile('dist/browser') });
}
