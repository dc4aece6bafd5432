import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { SETTING_NAMES, type Settings } from '../../src/config.js';
import { packageFile } from '../../src/package-files.js';

/** Starts the command line as a real process, with no settings but those given. */
export function spawnCli(args: string[], settings: Settings & Record<string, unknown> = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !(SETTING_NAMES as string[]).includes(name));
  const given = Object.entries(settings).flatMap(([name, value]) => (value === undefined ? [] : [[name, `${value}`]]));
  const child = spawn(process.execPath, [packageFile('dist/cli.js'), ...args], {
    cwd: packageFile('.'),
    env: Object.fromEntries([...inherited, ...given]),
  });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  const exited = once(child, 'close').then(([code]) => ({ code: code as number | null, ...output }));
  return { child, output, exited };
}

/** Resolves with `{ code, stdout, stderr }`. */
export function runCli(args: string[], settings: Parameters<typeof spawnCli>[1] = {}, stdin: string | Buffer = '') {
  const { child, exited } = spawnCli(args, settings);
  child.stdin.on('error', () => undefined).end(stdin);
  return exited;
}

/** A gateway process on a free port. Give it a `DATABASE_URL` or `DATA_DIR` to keep or share its data. */
export async function startGatewayProcess(settings: Parameters<typeof spawnCli>[1] = {}) {
  const { child, output, exited } = spawnCli(['serve'], {
    PORT: 0,
    DATA_DIR: ':memory:',
    DEMO_PRACTICES: 30,
    ...settings,
  });
  const url = await new Promise<string>((resolve, reject) => {
    child.stdout.on('data', () => {
      const found = /listening on (\S+) /.exec(output.stdout);
      if (found) resolve(found[1]);
    });
    void exited.then(({ stderr }) => reject(new Error(`The gateway did not start: ${stderr}`)));
  });
  const stop = (signal: NodeJS.Signals = 'SIGTERM') => {
    child.kill(signal);
    return exited;
  };
  return { url, child, output, exited, stop };
}
