import { spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';

const START_WITHIN_MS = 600_000;

export interface RunningServer {
  url: string;
  pid: number;
  /** What it printed on standard output when it began to listen. */
  banner: string;
  stop(): Promise<void>;
}

/** Starts a command that prints "listening on URL", in a process group of its own so that `stop` ends all of it. */
export async function startListening(
  [program = '', ...args]: string[],
  options: Pick<SpawnOptions, 'cwd' | 'env'> & { stderr?: number },
): Promise<RunningServer> {
  const child = spawn(program, args, { ...options, detached: true, stdio: ['ignore', 'pipe', options.stderr ?? 2] });
  await once(child, 'spawn');
  const pid = Number(child.pid);
  const closed = once(child, 'close');
  const end = (): void => {
    if (child.exitCode === null && child.signalCode === null) process.kill(-pid, 'SIGTERM');
  };
  process.on('exit', end);
  const timer = setTimeout(end, START_WITHIN_MS);
  let banner = '';
  const url = await new Promise<string>((resolve, reject) => {
    child.stdout?.on('data', (chunk: Buffer) => {
      const found = /listening on (\S+)\s/.exec((banner += chunk.toString()))?.[1];
      if (found) resolve(found);
    });
    void closed.then(() => reject(new Error(`${program} ${args.join(' ')} ended before it listened.`)));
  }).finally(() => clearTimeout(timer));
  return {
    url,
    pid,
    banner,
    async stop() {
      process.off('exit', end);
      end();
      await closed;
    },
  };
}
