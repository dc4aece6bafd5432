import assert from 'node:assert/strict';
import { Pool } from 'undici';
import { hammer } from './hammer.js';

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

/** Sends requests to one server on loopback, over kept-alive connections. Any failure ends the benchmark. */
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
    const request = { method: 'POST', path: post.path, body: post.body, headers: await this.#headers(post) };
    const { statusCode, headers, body } = await this.#pool.request(request);
    const text = await body.text();
    assert.ok(statusCode < 300, `${post.path} answered ${statusCode}: ${text}`);
    return { text, cached: headers['x-cache'] === 'hit' };
  }

  async requestsPerSecond(post: Post, seconds: number): Promise<number> {
    const { host, port } = new URL(this.url);
    const headers = { host, ...(await this.#headers(post)), 'content-length': Buffer.byteLength(post.body) };
    const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}`);
    const request = Buffer.from([`POST ${post.path} HTTP/1.1`, ...lines, '', post.body].join('\r\n'));
    // A slot that begins meanwhile changes the length a little.
    const leastBodyBytes = 0.8 * Buffer.byteLength((await this.post(post)).text);
    return hammer({ port: Number(port), request, connections: CONNECTIONS, seconds, leastBodyBytes });
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  async #headers({ type = 'application/json' }: Post): Promise<Record<string, string>> {
    return { 'content-type': type, authorization: `Bearer ${await this.token()}` };
  }
}

export async function inParallel(worker: () => Promise<void>): Promise<void> {
  await Promise.all(Array.from({ length: CONNECTIONS }, worker));
}
