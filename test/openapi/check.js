// Validates /openapi.json, generates a client from it, runs journey.ts with that client, and checks every body and
// event of the journey against the document. It needs a built gateway; .ci/run runs it.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { Validator } from '@seriousme/openapi-schema-validator';
import addFormats from 'ajv-formats';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { startGateway } from '../../dist/testing.js';

const run = (program, args, env) =>
  promisify(execFile)(process.execPath, [program, ...args], { cwd: import.meta.dirname, env }).catch((error) =>
    assert.fail(`${program} failed: ${error.stdout}${error.stderr}`),
  );

async function validDocumentOf(gateway) {
  const document = await (await fetch(`${gateway.url}/openapi.json`)).json();
  const validator = new Validator();
  assert.deepEqual(await validator.validate(structuredClone(document)), { valid: true });
  assert.equal(validator.version, '3.1');
  return validator.resolveRefs();
}

const ajv = addFormats(new Ajv2020({ strict: true, allowUnionTypes: true }));

/** The document leaves answers open for later releases. Closed here, they show a field that it fails to describe. */
function closed(schema) {
  if (typeof schema !== 'object' || schema === null) return schema;
  if (Array.isArray(schema)) return schema.map(closed);
  const copy = Object.fromEntries(Object.entries(schema).map(([key, value]) => [key, closed(value)]));
  return schema.type === 'object' ? { ...copy, additionalProperties: false } : copy;
}

function assertFits(body, { content }, label) {
  const fits = ajv.compile(closed(content['application/json'].schema));
  assert.ok(fits(body), `${label}: ${ajv.errorsText(fits.errors)} in ${JSON.stringify(body)}`);
}

function checkAnswers(document, answers) {
  for (const { method, path, status, body } of answers) {
    const { responses } = document.paths[path][method];
    assertFits(body, responses[status] ?? responses.default, `${method} ${path} ${status}`);
  }
  for (const [path, operations] of Object.entries(document.paths)) {
    for (const [method, { requestBody }] of Object.entries(operations)) {
      const called = answers.some(
        (answer) => answer.path === path && answer.method === method && answer.status === 200,
      );
      assert.ok(called, `The journey lacks ${method} ${path}.`);
      const example = requestBody?.content['application/json']?.example;
      if (example) assertFits(example, requestBody, `the example of ${path}`);
    }
  }
}

function checkEvents(document, deliveries) {
  for (const { headers, body } of deliveries) {
    const { parameters, requestBody } = document.webhooks[body.type].post;
    assertFits(body, requestBody, body.type);
    for (const { name } of parameters) assert.ok(headers[name], `${body.type} lacks ${name}.`);
  }
  assert.deepEqual(new Set(deliveries.map(({ body }) => body.type)), new Set(Object.keys(document.webhooks)));
}

const folder = mkdtempSync(join(tmpdir(), 'termin-openapi-'));
const deliveries = [];
const receiver = createServer(async (req, res) => {
  deliveries.push({ headers: req.headers, body: await json(req) });
  res.end();
});
try {
  await once(receiver.listen(0, '127.0.0.1'), 'listening');
  const receiverUrl = `http://127.0.0.1:${receiver.address().port}`;

  const upstream = await startGateway({ settings: { MODE: 'upstream', AUTH: 'off', UPSTREAM_URL: receiverUrl } });
  assert.deepEqual(Object.keys((await validDocumentOf(upstream)).paths), ['/oauth/token', '/healthz', '/readyz']);
  await upstream.close();
  console.log('ok: the document of upstream mode');

  for (const REHEARSAL of [false, true]) {
    const settings = {
      ...{ AUTH: 'on', CLIENTS_FILE: join(folder, `${REHEARSAL}.json`), TOKEN_SECRET: 'a token secret for this check' },
      ...{ WEBHOOK_URL: receiverUrl, WEBHOOK_SECRET: `whsec_${Buffer.alloc(32, 1).toString('base64')}` },
      ...{ DEMO_PRACTICES: '1', SLOT_ALERTS_PER_DAY: '4', DATA_DIR: ':memory:' },
    };
    const cli = (...args) => run('../../dist/cli.js', args, settings);
    const client = JSON.parse((await cli('client', 'add', 'portal', '--scope', 'terminefuerdritte')).stdout);
    const gateway = await startGateway({ settings: { ...settings, REHEARSAL }, scenario: {} });
    const document = await validDocumentOf(gateway);
    if (!REHEARSAL) {
      await run(
        'node_modules/.bin/openapi-typescript',
        [`${gateway.url}/openapi.json`, '-o', 'generated/api.d.ts'],
        {},
      );
      await run('node_modules/.bin/tsc', ['--project', '.'], {});
    }
    const { journey } = await import('./generated/journey.js');
    checkAnswers(document, await journey(gateway.url, client.client_id, client.client_secret));
    await cli('webhook', 'test');
    await gateway.close();
    checkEvents(document, deliveries.splice(0));
    console.log(`ok: a generated client and real events, in ${REHEARSAL ? 'a rehearsal' : 'the sandbox'}`);
  }
} finally {
  receiver.close();
  rmSync(folder, { recursive: true, force: true });
}
