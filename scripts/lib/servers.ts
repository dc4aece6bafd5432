import { execFileSync, spawn, type ChildProcess, type SpawnOptions } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';

/** A private server on a loopback port, for tests and the benchmark. */
export interface Server {
  url: string;
  /** Signals the server's main process: SIGSTOP freezes it and SIGCONT thaws it. */
  signal(signal: NodeJS.Signals): void;
  /** Ends the process and keeps its port and data for `start`. */
  stop(): Promise<void>;
  start(): Promise<void>;
  /** Ends the process and deletes its data. */
  remove(): Promise<void>;
}

/** Below the ports that the system hands out, so that no other program gets it by chance before it is used. */
export async function freePort(): Promise<number> {
  for (;;) {
    const port = randomInt(11_000, 32_768);
    const server = createServer().listen(port, '127.0.0.1');
    try {
      await once(server, 'listening');
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EADDRINUSE') continue;
      throw error;
    }
    await once(server.close(), 'close');
    return port;
  }
}

/** `settings` are directives, such as `{ 'cluster-enabled': 'yes' }`. */
export async function startRedis(settings: Record<string, string | string[]> = {}): Promise<Server> {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'termin-redis-'));
  // A Sentinel does not start without a file to keep its state in.
  const file = join(folder, 'redis.conf');
  writeFileSync(file, 'save ""\n');
  const args = [file, '--bind', '127.0.0.1', '--port', String(port), '--dir', folder];
  args.push(...Object.entries(settings).flatMap(([name, value]) => [`--${name}`, value].flat()));
  return launch(`redis://127.0.0.1:${port}`, folder, 'SIGKILL', ['redis-server', args, {}], async () => {
    const socket = connect(port, '127.0.0.1');
    await once(socket, 'connect');
    socket.destroy();
  });
}

export interface PostgresServer extends Server {
  /** Holds its socket, and its files under `data`. */
  folder: string;
}

/** `settings` are server parameters, such as `{ fsync: 'off' }`. With `primary`, it is a streaming standby of that. */
export async function startPostgres(settings: Record<string, string> = {}, primary?: Server): Promise<PostgresServer> {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'termin-postgres-'));
  const options = { cwd: folder, ...unprivilegedOwner(folder) };
  const data = join(folder, 'data');
  const [program, ...init] = primary
    ? ['pg_basebackup', '-d', primary.url, '--write-recovery-conf', '--checkpoint=fast']
    : ['initdb', '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--no-locale'];
  execFileSync(postgresProgram(program), ['-D', data, '--no-sync', ...init], { ...options, stdio: 'pipe' });
  const parameters = { listen_addresses: '127.0.0.1', port, unix_socket_directories: folder, ...settings };
  const args = ['-D', data, ...Object.entries(parameters).flatMap(([name, value]) => ['-c', `${name}=${value}`])];
  const url = `postgres://postgres@127.0.0.1:${port}/postgres`;
  const server = await launch(url, folder, 'SIGINT', [postgresProgram('postgres'), args, options], () => logIn(url));
  return { ...server, folder };
}

/** Debian keeps it off an ordinary user's PATH. */
export const PGBOUNCER = existsSync('/usr/sbin/pgbouncer') ? '/usr/sbin/pgbouncer' : 'pgbouncer';

/** A pooler with two connections to each database of a server from `startPostgres`. */
export async function startPgBouncer(server: Server, mode: 'transaction' | 'statement'): Promise<Server> {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'termin-pgbouncer-'));
  const ini = [
    ...['[databases]', `* = host=127.0.0.1 port=${new URL(server.url).port} user=postgres`],
    ...['[pgbouncer]', 'listen_addr = 127.0.0.1', `listen_port = ${port}`, 'unix_socket_dir =', 'auth_type = any'],
    ...[`pool_mode = ${mode}`, 'default_pool_size = 2'],
  ];
  writeFileSync(join(folder, 'pgbouncer.ini'), `${ini.join('\n')}\n`, { mode: 0o644 });
  const url = `postgres://postgres@127.0.0.1:${port}/postgres`;
  const options = { cwd: folder, ...unprivilegedOwner(folder) };
  return launch(url, folder, 'SIGKILL', [PGBOUNCER, ['pgbouncer.ini'], options], () => logIn(url));
}

async function logIn(url: string): Promise<void> {
  const client = new pg.Client(url);
  await client.connect();
  await client.end();
}

async function launch(
  url: string,
  folder: string,
  stopSignal: NodeJS.Signals,
  [program, args, options]: [string, string[], SpawnOptions],
  ping: () => Promise<void>,
): Promise<Server> {
  let child: ChildProcess | undefined;
  const server: Server = {
    url,
    signal: (signal) => void child?.kill(signal),
    async start() {
      child = spawn(program, args, { ...options, stdio: 'ignore' });
      await once(child, 'spawn');
      for (let attempt = 1; ; attempt++) {
        try {
          return await ping();
        } catch (error) {
          if (attempt === 1200 || child.exitCode !== null)
            throw new Error(`${program} did not start`, { cause: error });
          await sleep(50);
        }
      }
    },
    async stop() {
      if (!child || child.exitCode !== null || child.signalCode !== null) return;
      child.kill(stopSignal);
      child.kill('SIGCONT');
      await once(child, 'exit');
    },
    async remove() {
      await server.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  await server.start();
  return server;
}

/** Debian keeps the server's programs off the PATH. */
export function postgresProgram(name: string): string {
  const root = '/usr/lib/postgresql';
  const versions = existsSync(root) ? readdirSync(root).sort((a, b) => Number(b) - Number(a)) : [];
  return versions.map((version) => join(root, version, 'bin', name)).find((path) => existsSync(path)) ?? name;
}

/** PostgreSQL refuses to run as root. */
function unprivilegedOwner(folder: string): { uid?: number; gid?: number } {
  if (process.getuid?.() !== 0) return {};
  const id = (flag: string): number => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  const owner = { uid: id('-u'), gid: id('-g') };
  chownSync(folder, owner.uid, owner.gid);
  return owner;
}
