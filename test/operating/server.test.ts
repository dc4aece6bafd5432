import { once } from 'node:events';
import { connect } from 'node:net';
import { Router } from 'express';
import request from 'supertest';
import { describe, expect, it } from 'vitest';
import { SetupError } from '../../src/domain/errors.js';
import { endpoint, frameForTest, startFrame, waitingEndpoint } from '../support/frame.js';
import { until } from '../support/until.js';

const SECRET = 'XN6PF4HPZ5KX';

const faulty = endpoint(
  '/faulty',
  'terminefuerdritte',
  Router()
    .get('/throw', () => {
      throw new TypeError(`Cannot use ${SECRET}\n    at ${SECRET}`, { cause: new Error(SECRET) });
    })
    .get('/half', (_req, res) => {
      res.write('half an ans');
      throw new Error('too late');
    })
    .get('/item/:id', (_req, res) => void res.setHeader('X-Cache', 'hit').json({})),
);

describe('the server', () => {
  it('names a taken port in one line', async () => {
    const { port } = new URL((await frameForTest()).url);
    const line = `Port ${port} on 127.0.0.1 is already in use. Stop what runs there, or set PORT to another.`;
    await expect(startFrame({ PORT: port })).rejects.toThrow(new SetupError(line));
  });

  it('finishes requests in flight when it stops, and waits for no idle connection', async () => {
    const waiting = waitingEndpoint();
    const { url, close } = await frameForTest({}, [waiting.endpoint]);
    const idle = connect(Number(new URL(url).port), '127.0.0.1').on('error', () => undefined);
    await once(idle, 'connect');
    const inFlight = fetch(`${url}/wait`);
    await until(() => expect(waiting.arrived).toBe(1));

    const closing = close();
    await expect(request(url).get('/healthz')).rejects.toThrow('ECONNREFUSED');
    waiting.release();
    const response = await inFlight;
    expect([await response.json(), response.headers.get('connection')]).toEqual([{ done: true }, 'close']);
    await Promise.all([closing, once(idle.resume(), 'close')]);
  });

  it.each([
    ['fails', () => Promise.reject(new Error(SECRET))],
    ['hangs', () => new Promise<void>(() => undefined)],
  ])('is alive but not ready while its source %s', async (_how, checkReady) => {
    const { url } = await frameForTest({}, [], checkReady);
    await request(url).get('/healthz').expect(200, { status: 'ok' });
    const { body } = await request(url).get('/readyz').expect(503);
    expect(body.error).toMatchObject({ code: 'UNAVAILABLE', message: 'The source of appointments does not answer.' });
  });

  it('answers an unknown path with 404 and a broken escape with 400', async () => {
    const { url } = await frameForTest({}, [faulty]);
    await request(url).get('/nothing').expect(404).expect('Content-Type', /json/);
    await request(url).get('/faulty/nothing').expect(404);
    await request(url).get('/faulty/item/%E0%A4%A').expect(400);
  });

  it('breaks off an answer that fails halfway', async () => {
    const { url } = await frameForTest({}, [faulty]);
    await expect(fetch(`${url}/faulty/half`).then((response) => response.text())).rejects.toThrow();
  });
});

describe('the log', () => {
  it('has one line a request, with its id and nothing that the caller wrote', async () => {
    const { url, log } = await frameForTest({}, [faulty]);
    await request(url).get('/healthz');
    const { headers } = await request(url).get(`/faulty/item/${SECRET}?code=${SECRET}`).set('X-Request-Id', SECRET);
    expect(log).toEqual([
      {
        level: 'info',
        time: expect.any(String),
        requestId: headers['x-request-id'],
        client: 'anonymous',
        method: 'GET',
        endpoint: '/faulty',
        route: '/item/:id',
        status: 200,
        ms: expect.any(Number),
        cache: 'hit',
        msg: 'request',
      },
    ]);
    expect(JSON.stringify(log)).not.toContain(SECRET);
  });

  it('tells where an unexpected error arose, and not what it said', async () => {
    const { url, log } = await frameForTest({}, [faulty]);
    const { body, text } = await request(url).get('/faulty/throw').expect(500);
    expect(log[0]).toMatchObject({
      level: 'error',
      requestId: body.error.requestId,
      err: { cause: { type: 'TypeError', stack: expect.arrayContaining([expect.stringContaining('server.test.ts')]) } },
    });
    expect(text + JSON.stringify(log)).not.toContain(SECRET);
  });
});

describe('/metrics', () => {
  it('counts latency, errors and cache hits under labels that callers cannot multiply', async () => {
    const { url } = await frameForTest({}, [faulty]);
    for (const id of ['a', 'b', 'c']) {
      await request(url).get(`/faulty/item/${id}`);
      await request(url).get(`/${id}`);
    }
    await request(url).get('/faulty/throw');
    const { text } = await request(url)
      .get('/metrics')
      .expect('Content-Type', /^text\/plain/);
    const counted = text.split('\n').filter((line) => /^termin_\w+_(count|total).* [1-9]\d*$/.test(line));
    expect(counted.sort()).toEqual(
      [
        'termin_http_request_duration_seconds_count{endpoint="/faulty",status="200"} 3',
        'termin_http_request_duration_seconds_count{endpoint="none",status="404"} 3',
        'termin_http_request_duration_seconds_count{endpoint="/faulty",status="500"} 1',
        'termin_errors_total{endpoint="none",code="BAD_USER_INPUT"} 3',
        'termin_errors_total{endpoint="/faulty",code="INTERNAL"} 1',
        'termin_cache_requests_total{endpoint="/faulty",result="hit"} 3',
      ].sort(),
    );
    expect(text).not.toMatch(/endpoint="\/[abc]"/);
    expect(text).toContain('process_resident_memory_bytes');
  });

  it('has its series at zero before the first error, which an alert on their increase would miss', async () => {
    const { text } = await request((await frameForTest({}, [faulty])).url).get('/metrics');
    expect(text).toContain('termin_errors_total{endpoint="/faulty",code="INTERNAL"} 0\n');
    expect(text).toContain('termin_errors_total{endpoint="/readyz",code="UNAVAILABLE"} 0\n');
    expect(text).toContain('termin_http_request_duration_seconds_count{endpoint="/faulty",status="500"} 0\n');
  });
});
