import assert from 'node:assert/strict';
import { Pool } from 'undici';
import { hammer, type Load } from './hammer.js';

const CONNECTIONS = 32;

export interface Post {
  path: string;
  body: string;
  type?: string;
}

export interface Answer {
  text: string;
  cached: boolean;
}

/** Sends requests to one server on loopback, over kept-alive connections. Any failure ends the part. */
export class Client {
  readonly #pool: Pool;

  constructor(
    readonly url: string,
    private readonly token: () => Promise<string> = () => Promise.resolve('none'),
  ) {
    assert.equal(new URL(url).hostname, '127.0.0.1');
    this.#pool = new Pool(url, { connections: CONNECTIONS });
  }

  async post(post: Post): Promise<Answer> {
    const request = { method: 'POST', path: post.path, body: post.body, headers: headersOf(post, await this.token()) };
    const { statusCode, headers, body } = await this.#pool.request(request);
    const text = await body.text();
    assert.ok(statusCode < 300, `${post.path} answered ${statusCode}: ${text}`);
    return { text, cached: headers['x-cache'] === 'hit' };
  }

  /** Takes the answer off the wire without keeping it, so that a large one does not keep this process busy. */
  async postAndDiscard(post: Post): Promise<{ status: number; bytes: number }> {
    const request = { method: 'POST', path: post.path, body: post.body, headers: headersOf(post, await this.token()) };
    const { statusCode, body } = await this.#pool.request(request);
    let bytes = 0;
    for await (const chunk of body) bytes += (chunk as Buffer).length;
    return { status: statusCode, bytes };
  }

  /** The server's processor time so far, in all its threads. */
  async processorSeconds(): Promise<number> {
    const headers = { authorization: `Bearer ${await this.token()}` };
    const { body } = await this.#pool.request({ method: 'GET', path: '/metrics', headers });
    const seconds = /^process_cpu_seconds_total (\S+)/m.exec(await body.text())?.[1];
    return Number(seconds ?? assert.fail('/metrics does not give the processor time.'));
  }

  /** Repeats one request. */
  async requestsPerSecond(post: Post, seconds: number, connections = CONNECTIONS): Promise<number> {
    const request = this.#onTheWire(post, await this.token());
    // A slot that begins meanwhile changes the length a little.
    const leastBodyBytes = 0.8 * Buffer.byteLength((await this.post(post)).text);
    const port = Number(new URL(this.url).port);
    return (await hammer({ port, nextRequest: () => request, connections, seconds, leastBodyBytes })).perSecond;
  }

  /** Sends whatever `next` gives, for so long. */
  async load(next: () => Post, seconds: number, connections = CONNECTIONS): Promise<Load> {
    const token = await this.token();
    const nextRequest = (): Buffer => this.#onTheWire(next(), token);
    return hammer({ port: Number(new URL(this.url).port), nextRequest, connections, seconds, leastBodyBytes: 1 });
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  #onTheWire(post: Post, token: string): Buffer {
    const headers = { host: '127.0.0.1', ...headersOf(post, token), 'content-length': Buffer.byteLength(post.body) };
    const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}`);
    return Buffer.from([`POST ${post.path} HTTP/1.1`, ...lines, '', post.body].join('\r\n'));
  }
}

function headersOf({ type = 'application/json' }: Post, token: string): Record<string, string> {
  return { 'content-type': type, authorization: `Bearer ${token}` };
}

export async function inParallel(worker: () => Promise<void>): Promise<void> {
  await Promise.all(Array.from({ length: CONNECTIONS }, worker));
}
