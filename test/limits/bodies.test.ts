import { once } from 'node:events';
import { connect } from 'node:net';
import { text as readText } from 'node:stream/consumers';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import request from 'supertest';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { MAX_BODY_BYTES, MAX_BULK_BODY_BYTES, MAX_HELD_BYTES } from '../../src/server/body.js';
import { endpoint, frameForTest, startFrame, waitingEndpoint, type Frame } from '../support/frame.js';
import { until } from '../support/until.js';

let frame: Frame;
beforeAll(async () => void (frame = await startFrame({}, [endpoint('/tvs', null, (_req, _res, next) => next())])));
afterAll(() => frame.close());

async function post(body: Buffer, headers = {}, url = `${frame.url}/echo`) {
  const response = await fetch(url, { method: 'POST', body, headers });
  return { status: response.status, ...(await response.json()) };
}

/** Sends raw text, and collects the answer without ever finishing the request. */
function sendRaw(url: string, text: string) {
  const socket = connect(Number(new URL(url).port), '127.0.0.1');
  onTestFinished(() => void socket.destroy());
  const exchange = { socket, answer: '', closed: once(socket, 'close') };
  socket.setEncoding('utf8').on('data', (chunk) => (exchange.answer += chunk));
  socket.write(text);
  return exchange;
}

const HEAD = 'POST /echo HTTP/1.1\r\nHost: localhost\r\n';

describe('a body', () => {
  it.each([
    ['/echo', MAX_BODY_BYTES, '1 MiB'],
    ['/tvs', MAX_BULK_BODY_BYTES, '8 MiB'],
  ])('at %s may have %i bytes and not one more', async (path, limit, words) => {
    expect(await post(Buffer.alloc(limit), {}, frame.url + path)).toMatchObject({ status: 200, bytes: limit });
    expect(await post(Buffer.alloc(limit + 1), {}, frame.url + path)).toMatchObject({
      status: 413,
      error: { code: 'LIMIT_EXCEEDED', message: `The body is larger than ${words}.` },
    });
  });

  it('gets no more room for a path that only ends like /fhir/$validate', async () => {
    expect((await post(Buffer.alloc(MAX_BODY_BYTES + 1), {}, `${frame.url}/echo/$validate`)).status).toBe(413);
  });

  it('may have only 16 KiB where no token is needed', async () => {
    const answer = await post(Buffer.alloc(17_000), {}, `${frame.url}/oauth/token`);
    expect(answer).toMatchObject({ status: 413, error_description: 'The body is larger than 16 KiB.' });
  });

  it('is refused by its declared length, before any of it arrives', async () => {
    const exchange = sendRaw(frame.url, `${HEAD}Content-Length: 9000000000\r\n\r\n`);
    await until(() => expect(exchange.answer).toMatch(/^HTTP\/1.1 413/));
  });

  it('is refused audibly to a caller that sends it all before reading, and wants the connection closed', async () => {
    const body = Buffer.alloc(20_000_000);
    const socket = connect({ port: Number(new URL(frame.url).port), host: '127.0.0.1', allowHalfOpen: true });
    socket.write(`${HEAD}Connection: close\r\nContent-Length: ${body.length}\r\n\r\n`);
    await once(socket.end(body), 'finish');
    expect(await readText(socket)).toMatch(/^HTTP\/1.1 413/);
  });

  it('is refused as it passes the limit when it declares no length', async () => {
    const size = MAX_BODY_BYTES + 1;
    const exchange = sendRaw(frame.url, `${HEAD}Transfer-Encoding: chunked\r\n\r\n${size.toString(16)}\r\n`);
    exchange.socket.write(Buffer.alloc(size));
    await until(() => expect(exchange.answer).toMatch(/^HTTP\/1.1 413/));
  });

  it.each([
    ['gzip', gzipSync],
    ['deflate', deflateSync],
    ['br', brotliCompressSync],
  ])('may come as %s, and the limit holds after decompression', async (encoding, compress) => {
    const headers = { 'content-encoding': encoding };
    expect(await post(compress('Müller'), headers)).toMatchObject({ status: 200, start: 'Müller' });
    const bomb = await post(compress(Buffer.alloc(2 * MAX_BODY_BYTES)), headers);
    expect(bomb).toMatchObject({ status: 413, error: { message: expect.stringContaining('after decompression') } });
  });

  it('is refused when its compression is unknown, broken or cut short', async () => {
    expect((await post(Buffer.from('x'), { 'content-encoding': 'constructor' })).status).toBe(415);
    expect((await post(Buffer.from('plain text'), { 'content-encoding': 'gzip' })).status).toBe(400);
    expect((await post(gzipSync('cut short').subarray(0, 14), { 'content-encoding': 'gzip' })).status).toBe(400);
  });
});

describe('a slow sender', () => {
  it.each([
    ['headers', HEAD],
    ['body', `${HEAD}Content-Length: 10\r\n\r\nabc`],
  ])('of %s gets 408, and meanwhile takes the place of nobody', async (_part, text) => {
    const { url } = await frameForTest({ RECEIVE_TIMEOUT_MS: 500, MAX_CONCURRENT_REQUESTS: 1 });
    const exchange = sendRaw(url, text);
    await once(exchange.socket, 'connect');
    await request(url).get('/echo').expect(200);
    await exchange.closed;
    expect(exchange.answer).toMatch(/^HTTP\/1.1 408/);
  });
});

describe('overload', () => {
  it('gets 503 with Retry-After, spares the health checks, and ends with the load', async () => {
    const waiting = waitingEndpoint();
    const { url } = await frameForTest({ MAX_CONCURRENT_REQUESTS: 3 }, [waiting.endpoint]);
    const inFlight = [1, 2, 3].map(() => fetch(`${url}/wait`));
    await until(() => expect(waiting.arrived).toBe(3));

    const { body } = await request(url).get('/echo').expect(503).expect('Retry-After', '1');
    expect(body.error).toMatchObject({ code: 'UNAVAILABLE', message: expect.stringContaining('overloaded') });
    for (const path of ['/healthz', '/readyz', '/metrics']) await request(url).get(path).expect(200);

    waiting.release();
    await Promise.all(inFlight);
    await request(url).get('/echo').expect(200);
  });

  it('ends when a caller hangs up on pipelined requests', async () => {
    const waiting = waitingEndpoint();
    const { url, log } = await frameForTest({ MAX_CONCURRENT_REQUESTS: 3 }, [waiting.endpoint]);
    const { socket } = sendRaw(url, 'GET /wait HTTP/1.1\r\nHost: localhost\r\n\r\n'.repeat(3));
    await until(() => expect(waiting.arrived).toBe(3));
    socket.destroy();
    await until(() => expect(log.map(({ status }) => status)).toEqual([499, 499, 499]));

    const inFlight = [1, 2, 3].map(() => fetch(`${url}/wait`));
    await until(() => expect(waiting.arrived).toBe(6)).finally(waiting.release);
    await Promise.all(inFlight);
  });

  it('includes large bodies that together fill their room, while small ones still pass', async () => {
    const waiting = waitingEndpoint();
    const { url } = await frameForTest({}, [waiting.endpoint]);
    const body = Buffer.alloc(MAX_BODY_BYTES);
    const inFlight = Array.from({ length: MAX_HELD_BYTES / body.length }, () => post(body, {}, `${url}/wait`));
    await until(() => expect(waiting.arrived).toBe(inFlight.length));

    expect((await post(body, {}, `${url}/echo`)).status).toBe(503);
    expect((await post(Buffer.from('small'), {}, `${url}/echo`)).status).toBe(200);

    waiting.release();
    await Promise.all(inFlight);
    expect((await post(body, {}, `${url}/echo`)).status).toBe(200);
  });
});
