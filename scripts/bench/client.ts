import assert from 'node:assert/strict';
import { Pool } from 'undici';

export const CONNECTIONS = 32;
const MOST_REQUESTS = 1_000_000;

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
    const { statusCode, headers, body } = await this.#pool.request(await this.#options(post));
    const text = await body.text();
    assert.ok(statusCode < 300, `${post.path} answered ${statusCode}: ${text}`);
    return { text, cached: headers['x-cache'] === 'hit' };
  }

  /** Repeats one request on every connection. It reads no body, so that the server and not this process is the limit. */
  async requestsPerSecond(post: Post, seconds: number): Promise<number> {
    const options = await this.#options(post);
    const expectedBytes = Buffer.byteLength((await this.post(post)).text);
    const start = performance.now();
    let count = 0;
    const once = (): Promise<void> =>
      new Promise((resolve, reject) => {
        let bytes = 0;
        this.#pool.dispatch(options, {
          onConnect: () => undefined,
          onHeaders: () => true,
          onData: (chunk) => (bytes += chunk.length) > 0,
          // A slot that begins meanwhile changes the length a little; an error changes it a lot.
          onComplete: () => (bytes > 0.8 * expectedBytes ? resolve() : reject(new Error(`${post.path} failed.`))),
          onError: reject,
        });
      });
    await inParallel(async () => {
      for (; performance.now() - start < seconds * 1000 && count < MOST_REQUESTS; count++) await once();
    });
    return (count * 1000) / (performance.now() - start);
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  async #options({ path, body, type = 'application/json' }: Post): Promise<Parameters<Pool['dispatch']>[0]> {
    return {
      method: 'POST',
      path,
      body,
      headers: { 'content-type': type, authorization: `Bearer ${await this.token()}` },
    };
  }
}

export async function inParallel(worker: () => Promise<void>): Promise<void> {
  await Promise.all(Array.from({ length: CONNECTIONS }, worker));
}
