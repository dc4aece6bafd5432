import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { buildSync } from 'esbuild';
import { createGateway } from 'termin-gateway';

const SCENARIO = {
  practices: [{ name: 'Praxis <b>A</b>', slots: [{ start: `${inDays(3)}T09:00`, count: 6 }] }],
};
/** A host whose own styles would spoil anything that they reached. */
const STYLE = 'html { font-size: 62.5% } body { margin: 0; font-size: 16px } button, p { color: #eee !important }';

function inDays(days) {
  return new Date(Date.now() + days * 86_400_000).toISOString().slice(0, 10);
}

/** A host's site on an origin of its own, a gateway in upstream mode with AUTH=on, and a sandbox as its service. */
export async function startSite() {
  const files = new Map([['/site.css', STYLE]]);
  const server = createServer(async ({ method, url }, response) => {
    if (method === 'POST' && url === '/token') return response.end(await visitorToken());
    const type = { js: 'text/javascript', css: 'text/css' }[url.split('.')[1]] ?? 'text/html';
    const policy = `default-src 'none'; style-src 'self'; script-src 'self' ${gatewayUrl}; connect-src 'self' ${gatewayUrl}`;
    response.writeHead(files.has(url) ? 200 : 204, {
      'content-type': `${type}; charset=utf-8`,
      'content-security-policy': policy,
    });
    response.end(files.get(url));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const origin = `http://127.0.0.1:${server.address().port}`;

  const CLIENTS_FILE = 'browser/clients.json';
  const add = ['--no', 'termin-gateway', 'client', 'add', 'portal', '--scope', 'terminefuerdritte'];
  const credentials = JSON.parse(execFileSync('npx', add, { env: { ...process.env, CLIENTS_FILE } }));
  const service = await createGateway({ scenario: SCENARIO });
  const UPSTREAM_URL = `${await service.listen()}/fhir`;
  const access = {
    AUTH: 'on',
    CLIENTS_FILE,
    TOKEN_SECRET: 'a token secret for this check and no other',
    CORS_ORIGINS: origin,
  };
  const gateway = await createGateway({ settings: { MODE: 'upstream', UPSTREAM_URL, ...access } });
  const gatewayUrl = await gateway.listen();

  async function visitorToken() {
    const body = new URLSearchParams({
      grant_type: 'client_credentials',
      ...credentials,
      scope: 'visitor',
      visitor: 'one',
    });
    return (await fetch(`${gatewayUrl}/oauth/token`, { method: 'POST', body })).text();
  }

  const manual = readFileSync('node_modules/termin-gateway/docs/build-a-portal.md', 'utf8');
  writeFileSync(
    'browser/from-the-manual.jsx',
    /```jsx\n(.*?)```/s.exec(manual)[1].replace('http://127.0.0.1:4000', gatewayUrl),
  );
  const bundling = { bundle: true, splitting: true, format: 'esm', jsx: 'automatic', outdir: 'out', write: false };
  for (const { path, text } of buildSync({ ...bundling, entryPoints: ['browser/app.jsx'] }).outputFiles) {
    files.set(path.slice(path.lastIndexOf('/')), text);
  }
  const page = (content) => `<!doctype html><html lang="en"><title>Host</title><link rel="stylesheet" href="/site.css">
    <body data-gateway="${gatewayUrl}"><header><h1>Host</h1></header><main>${content}</main>`;
  files.set(
    '/plain',
    page(`<script type="module" src="${gatewayUrl}/assets/termin-finder.js"></script>
      <termin-finder url="${gatewayUrl}" token-url="/token" lang="en" specialty="010" postal-code="10115"></termin-finder>`),
  );
  for (const path of ['/react', '/own']) files.set(path, `${page('')}<script type="module" src="/app.js"></script>`);

  return {
    origin,
    gatewayUrl,
    sandbox: service.sandbox,
    async close() {
      server.close();
      await gateway.close();
      await service.close();
    },
  };
}
