import { fork, type ChildProcess } from 'node:child_process';
import { join } from 'node:path';
import type { ChildRequest, Reply } from './messages.js';

/**
 * Talks to the child over its IPC channel, so it needs no token, no timer and no `fetch`, all of which a test may have
 * replaced. Messages are JSON text: objects that Node parsed would come from outside Jest's realm, and compare unequal.
 */
export class GatewayProcess {
  readonly #child: ChildProcess;
  readonly #waiting = new Map<number, (reply: Reply) => void>();
  readonly #ended: Promise<void>;
  #nextId = 0;
  #whyEnded: string | undefined;

  constructor() {
    // The test runner's own flags, such as --inspect or a loader, are not for the child.
    this.#child = fork(join(import.meta.dirname, 'testing-child.js'), {
      execArgv: [],
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    this.#child.on('message', (text: string) => this.#receive(JSON.parse(text) as Reply));
    this.#ended = new Promise((resolve) => {
      const end = (why: string): void => {
        const message = (this.#whyEnded ??= why);
        for (const id of this.#waiting.keys()) this.#receive({ id, failure: { name: 'Error', message } });
        resolve();
      };
      this.#child.on('exit', (code, signal) => end(`The gateway's process has ended (${signal ?? `code ${code}`}).`));
      this.#child.on('error', (error) => end(`The gateway's process failed: ${error.message}`));
    });
  }

  ask(request: ChildRequest): Promise<unknown> {
    return new Promise((resolve, reject) => {
      if (this.#whyEnded) throw new Error(this.#whyEnded);
      const id = this.#nextId++;
      const text = JSON.stringify({ id, ...request });
      this.#waiting.set(id, ({ result, failure }) =>
        failure ? reject(Object.assign(new Error(failure.message), failure)) : resolve(result),
      );
      this.#holdParent(true);
      // A send fails only when the child is gone, which its exit reports.
      this.#child.send(text, () => undefined);
    });
  }

  async close(): Promise<void> {
    try {
      if (!this.#whyEnded) await this.ask({ ask: 'close' });
    } catch (error) {
      if (!this.#whyEnded) throw error;
    } finally {
      this.#whyEnded ??= 'The gateway was closed.';
      this.#child.ref();
      if (this.#child.connected) this.#child.disconnect();
      await this.#ended;
    }
  }

  #receive(reply: Reply): void {
    this.#waiting.get(reply.id)?.(reply);
    this.#waiting.delete(reply.id);
    if (this.#waiting.size === 0 && !this.#whyEnded) this.#holdParent(false);
  }

  /** Only while an answer is due, so that a test that forgets `close` still ends. */
  #holdParent(hold: boolean): void {
    for (const handle of [this.#child, this.#child.channel]) handle?.[hold ? 'ref' : 'unref']();
  }
}
